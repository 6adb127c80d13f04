import { randomStream } from '../../node/random/random.js';
import { EstimatorError } from '../../supernode/estimator.js';
import { quoted } from '../../topologies/wording.js';
import type { RunnableExperiment } from '../experiment/experiment.js';
import { prepareRun, type Run } from '../run/execute.js';
import { runtimeOf } from '../runtimes/index.js';
import { adversaryIn } from '../scenario/conditions.js';
import { commandFor, shellWord } from '../scenario/keys.js';
import { policyFileOf } from '../scenario/policy.js';
import { parseScenario, parseValues, type Scenario } from '../scenario/scenario.js';
import { readTopologySpec } from '../scenario/topology.js';
import { InputError } from '../support/errors.js';
import type { Reporter } from '../support/reporter.js';
import { COMPARE_DEFAULTS } from './defaults.js';

/** One policy at one θ. */
export interface Arm extends Run {
  readonly label: string;
  readonly baseline: boolean;
  readonly theta: number | null;
}

/** A comparison's input, checked, with the defaults filled in. */
export interface Request {
  /** Its policy, θ and relay seed are no arm's yet. `until` is the user's only if `untilGiven`. */
  readonly shared: Scenario;
  readonly untilGiven: boolean;
  readonly baseline: string;
  readonly policies: readonly string[];
  /** Rising. It holds only `undefined` for an adversary that has no θ. */
  readonly thetas: readonly (number | undefined)[];
  /** What `--confirm` runs on, in place of virtual time. */
  readonly sockets: Pick<Scenario, 'hosts' | 'speed'>;
}

export function readRequest(input: Readonly<Record<string, unknown>>, confirm: boolean): Request {
  const { baseline: baselineSpec = COMPARE_DEFAULTS.baseline, policy = [], theta, ...rest } = input;
  if (typeof baselineSpec !== 'string' || baselineSpec.trim() === '') {
    throw new InputError('--baseline takes one policy, such as diffusion or core-31.');
  }
  const baseline = parseValues({ policy: baselineSpec }).policy;
  const policies = [...new Set([policy].flat().map((spec) => parseValues({ policy: spec }).policy))];
  if (policies.length === 0) {
    throw new InputError('Name what to compare with the baseline, as in --policy core-31 or --policy ./my-policy.ts.');
  }
  const { topology, runtime, transactions, estimator } = COMPARE_DEFAULTS;
  const values = parseValues({ topology, runtime, transactions, ...rest });
  if (readTopologySpec(values.topology).kind === 'infinite') {
    throw new InputError(
      'A verdict needs delivery, which an infinite tree lacks. Give it a depth, as in tree:d=4,depth=5.',
    );
  }
  const { supernode, snapshotAtMs } = adversaryIn(values);
  const thetas = theta === undefined ? [supernode && 1] : readThetas(theta);
  const shared = parseScenario({
    ...values,
    ...(confirm && !runtimeOf(values).keepsRealTime && { hosts: undefined, speed: undefined }),
    estimator: values.estimator ?? (snapshotAtMs === undefined ? estimator : undefined),
    others: values.others ?? (values.adoption === undefined ? undefined : baseline),
    theta: thetas[0],
  });
  const { hosts, speed } = values;
  return { shared, untilGiven: rest.until !== undefined, baseline, policies, thetas, sockets: { hosts, speed } };
}

function readThetas(given: unknown): number[] {
  const items = [given].flat().flatMap((item) => (typeof item === 'string' ? item.split(',') : [item]));
  // 1,000 is one number to some and two to others.
  if (items.length === 0 || items.some((item) => /^0\d/.test(String(item)))) {
    throw new InputError(`--theta cannot be ${quoted(String(given))}: expected a list such as 1,4,16.`);
  }
  return [...new Set(items.map((theta) => parseValues({ theta }).theta as number))].sort((a, b) => a - b);
}

