// Why a policy is worse. The same transactions are scored again from their timing alone, and then with one more kind of
// evidence at a time. A kind's gain is what it adds to the policy's detection, less what it adds to the baseline's.

import { simulatedPractice } from '../../estimation/training.js';
import { simulates } from '../../experiment/abilities.js';
import type { Case, Trial } from '../../experiment/trial.js';
import { openStoredRun } from '../../record/open.js';
import { type Scored, scoreTrials } from '../../run/score.js';
import { virtualTrials } from '../../runtimes/virtual/trials.js';
import { fixed } from '../../support/numbers.js';
import { once } from '../../support/once.js';
import { type Reporter, SILENT } from '../../support/reporter.js';
import { type Contrast, countsIn, dependenceOfAll, type MeasuredPair } from '../decide/contrasts.js';
import { detectionAmong } from '../decide/differences.js';
import type { ContrastTable } from '../decide/table.js';
import { strongestOf } from '../measure/measure.js';
import type { MeasuredArm } from '../measure/queue.js';
import { type Arm, varied } from '../plan/arms.js';
import { trains } from '../plan/looks.js';
import { trialsIn } from '../plan/shared-run.js';
import type { EvidenceKind, PolicyVerdict } from '../result.js';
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
interface Sample {
  readonly arm: Arm;
  readonly trials: readonly Trial[];
  practice(): Promise<Case[]>;
}

async function listOf<Item>(items: AsyncIterable<Item>): Promise<Item[]> {
  const list: Item[] = [];
  for await (const item of items) list.push(item);
  return list;
}

/** For the policy and then the baseline. Together they would only compete for the same threads. */
async function inTurn<Item, Result>([own, other]: readonly Item[], work: (item: Item) => Promise<Result>) {
  return [await work(own), await work(other)];
}

async function sampleOf({ arm, detection }: MeasuredArm, most: number, reporter: Reporter): Promise<Sample> {
  const { threads, practice: count = MOST.practice, wallet } = arm.scenario;
  const transactions = Math.min(arm.scenario.transactions, Math.max(most, wallet));
  const whole = detection.summary.run === null ? varied(arm, { transactions }) : arm;
  const recorded =
    detection.summary.run === null ? undefined : await trialsIn(await openStoredRun(detection.summary.run), arm);
  const trials = await listOf(recorded?.trials() ?? virtualTrials(whole.experiment, { threads }, reporter));
  reporter.signal.throwIfAborted();
  const spreads = (): AsyncIterable<Case> =>
    recorded && !simulates(arm.experiment.setup)
      ? recorded.practice()
      : simulatedPractice(arm.experiment, count, threads, reporter);
  return { arm: whole, trials, practice: once(async () => (trains(arm) ? listOf(spreads()) : [])) };
}

/** A flood that was stopped early holds only the quick nodes, whose times would mislead. */
async function wholeFloodsOf({ arm, trials }: Sample, reporter: Reporter): Promise<readonly Trial[]> {
  if (trials.every(({ sighting }) => !Number.isFinite(sighting.untilMs))) return trials;
  if (!simulates(arm.experiment.setup)) return [];
  const { experiment } = varied(arm, { until: 'end', transactions: Math.min(trials.length, MOST.described) });
  return listOf(virtualTrials(experiment, { threads: arm.scenario.threads }, reporter));
}

/** Without `kinds`, as the comparison scored them. */
async function scoringOf(
  sample: Sample,
  kinds: readonly EvidenceKind[] | undefined,
  row: Contrast,
  reporter: Reporter,
): Promise<Scoring> {
  const { arm, trials } = sample;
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
    practice: kinds || !simulates(arm.experiment.setup) ? () => shown(sample.practice()) : undefined,
  };
  const experiment = { ...arm.experiment, setup: { ...arm.experiment.setup, practice: arm.scenario.practice } };
  await scoreTrials({ ...arm, experiment }, shown(trials), options, reporter);
  const sources = scored.map(({ truth }) => truth?.source ?? 0);
  const credits = arm.scenario.estimator.map((_, place) =>
    scored.map((each) => (row.together > 1 ? each.walletCredits : each.credits)[place]),
  );
  return { ...detectionAmong({ sources, credits }, dependenceOfAll(arm), countsIn(row, sources)), scored };
}

/**
 * The simplest attack that shows at least half of the largest rise, since the others hold its evidence and more.
 * Wallets magnify any leak, so they are the cause only where single transactions show none.
 */
