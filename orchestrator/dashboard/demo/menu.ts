import { builtInPolicies } from '../../../node/policies/index.js';
import { adversaryExamples } from '../../../supernode/adversaries/index.js';
import type { Population, RunnableExperiment } from '../../experiment/experiment.js';
import { policyLabel } from '../../experiment/labels.js';
import type { Setup } from '../../experiment/setup.js';
import type { Run } from '../../run/execute.js';
import { runtimeOf } from '../../runtimes/index.js';
import { toleranceMs } from '../../runtimes/sockets/pacing/fidelity.js';
import { type AdversaryFiles, adversaryIn, compileAdversaries, termSpecs } from '../../scenario/adversary.js';
import { FileCache } from '../../scenario/file-cache.js';
import type { Scenario } from '../../scenario/keys.js';
import { fileOf, resolvePolicy, specsSimulate } from '../../scenario/policy.js';
import { prepare } from '../../scenario/prepare.js';
import { parseScenario, parseValues } from '../../scenario/scenario.js';
import { loadTopology, readTopologySpec } from '../../scenario/topology.js';
import { InputError } from '../../support/errors.js';
import { keepingNotices, type Reporter } from '../../support/reporter.js';
import { summaryOf } from '../describe.js';
import type { Choices, MenuItem, Selection } from '../protocol.js';

const THETAS = [1, 2, 4, 8, 16];
const SPY_SHARES = [0.05, 0.1, 0.2, 0.3, 0.5];
const FIRST_SPY_SHARE = 0.2;
/** As in Erlay, whose nodes dial four reconcile links beside eight ordinary ones. */
const RECONCILE_SHARE = 0.33;
const MOST_REPORTS = 500;
/** The processes are sized for the largest θ, so none is offered that takes more links than this. */
const MOST_SUPERNODE_LINKS = 10_000;

/** An adversary's name in the menu is its spec without the share of spies, which has a list of its own. */
function menuName(spec: string): string {
  if (termSpecs(spec).some(fileOf)) return spec;
  return adversaryIn({ adversary: spec }).spec.replace(/([:,])p=[^,+]*(,?)/, (_, before, comma) => comma && before);
}

/** What the presenter chooses about one network. */
export type Choice = Omit<Selection, 'estimator' | 'beside'>;

/** What a name in a menu stands for. */
interface Entry {
  readonly spec: string;
  readonly summary: string;
  /** For a policy that needs reconcile links, on a graph that has none. */
  readonly reconcileLinks?: number;
}

/** The experiment that a choice stands for. */
export interface Variant extends Run {
  readonly experiment: RunnableExperiment & { readonly population: Population };
  /** Policy seconds per wall second, at the normal pace. */
  readonly speed: number;
}

/** All that a browser may choose. It sends only names from here, so it can never name a file. */
export class Menu {
  readonly first: Choice;
  readonly #base: Scenario;
  readonly #policies: ReadonlyMap<string, Entry>;
  readonly #files: AdversaryFiles;
  readonly #cache: FileCache;
  readonly #adversaries = new Map<string, Entry>();
  readonly #variants = new Map<string, Variant>();
  #population: Population | undefined;

  /** `input` holds a scenario's keys. The demo starts with the first of `specs`. */
  static async read(input: Record<string, unknown>, specs: readonly string[], reporter: Reporter): Promise<Menu> {
    if (typeof input.topology === 'string' && readTopologySpec(input.topology).kind === 'infinite') {
      throw new InputError('The demo needs a finite graph. Give the tree a depth, as in tree:d=4,depth=3.');
    }
    if (!specsSimulate(...specs, input.others)) {
      throw new InputError(
        'The demo changes its servers as it goes, which a real daemon cannot do. Use earshot run --watch.',
      );
    }
    const cache = new FileCache();
    const files = await compileAdversaries([parseValues(input).adversary], cache);
    const given = parseScenario({ ...input, policy: specs[0] }, files);
    runtimeOf(given).check(given);
    const { size, kinds } = await loadTopology(given, reporter, cache);
    // The stragglers among the timers would keep each transaction under way for long after the last report.
    const nodes = size + (given.clients ?? 0) + (given.unreachable ?? 0);
    const whole = input.until !== undefined || given.allTimestamps;
    const base = whole ? given : { ...given, until: `reports:${Math.min(nodes, MOST_REPORTS)}` };
    const policies = new Map<string, Entry>();
    const builtIn = builtInPolicies.map(({ name }) => name);
    for (const spec of new Set([base.policy, ...specs.map((policy) => parseScenario({ policy }).policy), ...builtIn])) {
      const { description } = await resolvePolicy(spec, cache);
      const label = policyLabel(description);
      // Two files can give their policies one name, and a file can take a built-in's.
      const clash = policies.has(label) || builtIn.includes(label);
      const reconcileLinks = description.reconciles === 'marked-links' && !kinds ? RECONCILE_SHARE : undefined;
      policies.set(description.file && clash ? spec : label, { spec, summary: summaryOf(description), reconcileLinks });
    }
    return new Menu(base, policies, files, cache);
  }

