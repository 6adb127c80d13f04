// Why a policy is worse. The same transactions are scored again from their timing alone, and then with one more kind of
// evidence at a time. A kind's gain is what it adds to the policy's detection, less what it adds to the baseline's.

import { simulatedPractice } from '../../estimation/training.js';
import { hasDaemons } from '../../experiment/experiment.js';
import type { Case, Trial } from '../../experiment/trial.js';
import { openStoredRun } from '../../record/open.js';
import { type Scored, scoreTrials } from '../../run/score.js';
import { virtualTrials } from '../../runtimes/virtual/trials.js';
import { fixed } from '../../support/numbers.js';
import { type Reporter, SILENT } from '../../support/reporter.js';
import { type Arm, isAt, varied } from '../arms.js';
import { strongestOf } from '../contrasts.js';
import type { MeasuredArm } from '../job.js';
import { trains } from '../looks.js';
import { trialsIn } from '../parts.js';
import type { EvidenceKind, PolicyVerdict } from '../result.js';
import type { Standings } from '../standings.js';
import type { Contrast } from '../verdict.js';
import { caughtIn, type Scoring } from './caught.js';
import { kindsIn, withOnly } from './evidence.js';
import { changeIn } from './signs.js';

/** So many transactions are scored again at most, after training on so many. Without that, fewer give the words. */
const MOST = { scored: 1000, practice: 600, described: 200 };
/** No further kind is tried once this share of the rise is accounted for. */
const EXPLAINED = 0.85;
/** A kind is named if its gain is this share of the largest. */
const NOTABLE = 0.25;
/** A rise for single transactions is believed at so many standard errors, once that of their wallets is proven. */
const SINGLE_SHOWS = 2.5;

type Why = NonNullable<PolicyVerdict['why']>;

/** One side's transactions, held in memory. */
interface Side {
  readonly arm: Arm;
  readonly trials: readonly Trial[];
  practice(): Promise<Case[]>;
}

async function listOf<Item>(items: AsyncIterable<Item>): Promise<Item[]> {
  const list: Item[] = [];
  for await (const item of items) list.push(item);
  return list;
}

async function sideOf({ arm, detection }: MeasuredArm, most: number, reporter: Reporter): Promise<Side> {
  const { threads, practice: count = MOST.practice, wallet } = arm.scenario;
  const transactions = Math.min(arm.scenario.transactions, Math.max(most, wallet));
  const whole = detection.summary.run === null ? varied(arm, { transactions }) : arm;
  const recorded =
    detection.summary.run === null ? undefined : await trialsIn(await openStoredRun(detection.summary.run), arm);
  const trials = await listOf(recorded?.trials() ?? virtualTrials(whole.experiment, { threads }, reporter));
  reporter.signal.throwIfAborted();
  let practice: Promise<Case[]> | undefined;
  const spreads = (): AsyncIterable<Case> =>
    recorded && hasDaemons(arm.experiment.setup)
      ? recorded.practice()
      : simulatedPractice(arm.experiment, count, threads, reporter);
  return {
    arm: whole,
    trials,
    practice() {
      practice ??= trains(arm) ? listOf(spreads()) : Promise.resolve([]);
      return practice;
    },
  };
}

/** A flood that was stopped early holds only the quick nodes, whose times would mislead. */
async function wholeFloodsOf({ arm, trials }: Side, reporter: Reporter): Promise<readonly Trial[]> {
  if (trials.every(({ sighting }) => !Number.isFinite(sighting.untilMs))) return trials;
  if (hasDaemons(arm.experiment.setup)) return [];
  const { experiment } = varied(arm, { until: 'end', transactions: Math.min(trials.length, MOST.described) });
  return listOf(virtualTrials(experiment, { threads: arm.scenario.threads }, reporter));
}

/** Without `kinds`, as the comparison scored them. */
async function scoringOf(
  side: Side,
  kinds: readonly EvidenceKind[] | undefined,
  together: number,
  reporter: Reporter,
): Promise<Scoring> {
  const { arm, trials } = side;
  async function* shown(cases: readonly Case[] | Promise<Case[]>): AsyncGenerator<Case> {
    for (const { sighting, truth } of await cases) {
      yield { truth, sighting: kinds ? withOnly(kinds, sighting, arm.experiment) : sighting };
    }
  }
  const scored: Scored[] = [];
  const options = {
    estimators: arm.estimators,
    threads: arm.scenario.threads,
    onScored: (each: Scored) => void scored.push(each),
    practice: kinds || hasDaemons(arm.experiment.setup) ? () => shown(side.practice()) : undefined,
  };
  const experiment = { ...arm.experiment, setup: { ...arm.experiment.setup, practice: arm.scenario.practice } };
  const summary = await scoreTrials({ ...arm, experiment }, shown(trials), options, reporter);
  const { estimator, detection } = strongestOf({ summary }, together);
  return { estimator: Object.keys(summary.estimators).indexOf(estimator), detection, scored };
}

/**
 * The simplest attack that shows at least half of the largest rise, since the others hold its evidence and more.
 * Wallets magnify any leak, so they are the cause only where single transactions show none.
 */
