import { randomStream } from '../../node/random/random.js';
import { EstimatorError } from '../../supernode/estimator.js';
import { listens, type RunnableExperiment } from '../experiment/experiment.js';
import { BITCOIN_RATE } from '../experiment/setup.js';
import { prepareRun, type Run } from '../run/execute.js';
import { runtimeOf } from '../runtimes/index.js';
import { commandFor, type Scenario } from '../scenario/keys.js';
import { fileOf } from '../scenario/policy.js';
import { earliestStop } from '../study/cells.js';
import { exitCodeOf, InputError, messageOf } from '../support/errors.js';
import { type Reporter, SILENT } from '../support/reporter.js';
import { sha256 } from '../support/sealed.js';
import { type Attack, type Omission, SHARED_ADVERSARY } from './attacks.js';
import { type Part, picksOf } from './parts.js';
import { type Candidate, candidatesOf, type Request, scenarioUnder } from './request.js';

/** One policy under one attack, at one θ. */
export interface Arm extends Run {
  readonly label: string;
  readonly baseline: boolean;
  readonly attack: string;
  readonly theta: number | null;
  /** Under `--sweep`: the label of the policy that was given, and this arm's value. */
  readonly swept?: Candidate['swept'];
  /** Present where it is scored from a run that it shares with other attacks. */
  readonly part?: Part;
  /** Present where it is one of several looks. */
  readonly look?: {
    /** Its part of the error rate. */
    readonly share: number;
    /** Its estimators have had little training. */
    readonly brief: boolean;
    /** Its floods stop once the estimators have all that they read. */
    readonly stopsEarly: boolean;
  };
}

/** The run that daemons' attacks share has so many unreachable nodes for each server, since each is one more daemon. */
const SHARED_UNREACHABLE = 0.25;
/** Its adversary keeps the daemons busy too, so by default it sends no more transactions a second than this. */
const SHARED_RATE = 5;

export interface Plan {
  /** By attack. Within one, the baseline's and then each policy's, by rising θ. */
  readonly arms: readonly Arm[];
  readonly leftOut: readonly Omission[];
}