  private constructor(base: Scenario, policies: ReadonlyMap<string, Entry>, files: AdversaryFiles, cache: FileCache) {
    const adversary = adversaryIn(base, files);
    this.#files = files;
    this.#cache = cache;
    if (adversary.snapshotAtMs !== undefined) {
      throw new InputError(
        `The demo shows reports, and ${adversary.spec} gets none. Use earshot run and then earshot view.`,
      );
    }
    for (const spec of [...adversaryExamples, base.adversary]) {
      this.#adversaries.set(menuName(spec), { spec, summary: adversaryIn({ adversary: spec }, files).words.method });
    }
    this.#base = base;
    this.#policies = policies;
    this.first = {
      policy: [...policies.keys()][0],
      adversary: menuName(base.adversary),
      theta: base.theta ?? 1,
      spyShare: adversary.spies?.p ?? FIRST_SPY_SHARE,
    };
  }

  get choices(): Omit<Choices, 'estimators'> {
    const nodes = this.#population?.labels.length ?? 0;
    const including = (value: number, others: number[]): number[] =>
      [...new Set([value, ...others])].sort((a, b) => a - b);
    const items = (entries: ReadonlyMap<string, Entry>): MenuItem[] =>
      Array.from(entries, ([name, { summary }]) => ({ name, summary }));
    const thetas = THETAS.filter((theta) => theta === 1 || theta * nodes <= MOST_SUPERNODE_LINKS);
    return {
      policies: items(this.#policies),
      adversaries: items(this.#adversaries),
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
    const prepared = await prepare(scenario, keepingNotices(reporter, notices), scenario.estimator, this.#cache);
    const population = prepared.population as Population;
    this.#population ??= population;
    const { speed, rate } = loadOf(scenario, prepared.setup, population);
    // Any transaction may be shown, so every one keeps its spread.
    const setup = { ...prepared.setup, rate, spreads: Number.MAX_SAFE_INTEGER };
    const variant = { scenario, experiment: { ...prepared, setup, population }, speed, notices };
    this.#variants.set(key, variant);
    return variant;
  }

  #scenarioFor({ policy, adversary, theta, spyShare }: Choice): Scenario {
    const { thetas, spyShares } = this.choices;
    if (
      !this.#policies.has(policy) ||
      !this.#adversaries.has(adversary) ||
      !thetas.includes(theta) ||
      !spyShares.includes(spyShare)
    ) {
      throw new InputError('That is not among the choices.');
    }
    const { spec: policySpec, reconcileLinks } = this.#policies.get(policy) as Entry;
    const base = { ...this.#base, policy: policySpec, reconcileLinks: this.#base.reconcileLinks ?? reconcileLinks };
    const { spec } = this.#adversaries.get(adversary) as Entry;
    const { supernode } = adversaryIn({ adversary: spec }, this.#files);
    const links = supernode ? { theta } : { theta: undefined, maxConnections: undefined, allTimestamps: false };
    const chosen = termSpecs(spec).some(fileOf) ? spec : spec.replace(/\bp=[^,+]*/i, `p=${spyShare}`);
    return parseScenario({ ...base, ...links, adversary: chosen }, this.#files);
  }
}

/** At the normal speed, the policy's typical delay takes at least this long. The page shows it slower still. */
const SCALE_WALL_MS = 700;
const STEP_WALL_MS = 250;
/** The wall time that a laptop, which also draws the page, may add to a hop. It grows with the size of a flood. */
const HOP_WALL_MS = 12;
/** Policies with no queues of their own flood in one short burst, which makes each hop slower. */
const BURST_HOP_WALL_MS = 28;
const HOP_WALL_MS_PER_LINK = 0.005;
/** Automatic sends enough for the score to settle within a minute, and leaves most of the machine idle. */
const MOST_PER_SECOND = 3;
const LINKS_PER_SECOND = 1000;

/** The network's policy seconds per wall second at the normal speed, and Automatic's transactions per policy second. */
function loadOf(scenario: Scenario, setup: Setup, population: Population): { speed: number; rate: number } {
  const links = Math.max(
    1,
    population.dialers.length + population.supernodeLinks.reduce((sum, count) => sum + count, 0),
  );
  const { scaleMs, stepMs, independent } = setup.timing;
  const watchable = stepMs === undefined ? scaleMs / SCALE_WALL_MS : stepMs / STEP_WALL_MS;
  const hopWallMs = independent ? BURST_HOP_WALL_MS : HOP_WALL_MS;
  const faithful = toleranceMs({ setup, population }) / Math.max(hopWallMs, HOP_WALL_MS_PER_LINK * links);
  const speed = scenario.speed ?? Math.min(watchable, faithful);
  const perSecond = Math.min(MOST_PER_SECOND, LINKS_PER_SECOND / links);
  return { speed, rate: scenario.rate ?? Number((perSecond / speed).toPrecision(2)) };
}
