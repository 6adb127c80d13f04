// From a request to its arms, in pairs of a policy and the baseline.

import { randomStream } from '../../../node/random/random.js';
import { EstimatorError } from '../../../supernode/estimator.js';
import { dependenceOf, isMemoryless, listens, type RunnableExperiment } from '../../experiment/experiment.js';
import { BITCOIN_RATE } from '../../experiment/setup.js';
import { prepareRun, type Run } from '../../run/execute.js';
import { runtimeOf } from '../../runtimes/index.js';
import { compileAdversaries } from '../../scenario/adversary.js';
import type { Scenario } from '../../scenario/keys.js';
import { fileOf } from '../../scenario/policy.js';
import { earliestStop } from '../../study/cells.js';
import { exitCodeOf, InputError, messageOf } from '../../support/errors.js';
import { type Reporter, SILENT } from '../../support/reporter.js';
import { type Arm, identityOf, isAt, type Pair, sharedRate, varied } from './arms.js';
import { type Attack, type Omission, SHARED_ADVERSARY } from './attacks.js';
import { type Candidate, candidatesOf, checkOf, type Request, scenarioUnder } from './request.js';

/** The adversary keeps daemons busy too, so by default their shared run sends at most so many transactions a second. */
const SHARED_RATE = 4;

export interface Plan {
  /** Those that were asked for, by attack. Within one, the baseline's and then each policy's, by rising θ. */
  readonly arms: readonly Arm[];
  /** Likewise, those that only a policy with a gain has to face. */
  readonly checks: readonly Arm[];
  readonly pairs: readonly Pair[];
  readonly leftOut: readonly Omission[];
}

type PlannedArms = { readonly arms: Arm[]; readonly unfit: Omission[] };

/** Every file is read, and all input refused, before any arm runs. */
export async function planComparison(request: Request, reporter: Reporter): Promise<Plan> {
  const { unfit, ...planned } = await planWithChecks(request, checkOf(request), reporter);
  return {
    ...planned,
    pairs: [planned.arms, planned.checks].flatMap(pairsIn),
    leftOut: [...unfit, ...request.leftOut],
  };
}

/** The plan with these attacks too. They run first, and are listed last. If the user named attacks, they are checks. */
export async function withFindings(plan: Plan, attacks: readonly Attack[], given: Request): Promise<Plan> {
  const specs = attacks.map(({ adversary }) => adversary);
  const adversaryFiles = await compileAdversaries(specs, given.files);
  const rate = runtimeOf(given.values).keepsRealTime ? plan.arms[0].scenario.rate : given.values.rate;
  const check = checkOf(given);
  const request = { ...given, adversaryFiles, values: { ...given.values, rate } };
  const { unfit, ...planned } = await planWithChecks(
    { ...request, attacks: given.adversaries.length > 0 ? [] : attacks },
    check && { ...check, adversaryFiles, attacks },
    SILENT,
  );
  // A label depends on which other policies there are.
  const [arms, checks] = [planned.arms, planned.checks].map((some) =>
    some.map((arm) => {
      const isSame = ({ baseline, scenario }: Arm): boolean =>
        baseline === arm.baseline && scenario.policy === arm.scenario.policy;
      const { label, swept } = plan.arms.find(isSame) as Arm;
      return { ...arm, label, swept };
    }),
  );
  return {
    arms: [...plan.arms, ...arms],
    checks: [...plan.checks, ...checks],
    pairs: [...[arms, checks].flatMap(pairsIn), ...plan.pairs],
    leftOut: [...plan.leftOut, ...unfit],
  };
}

async function planWithChecks(
  request: Request,
  check: Request | undefined,
  reporter: Reporter,
): Promise<PlannedArms & { checks: Arm[] }> {
  const { arms, unfit } = await planArms(request, false, reporter);
  const asked = new Set(arms.map(identityOf));
  const full = check ? (await planArms(check, true, SILENT)).arms : [];
  const repeats = (arm: Arm): boolean => full.every((other) => !isAt(other, arm) || asked.has(identityOf(other)));
  return { arms, unfit, checks: full.filter((arm) => !repeats(arm)) };
}