function telling(contrasts: readonly Contrast[]): Contrast | undefined {
  const exposed = contrasts.filter(({ low }) => low > 0);
  if (exposed.length === 0) return undefined;
  const singles = contrasts.filter(({ together, senders }) => together === 1 && !senders);
  const [proven, likely] = [
    singles.filter((each) => exposed.includes(each)),
    singles.filter(({ value, standardError }) => value > SINGLE_SHOWS * standardError),
  ];
  const candidates = [proven, likely, exposed].find((list) => list.length > 0) as Contrast[];
  const largest = Math.max(...candidates.map(({ value }) => value));
  const large = candidates.filter(({ value }) => value >= largest / 2);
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
  table: ContrastTable,
  outer: Reporter,
): Promise<Pick<PolicyVerdict, 'why' | 'cause'>> {
  const contrast = telling(table.measuredRows(policy).filter(({ measure }) => measure === 'detection'));
  if (!contrast) return { why: [] };
  const { attack, theta, together, pair, value: wholeRise } = contrast;
  const { policy: ours, baseline: theirs } = table.measuredOf(pair) as MeasuredPair;
  const measured = [ours, theirs];
  const reporter = { ...SILENT, signal: outer.signal };
  const advance = (share: number): void => outer.progress('Finding the cause', share, 1);
  advance(0);
  let samples = await inTurn(measured, (each) => sampleOf(each, MOST.described, reporter));
  const kinds =
    together > 1 ? [] : kindsIn(samples.flatMap(({ trials }) => trials.slice(0, 50).map(({ sighting }) => sighting)));
  let gains: Why = [{ evidence: 'timing', gain: wholeRise }];
  let scorings: Scoring[] = [];
  if (kinds.length > 1) {
    if (contrast.transactions > samples[0].trials.length)
      samples = await inTurn(measured, (each) => sampleOf(each, MOST.scored, reporter));
    gains = [];
    for (let [count, rise] = [1, 0]; count <= kinds.length && rise < EXPLAINED * wholeRise; count++) {
      advance(count / (kinds.length + 1));
      scorings = await inTurn(samples, (sample) => scoringOf(sample, kinds.slice(0, count), contrast, reporter));
      // Each model is trained anew and has its own luck. More evidence takes nothing away, and never passes the whole.
      const soFar = Math.min(wholeRise, Math.max(rise, scorings[0].detection - scorings[1].detection));
      gains.push({ evidence: kinds[count - 1], gain: soFar - rise });
      rise = soFar;
    }
  } else scorings = await inTurn(samples, (sample) => scoringOf(sample, undefined, contrast, reporter));
  if (together > 1) {
    const alone = Math.min(wholeRise, Math.max(0, table.rowsOf(pair)[0].value));
    gains = [
      { evidence: 'wallet', gain: wholeRise - alone },
      { evidence: 'timing', gain: alone },
    ];
  }
  const floods = await inTurn(samples, (sample) => wholeFloodsOf(sample, reporter));
  const dependence = dependenceOfAll(ours.arm, theirs.arm);
  reporter.signal.throwIfAborted();
  const changes = new Map(gains.map(({ evidence }) => [evidence, changeIn(evidence, floods, dependence)]));
  gains = credited(gains, (kind) => changes.get(kind)?.isLarge === true).sort((a, b) => b.gain - a.gain);
  const why = gains.filter(({ gain }, place) => place === 0 || (gain > 0 && gain >= NOTABLE * gains[0].gain));
  const sentence =
    why[0].evidence === 'wallet'
      ? walletSentence(measured, together)
      : (changes.get(why[0].evidence)?.sentence ??
        `The rise comes from the evidence of kind ${why[0].evidence}, though no single figure of it differs by more than chance.`);
  advance(1);
  return {
    why,
    cause: { sentence, attack, theta, caught: caughtIn(samples[0].arm, scorings[0], scorings[1], together) },
  };
}

function walletSentence(measured: readonly MeasuredArm[], together: number): string {
  const [[own, ownAlone], [other, otherAlone]] = measured.map(({ detection }) =>
    [together, 1].map((size) => fixed(strongestOf(detection.summary, size).detection, 2)),
  );
  return (
    `Each transaction of a wallet gives fresh evidence: ${together} together raise detection from ${ownAlone} to ${own}, ` +
    `against ${otherAlone} to ${other} under the baseline.`
  );
}
