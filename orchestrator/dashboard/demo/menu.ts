import { isDeepStrictEqual } from 'node:util';
import { builtInPolicies } from '../../../node/policies/index.js';
import { InputError } from '../../errors.js';
import type { Experiment, Population } from '../../experiment/experiment.js';
import type { Reporter } from '../../reporter.js';
import { readAdversary } from '../../scenario/conditions.js';
import { resolvePolicy } from '../../scenario/policy.js';
import { prepare } from '../../scenario/prepare.js';
import { parseScenario, type Scenario } from '../../scenario/scenario.js';
import { loadTopology, readTopologySpec } from '../../scenario/topology.js';
import { policyLabel } from '../../scoring/labels.js';
import type { Choices, Setting } from '../protocol.js';
import { loadOf } from './load.js';

const THETAS = [1, 2, 4, 8, 16];
const SPY_SHARES = [0.05, 0.1, 0.2, 0.3, 0.5];
const FIRST_SPY_SHARE = 0.2;
const MOST_REPORTS = 500;
/** The processes are sized for the largest θ, so none is offered that takes more links than this. */
const MOST_SUPERNODE_LINKS = 10_000;

/** What the presenter chooses about the network. */
export type Choice = Omit<Setting, 'estimator'>;

/** The experiment that a choice stands for. */
export interface Variant {
  readonly scenario: Scenario;
  readonly experiment: Experiment & { readonly population: Population };
  /** Policy seconds per wall second, at the normal pace. */
  readonly speed: number;
  readonly notices: readonly string[];
}

/** All that a browser may choose. It sends only names from here, so it can never name a file. */
export class Menu {
  readonly first: Choice;
  readonly #base: Scenario;
  /** From the name on the page to the spec. */
  readonly #policies: ReadonlyMap<string, string>;
  readonly #variants = new Map<string, Variant>();
  #population: Population | undefined;

  /** `input` holds a scenario's keys. The demo starts with the first of `specs`. */
  static async read(input: Record<string, unknown>, specs: readonly string[], reporter: Reporter): Promise<Menu> {
    if (typeof input.topology === 'string' && readTopologySpec(input.topology).kind === 'infinite') {
      throw new InputError('The demo needs a finite graph. Give the tree a depth, as in tree:d=4,depth=3.');
    }
    const given = parseScenario({ ...input, policy: specs[0] });
    // The stragglers among the timers would keep the room waiting for a verdict that they cannot change.
    const nodes = (await loadTopology(given, reporter)).size + (given.clients ?? 0);
    const whole = input.until !== undefined || given.allTimestamps || given.adversary.startsWith('snapshot');
    const base = whole ? given : { ...given, until: `reports:${Math.min(nodes, MOST_REPORTS)}` };
    const policies = new Map<string, string>();
    const builtIn = builtInPolicies.map(({ name }) => name);
    for (const spec of new Set([base.policy, ...specs.map((policy) => parseScenario({ policy }).policy), ...builtIn])) {
      const { description } = await resolvePolicy(spec);
      const label = policyLabel(description);
      // Two files can give their policies one name, and a file can take a built-in's.
      const clash = policies.has(label) || builtIn.includes(label);
      policies.set(description.file && clash ? spec : label, spec);
    }
    return new Menu(base, policies);
  }

  private constructor(base: Scenario, policies: ReadonlyMap<string, string>) {
    const adversary = readAdversary(base.adversary, base.theta);
    if (adversary.kind === 'snapshot') {
      throw new InputError(
        'The demo listens with the eavesdropper or with spies. For a snapshot, use earshot run and then earshot view.',
      );
    }
    this.#base = base;
    this.#policies = policies;
    this.first = {
      policy: [...policies.keys()][0],
      adversary: adversary.kind,
      theta: base.theta ?? 1,
      spyShare: adversary.kind === 'spies' ? adversary.p : FIRST_SPY_SHARE,
    };
  }

  get choices(): Omit<Choices, 'estimators'> {
    const nodes = this.#population?.labels.length ?? 0;
    const including = (value: number, others: number[]): number[] =>
      [...new Set([value, ...others])].sort((a, b) => a - b);
    const thetas = THETAS.filter((theta) => theta === 1 || theta * nodes <= MOST_SUPERNODE_LINKS);
    return {
      policies: [...this.#policies.keys()],
      thetas: including(this.first.theta, thetas),
      spyShares: including(this.first.spyShare, SPY_SHARES),
    };
  }

  /** The same object whenever the same network is chosen. */
  async variantFor(choice: Choice, reporter: Reporter): Promise<Variant> {
    const scenario = this.#scenarioFor(choice);
    const key = JSON.stringify(scenario);
    const known = this.#variants.get(key);
    if (known) return known;
    const notices: string[] = [];
    const prepared = await prepare(scenario, { ...reporter, notice: (message) => void notices.push(message) });
    for (const notice of notices) reporter.notice(notice);
    const population = prepared.population as Population;
    this.#population ??= population;
    if (
      !(['labels', 'dialers', 'listeners'] as const).every((k) =>
        isDeepStrictEqual(population[k], this.#population?.[k]),
      )
    ) {
      throw new InputError("The topology's file has changed since the demo began. Start the demo again.");
    }
    const { speed, rate } = loadOf(scenario, prepared.setup, population);
    // Any transaction may be shown, so every one keeps its spread.
    const setup = { ...prepared.setup, rate, spreads: Number.MAX_SAFE_INTEGER };
    const variant = { scenario, experiment: { ...prepared, setup, population }, speed, notices };
    this.#variants.set(key, variant);
    return variant;
  }

  #scenarioFor({ policy, adversary, theta, spyShare }: Choice): Scenario {
    const { thetas, spyShares } = this.choices;
    if (!this.#policies.has(policy) || !thetas.includes(theta) || !spyShares.includes(spyShare)) {
      throw new InputError('That is not among the choices.');
    }
    const base = { ...this.#base, policy: this.#policies.get(policy) };
    // What the command line said of its adversary holds for that kind alone.
    const asGiven = adversary === this.first.adversary;
    if (adversary === 'eavesdropper') {
      return parseScenario({ ...base, theta, adversary: asGiven ? base.adversary : adversary });
    }
    const spies = asGiven ? base.adversary.replace(/\bp=[^,]*/i, `p=${spyShare}`) : `spies:p=${spyShare}`;
    return parseScenario({
      ...base,
      adversary: spies,
      theta: undefined,
      maxConnections: undefined,
      allTimestamps: false,
    });
  }
}