function pairsIn(arms: readonly Arm[]): Pair[] {
  return arms
    .filter(({ baseline }) => baseline)
    .flatMap((baseline) =>
      arms.filter((arm) => !arm.baseline && isAt(arm, baseline)).map((policy) => ({ policy, baseline })),
    );
}

async function planArms(request: Request, isCheck: boolean, reporter: Reporter): Promise<PlannedArms> {
  const [arms, unfit] = [[] as Arm[], [] as Omission[]];
  for (const attack of request.attacks) {
    try {
      arms.push(...(await armsUnder(attack, request, isCheck, reporter)));
    } catch (error) {
      // Whatever is wrong with the input itself shows in the first attack.
      const isNeeded = !isCheck && !attack.against && (arms.length === 0 || request.adversaries.length > 0);
      if (isNeeded || exitCodeOf(error) === undefined) throw error;
      unfit.push({ attack: attack.name, reason: messageOf((error as Error).cause ?? error).split(/\.(?:\s|$)/)[0] });
    }
  }
  const named = arms.map((arm) => {
    const { policy } = arm.scenario;
    const shares = arms.some((other) => other.label === arm.label && other.scenario.policy !== policy);
    if (shares) return { ...arm, label: policy };
    return {
      ...arm,
      swept: arm.swept && { ...arm.swept, policy: labelOf({ ...arm.scenario, ...arm.swept }, arm.experiment) },
    };
  });
  const paced = runtimeOf(request.values).keepsRealTime && named.length > 0 ? await atOneRate(named, request) : named;
  return { arms: withStretches(request.untilGiven ? paced : withEarlyStops(paced)), unfit };
}

async function atOneRate(arms: readonly Arm[], { values, looks }: Request): Promise<Arm[]> {
  const most = values.rate ?? (arms.some(({ sharedRun }) => sharedRun) ? SHARED_RATE : Number.POSITIVE_INFINITY);
  // A default rate can rise with the size of a run, and must suit the smallest.
  const smallest = arms.map((arm) =>
    looks && !arm.sharedRun ? varied(arm, { transactions: looks[0].transactions }) : arm,
  );
  const rate = Math.min(most, await sharedRate(smallest));
  return arms.map((arm) => varied(arm, { rate }));
}

/** Where the load is known to mean nothing to any side, a living network can stop a transaction as early as a trial does. */
function withEarlyStops(arms: readonly Arm[]): Arm[] {
  const ignoresLoad = (place: Arm): boolean =>
    arms.every((arm) => !isAt(arm, place) || (isMemoryless(arm.experiment.setup) && !arm.experiment.setup.churn));
  return arms.map((arm) =>
    arm.scenario.until === 'end' && ignoresLoad(arm) && earliestStop({ ...arm.scenario, rate: undefined }) !== 'end'
      ? varied(arm, { until: 'reports:1' })
      : arm,
  );
}

/** Arms that are compared must send the same transactions, so each takes the longest stretch among them. */
function withStretches(arms: readonly Arm[]): Arm[] {
  const ownOf = (arm: Arm): number => dependenceOf((arm.sharedRun?.whole ?? arm).experiment.setup).stretch ?? 0;
  return arms.map((arm) => ({ ...arm, stretch: Math.max(...arms.filter((other) => isAt(other, arm)).map(ownOf)) }));
}