function telling(contrasts: readonly Contrast[]): Contrast | undefined {
  const exposed = contrasts.filter(({ detection }) => detection.low > 0);
  if (exposed.length === 0) return undefined;
  const singles = contrasts.filter(({ together }) => together === 1);
  const [proven, likely] = [
    singles.filter((each) => exposed.includes(each)),
    singles.filter(({ detection, standardError }) => detection.value > SINGLE_SHOWS * standardError),
  ];
  const candidates = [proven, likely, exposed].find((list) => list.length > 0) as Contrast[];
  const largest = Math.max(...candidates.map(({ detection }) => detection.value));
  const large = candidates.filter(({ detection }) => detection.value >= largest / 2);
  // The prober asks only once it has heard of a transaction, so its times to proof tell little of the sender.
  return large.find(({ attack }) => attack !== 'prober') ?? large[0];
}

/**
 * Batches that look the same under both policies can still help to read what an earlier kind shows, such as that a new
 * link is told of an old transaction. Their gain then belongs to the latest kind that has changed.
 */
function credited(gains: Why, hasChanged: (kind: EvidenceKind) => boolean): Why {
  const kept: Why = [];
  for (const { evidence, gain } of gains) {
    const onlyHelps = (evidence === 'batching' || evidence === 'order') && !hasChanged(evidence);
    const cause = onlyHelps ? kept.findLast((earlier) => hasChanged(earlier.evidence)) : undefined;
    if (cause) cause.gain += gain;
    else kept.push({ evidence, gain });
  }
  return kept;
}

/** A policy that only loses transactions has no evidence to name. An abort throws the signal's reason. */
export async function explain(
  policy: string,
  standings: Standings,
  outer: Reporter,
): Promise<Pick<PolicyVerdict, 'why' | 'cause'>> {
  const contrast = telling(standings.contrastsOf(policy));
  const standing = contrast && standings.of(standings.armsOf(policy).find((arm) => isAt(arm, contrast)) as Arm);
  if (!contrast || !standing?.reference) return { why: [] };
  const { attack, theta, together, detection } = contrast;
  const measured = [standing.own, standing.reference];
  const reporter = { ...SILENT, signal: outer.signal };
  const advance = (share: number): void => outer.progress('Finding the cause', share, 1);
  const inTurn = async <Item, Result>(
    items: readonly Item[],
    work: (item: Item) => Promise<Result>,
  ): Promise<Result[]> => [await work(items[0]), await work(items[1])];
  advance(0);
  let sides = await inTurn(measured, (each) => sideOf(each, MOST.described, reporter));
  const kinds =
    together > 1 ? [] : kindsIn(sides.flatMap(({ trials }) => trials.slice(0, 50).map(({ sighting }) => sighting)));
  let gains: Why = [{ evidence: 'timing', gain: detection.value }];
  let scorings: Scoring[] = [];
  if (kinds.length > 1) {
    if (contrast.transactions > sides[0].trials.length)
      sides = await inTurn(measured, (each) => sideOf(each, MOST.scored, reporter));
    gains = [];
    for (let [count, rise] = [1, 0]; count <= kinds.length && rise < EXPLAINED * detection.value; count++) {
      advance(count / (kinds.length + 1));
      scorings = await inTurn(sides, (side) => scoringOf(side, kinds.slice(0, count), 1, reporter));
      gains.push({ evidence: kinds[count - 1], gain: scorings[0].detection - scorings[1].detection - rise });
      rise = scorings[0].detection - scorings[1].detection;
    }
  } else scorings = await inTurn(sides, (side) => scoringOf(side, undefined, together, reporter));
  if (together > 1) {
    const alone = Math.max(0, standing.contrasts[0].detection.value);
    gains = [
      { evidence: 'wallet', gain: detection.value - alone },
      { evidence: 'timing', gain: alone },
    ];
  }
  const [own, baseline] = await inTurn(sides, (side) => wholeFloodsOf(side, reporter));
  reporter.signal.throwIfAborted();
  const changes = new Map(gains.map(({ evidence }) => [evidence, changeIn(evidence, own, baseline)]));
  gains = credited(gains, (kind) => changes.get(kind)?.isClear === true).sort((a, b) => b.gain - a.gain);
  const why = gains.filter(({ gain }, place) => place === 0 || (gain > 0 && gain >= NOTABLE * gains[0].gain));
  const sentence =
    why[0].evidence === 'wallet'
      ? walletSentence(measured, together)
      : (changes.get(why[0].evidence)?.sentence ?? `The rise comes from ${why[0].evidence}.`);
  advance(1);
  return {
    why,
    cause: { sentence, attack, theta, caught: caughtIn(sides[0].arm, scorings[0], scorings[1], together) },
  };
}

function walletSentence(measured: readonly MeasuredArm[], together: number): string {
  const [[own, ownAlone], [other, otherAlone]] = measured.map(({ detection }) =>
    [together, 1].map((size) => fixed(strongestOf(detection, size).detection, 2)),
  );
  return (
    `Each transaction of a wallet gives fresh evidence: ${together} together raise detection from ${ownAlone} to ${own}, ` +
    `against ${otherAlone} to ${other} under the baseline.`
  );
}