/** Every file is read, and all input refused, before any arm runs. */
export async function planArms(request: Request, reporter: Reporter): Promise<Plan> {
  const arms: Arm[] = [];
  const unfit: Omission[] = [];
  for (const attack of request.attacks) {
    try {
      arms.push(...(await armsUnder(attack, request, arms[0], reporter)));
    } catch (error) {
      // Whatever is wrong with the input itself has shown in the first attack.
      if (arms.length === 0 || request.adversaries.length > 0 || exitCodeOf(error) === undefined) throw error;
      const reason = messageOf((error as Error).cause ?? error).split(/\.(?:\s|$)/)[0];
      unfit.push({ attack: attack.name, reason });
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
  const most = request.values.rate ?? (named.some(({ part }) => part) ? SHARED_RATE : Number.POSITIVE_INFINITY);
  const rate = runtimeOf(request.values).keepsRealTime ? Math.min(most, await sharedRate(named)) : undefined;
  return { arms: rate ? named.map((arm) => varied(arm, { rate })) : named, leftOut: [...unfit, ...request.leftOut] };
}

async function armsUnder(
  attack: Attack,
  request: Request,
  earlier: Arm | undefined,
  reporter: Reporter,
): Promise<Arm[]> {
  const arms: Arm[] = [];
  const candidates: Candidate[] = [{ spec: request.baseline }, ...candidatesOf(request)];
  for (const [place, { spec: policy, swept }] of candidates.entries()) {
    for (const theta of attack.thetas) {
      const shared = scenarioUnder(request, attack, theta);
      const rate = shared.rate ?? (attack.underLoad && !runtimeOf(shared).keepsRealTime ? BITCOIN_RATE : undefined);
      const baseline = place === 0;
      // With one seed, two policies agree until they first act differently, which narrows the interval between them.
      const side = baseline || request.looks ? 'baseline' : 'policy';
      const relaySeed = randomStream(shared.relaySeed ?? shared.seed, side, theta ?? '').integer(1e9);
      const until = request.untilGiven ? shared.until : earliestStop({ ...shared, rate });
      const scenario = {
        ...shared,
        policy,
        relaySeed,
        rate,
        until,
        ...(baseline && { adoption: undefined, others: undefined }),
      };
      if (attack.shared || attack.unreachablePerServer) {
        const servers = serversOf(earlier ?? (await prepareRun(scenario, reporter)));
        scenario.unreachable = attack.shared
          ? shared.unreachable || Math.ceil(SHARED_UNREACHABLE * servers)
          : Math.max(shared.unreachable ?? 0, Number(attack.unreachablePerServer) * servers);
      }
      const run = await prepareRun(scenario, reporter).catch((cause: unknown) => {
        if (!(cause instanceof EstimatorError)) throw cause;
        throw new InputError(`${policy}: ${cause.message} Every policy must face the same estimators.`, { cause });
      });
      const arm = {
        ...run,
        label: labelOf(scenario, run.experiment),
        baseline,
        attack: attack.name,
        theta: theta ?? null,
        swept,
      };
      arms.push(attack.shared ? await asPart(arm, attack, request) : arm);
    }
  }
  return arms;
}

async function asPart(arm: Arm, attack: Attack, request: Request): Promise<Arm> {
  const { values, thetas } = request;
  const { policy, adoption, others, unreachable, wallet } = arm.scenario;
  const shared = scenarioUnder(request, { ...attack, adversary: SHARED_ADVERSARY }, thetas.at(-1));
  // With senders in turn, each has as many transactions to make wallets of.
  const scenario = { ...shared, policy, adoption, others, unreachable, wallet: 1, sources: 'each' } as const;
  const whole = await prepareRun(scenario, SILENT);
  const senders = attack.unreachablePerServer ? 'others' : values.unreachable || values.clients ? 'all' : 'servers';
  const { population } = arm.experiment;
  const fixedSpies = whole.experiment.population?.fixedSpies;
  const experiment = { ...arm.experiment, population: population && { ...population, fixedSpies } };
  return varied({ ...arm, experiment, part: { whole, senders, wallet } }, {});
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

/** The user's rate, or the highest that the machine carries for all these arms on sockets. */
export async function sharedRate(arms: readonly Arm[]): Promise<number> {
  const rates = arms.map(
    ({ scenario, experiment }) => experiment.setup.rate ?? runtimeOf(scenario).defaultRate(experiment),
  );
  return Math.min(...((await Promise.all(rates)) as number[]));
}

type Variation = Partial<Pick<Scenario, 'rate' | 'transactions' | 'practice' | 'runtime' | 'hosts' | 'speed'>> & {
  readonly until?: 'end';
};

/** The same policy, graph and sources, run another way. */
export function varied(arm: Arm, changes: Variation): Arm {
  if (!arm.part) return changed(arm, changes);
  // The changes are the shared run's, and the arm's own transactions follow from that.
  const part = { ...arm.part, whole: changed(arm.part.whole, changes) };
  const { picks, wallet } = picksOf(part);
  return { ...changed(arm, { ...changes, transactions: picks.length, wallet }), part };
}

function changed<Each extends Run>(run: Each, changes: Variation & { readonly wallet?: number }): Each {
  const scenario = { ...run.scenario, ...changes };
  const { rate, transactions, wallet } = scenario;
  const until = changes.until ? { kind: changes.until } : run.experiment.setup.until;
  return {
    ...run,
    scenario,
    experiment: { ...run.experiment, setup: { ...run.experiment.setup, rate, transactions, wallet, until } },
  };
}

/** An attack at one θ, where a policy's arm meets the baseline's. */
export interface Place {
  readonly attack: string;
  readonly theta: number | null;
}

export function isAt(one: Place, { attack, theta }: Place): boolean {
  return one.attack === attack && one.theta === theta;
}

/** Such as "core-31 under spies" and "core-31 under eavesdropper at θ = 4". */
export function nameOf(label: string, place: { attack?: string; theta: number | null }): string {
  return `${label} ${placeOf(place)}`.trimEnd();
}

/** Such as "under eavesdropper at θ = 4". */
export function placeOf({ attack, theta }: { attack?: string; theta: number | null }): string {
  return [attack && `under ${attack}`, theta !== null && `at θ = ${theta}`].filter(Boolean).join(' ');
}

/** It tells an arm from the others of its comparison. Attacks with one adversary differ in the rest of the command. */
export function identityOf({ scenario, label, baseline, part }: Arm): string {
  return sha256([baseline, label, commandFor(scenario), part?.senders].join());
}