async function armsUnder(attack: Attack, request: Request, isCheck: boolean, reporter: Reporter): Promise<Arm[]> {
  const arms: Arm[] = [];
  const candidates: Candidate[] = [
    { spec: request.baseline },
    ...candidatesOf(request).filter(({ spec }) => attack.against?.includes(spec) ?? true),
  ];
  let servers: number | undefined;
  for (const [place, { spec: policy, swept }] of candidates.entries()) {
    for (const theta of attack.thetas) {
      const baseline = place === 0;
      const everywhere = baseline && { adoption: undefined, others: undefined };
      const scenario = { ...scenarioOf(request, attack, theta), policy, ...everywhere };
      if (attack.unreachablePerServer && !attack.shared) {
        servers ??= serversOf(await prepareRun(scenario, SILENT, request.files));
        scenario.unreachable = Math.max(scenario.unreachable ?? 0, attack.unreachablePerServer * servers);
      }
      const run = await prepareRun(scenario, reporter, request.files).catch((cause: unknown) => {
        if (!(cause instanceof EstimatorError)) throw cause;
        throw new InputError(`${policy}: ${cause.message} Every policy must face the same estimators.`, { cause });
      });
      const arm = {
        ...{ ...run, label: labelOf(scenario, run.experiment), baseline, swept, isCheck, stretch: 0 },
        ...{ attack: attack.name, theta: theta ?? null, waitsForLastLook: attack.waitsForLastLook },
        ...{ isFinding: attack.against !== undefined, digest: attack.digest },
      };
      arms.push(attack.shared ? await fromSharedRun(arm, attack, request) : arm);
    }
  }
  return arms;
}

/** What a policy's arm and the baseline's have in common. */
function scenarioOf(request: Request, attack: Attack, theta: number | undefined): Scenario {
  const shared = scenarioUnder(request, attack, theta);
  const { keepsRealTime } = runtimeOf(shared);
  if (attack.rate && keepsRealTime) {
    throw new InputError(`The ${attack.name} attack covers hours, so it needs a policy in virtual time. Leave it out.`);
  }
  // A wallet would put only some policies on a living network, and both sides must meet the same.
  const isLiving = (attack.underLoad || shared.wallet > 1) && !keepsRealTime;
  const rate = attack.rate ?? shared.rate ?? (isLiving ? BITCOIN_RATE : undefined);
  // With one seed, two policies agree until they first act differently, which narrows the interval between them.
  const relaySeed = randomStream(shared.relaySeed ?? shared.seed, 'baseline', theta ?? '').integer(1e9);
  return { ...shared, rate, relaySeed, until: request.untilGiven ? shared.until : earliestStop({ ...shared, rate }) };
}

async function fromSharedRun(arm: Arm, attack: Attack, request: Request): Promise<Arm> {
  const { values, attacks, files } = request;
  const { policy, adoption, others, unreachable, wallet } = arm.scenario;
  const theta = Math.max(...attacks.flatMap(({ shared, thetas }) => (shared ? thetas.map((each) => each ?? 0) : [])));
  const shared = scenarioUnder(request, { ...attack, adversary: SHARED_ADVERSARY }, theta);
  // With senders in turn, each has as many transactions to make wallets of.
  const scenario = { ...shared, policy, adoption, others, unreachable, wallet: 1, sources: 'each' } as const;
  const whole = await prepareRun(scenario, SILENT, files);
  const senders = attack.unreachablePerServer ? 'others' : values.unreachable || values.clients ? 'all' : 'servers';
  const { population } = arm.experiment;
  const fixedSpies = whole.experiment.population?.fixedSpies;
  const setup = { ...arm.experiment.setup, payments: undefined };
  const experiment = { ...arm.experiment, setup, population: population && { ...population, fixedSpies } };
  return varied({ ...arm, experiment, sharedRun: { whole, senders, wallet } }, {});
}

function serversOf({ experiment: { population } }: Run): number {
  return population?.roles.filter(listens).length ?? 0;
}

function labelOf({ policy, adoption }: Scenario, { setup }: RunnableExperiment): string {
  const file = fileOf(policy);
  // Where no node adopts the policy, the setup knows only the other one.
  if (!file || (adoption !== undefined && setup.policies.length === 1)) return policy;
  return [setup.policies[0].name, file.settings].filter(Boolean).join(':');
}