/** The command that repeats the comparison. */
export function commandOf({ shared, untilGiven, baseline, policies, thetas, sockets }: Request): string {
  const lists = { policy: policies, theta: thetas[0] === undefined ? undefined : thetas.join() };
  const flags = commandFor({ ...shared, ...sockets, ...lists } as unknown as Scenario).replace('earshot run', '');
  const until = untilGiven && shared.until === 'end' ? ' --until end' : '';
  return `earshot compare --baseline ${shellWord(baseline)}${flags}${until}`;
}

/** The baseline's arms, then each policy's, by rising θ. Every file is read, and all input refused, before any runs. */
export async function planArms(request: Request, reporter: Reporter): Promise<Arm[]> {
  const { shared, baseline, policies, thetas } = request;
  const arms: Arm[] = [];
  const until = request.untilGiven ? shared.until : earliestStop(shared);
  for (const [place, policy] of [baseline, ...policies].entries()) {
    for (const theta of thetas) {
      const role = place === 0 ? 'baseline' : 'policy';
      const relaySeed = randomStream(shared.relaySeed ?? shared.seed, role, theta ?? '').integer(1e9);
      const whole = place === 0 && { adoption: undefined, others: undefined };
      const scenario = { ...shared, policy, theta, relaySeed, until, ...whole };
      const run = await prepareRun(scenario, reporter).catch((error: unknown) => {
        if (!(error instanceof EstimatorError)) throw error;
        throw new InputError(`${policy}: ${error.message} Every policy must face the same estimators.`);
      });
      arms.push({ ...run, label: labelOf(scenario, run.experiment), baseline: place === 0, theta: theta ?? null });
    }
  }
  const named = arms.map((arm) => {
    const shares = arms.some((other) => other.label === arm.label && other.scenario.policy !== arm.scenario.policy);
    return shares ? { ...arm, label: arm.scenario.policy } : arm;
  });
  if (!runtimeOf(shared).keepsRealTime) return named;
  const rate = await sharedRate(named);
  return named.map((arm) => varied(arm, { rate }));
}

function labelOf({ policy, adoption }: Scenario, { setup }: RunnableExperiment): string {
  const file = policyFileOf(policy);
  // Where no node adopts the policy, the setup knows only the other one.
  if (!file || (adoption !== undefined && setup.policies.length === 1)) return policy;
  return [setup.policies[0].name, file.settings].filter(Boolean).join(':');
}

/** First timestamp needs one report. Other estimators may use all: some policies betray the source only at the end. */
function earliestStop(scenario: Scenario): string {
  const { estimator, rate, wallet } = scenario;
  // On a living network an early stop would lighten the load, and a wallet's votes need every reporter.
  const independent = rate === undefined && !runtimeOf(scenario).keepsRealTime && wallet === 1;
  return independent && estimator.every((name) => name.startsWith('first-timestamp')) ? 'reports:1' : 'end';
}

/** The user's rate, or the highest that the machine carries for all these arms on sockets. */
export async function sharedRate(arms: readonly Arm[]): Promise<number> {
  const rates = arms.map(
    ({ scenario, experiment }) => experiment.setup.rate ?? runtimeOf(scenario).defaultRate(experiment),
  );
  return Math.min(...((await Promise.all(rates)) as number[]));
}

type Variation = Partial<Pick<Scenario, 'rate' | 'transactions' | 'runtime' | 'hosts' | 'speed'>> & {
  readonly until?: 'end';
};

/** The same policy, graph and sources, run another way. */
export function varied(arm: Arm, changes: Variation): Arm {
  const scenario = { ...arm.scenario, ...changes };
  const { rate, transactions } = scenario;
  const until = changes.until ? { kind: changes.until } : arm.experiment.setup.until;
  return {
    ...arm,
    scenario,
    experiment: { ...arm.experiment, setup: { ...arm.experiment.setup, rate, transactions, until } },
  };
}

export function nameOf({ label, theta }: Pick<Arm, 'label' | 'theta'>): string {
  return theta === null ? label : `${label} at θ = ${theta}`;
}
