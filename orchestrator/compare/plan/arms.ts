import type { Run } from '../../run/execute.js';
import { runtimeOf } from '../../runtimes/index.js';
import { commandFor, type Scenario } from '../../scenario/keys.js';
import { sha256 } from '../../support/sealed.js';
import type { Candidate } from './request.js';
import { picksOf, type SharedRun } from './shared-run.js';

/** One policy under one attack, at one θ. */
export interface Arm extends Run, Place {
  readonly label: string;
  readonly baseline: boolean;
  /** The user did not ask for it, and only a policy that shows a gain has to face it. */
  readonly isCheck: boolean;
  /** On a living network, how many transactions make a stretch of time. Otherwise 0. */
  readonly stretch: number;
  /** Under `--sweep`: the label of the policy that was given, and this arm's value. */
  readonly swept?: Candidate['swept'];
  /** Present where it is scored from a run that it shares with other attacks. */
  readonly sharedRun?: SharedRun;
  readonly waitsForLastLook?: boolean;
  /** Its attack comes from a finding. */
  readonly isFinding?: boolean;
  /** It then stands for the adversary's path, which may hold other code when the comparison goes on. */
  readonly digest?: string;
  /** Present where it is one of several looks. With `stopsEarly`, floods stop once the estimators have all that they read. */
  readonly look?: { readonly stopsEarly: boolean };
}

/** A policy's arm, and the baseline's that it is held against. */
export interface Pair {
  readonly policy: Arm;
  readonly baseline: Arm;
}

/** The user's rate, or the highest that the machine carries for all these arms on sockets. */
export async function sharedRate(arms: readonly Arm[]): Promise<number> {
  const rates = arms.map(
    ({ scenario, experiment }) => experiment.setup.rate ?? runtimeOf(scenario).defaultRate(experiment),
  );
  return Math.min(...((await Promise.all(rates)) as number[]));
}

const STOPS = { end: { kind: 'end' }, 'reports:1': { kind: 'reports', count: 1 } } as const;

type Variation = Partial<Pick<Scenario, 'rate' | 'transactions' | 'practice' | 'runtime' | 'hosts' | 'speed'>> & {
  readonly until?: keyof typeof STOPS;
};

/** The same policy, graph and sources, run another way. */
export function varied(arm: Arm, changes: Variation): Arm {
  if (!arm.sharedRun) return changed(arm, changes);
  // The changes are the shared run's, and the arm's own transactions follow from that.
  const sharedRun = { ...arm.sharedRun, whole: changed(arm.sharedRun.whole, changes) };
  const { picks, wallet } = picksOf(sharedRun);
  const scoredShare = picks.length / sharedRun.whole.scenario.transactions;
  return { ...changed(arm, { ...changes, transactions: picks.length, wallet }, scoredShare), sharedRun };
}

function changed<Each extends Run>(
  run: Each,
  changes: Variation & { readonly wallet?: number },
  scoredShare?: number,
): Each {
  const scenario = { ...run.scenario, ...changes };
  const { rate, transactions, wallet } = scenario;
  const until = changes.until ? STOPS[changes.until] : run.experiment.setup.until;
  const setup = { ...run.experiment.setup, rate, transactions, wallet, until, scoredShare };
  return { ...run, scenario, experiment: { ...run.experiment, setup } };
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
export function identityOf({ scenario, label, baseline, sharedRun, digest }: Arm): string {
  const command = commandFor({ ...scenario, adversary: digest ?? scenario.adversary });
  return sha256([baseline, label, command, sharedRun?.senders].join());
}
