import { dependenceOf } from '../experiment/experiment.js';
import { commandFor } from '../scenario/keys.js';
import { criticalValue } from '../stats/intervals.js';
import { type Dependence, Mean } from '../stats/mean.js';
import type { Reporter } from '../support/reporter.js';
import { type Arm, varied } from './arms.js';
import { type Measurement, measure } from './measure.js';
import type { ArmResult, Comparison, Difference } from './result.js';
import { DELIVERY_MARGIN, ERROR_RATE, type Point, tailFor, verdictOn } from './verdict.js';

/** By the rule of three, this many whole floods with no loss put the loss below the margin. */
const FIRST_FLOODS = Math.round(3 / DELIVERY_MARGIN);

interface Outcome {
  readonly detection: Measurement;
  /** The same, unless that one was cut short. */
  readonly floods: Measurement;
}

/** Measures every arm, and judges the policies. After an abort it has the finished arms, and no verdict. */
export async function sweep(
  arms: readonly Arm[],
  directory: string,
  reporter: Reporter,
): Promise<Pick<Comparison, 'status' | 'verdicts' | 'results'>> {
  const outcomes = new Map<Arm, Outcome>();
  try {
    for (const theta of new Set(arms.map((arm) => arm.theta))) {
      // The baseline goes last, so that a broken policy fails at once.
      const group = arms.filter((arm) => arm.theta === theta).reverse();
      await measureTogether(group, outcomes, directory, reporter);
    }
  } catch (error) {
    if (!reporter.signal.aborted || error !== reporter.signal.reason) throw error;
    const results = arms.flatMap((arm) => (outcomes.has(arm) ? resultOf(arm, outcomes.get(arm) as Outcome) : []));
    return { status: 'interrupted', verdicts: [], results };
  }
  return { status: 'complete', ...judge(arms, (arm) => outcomes.get(arm) as Outcome) };
}

async function measureTogether(
  arms: readonly Arm[],
  outcomes: Map<Arm, Outcome>,
  directory: string,
  reporter: Reporter,
): Promise<void> {
  const { transactions, until } = arms[0].scenario;
  const flood = (arm: Arm, count: number): Promise<Measurement> => {
    const floods = varied(arm, { until: 'end', transactions: Math.min(transactions, count) });
    return measure(floods, directory, reporter, { purpose: 'whole floods', estimators: [] });
  };
  for (const arm of arms) {
    const detection = await measure(arm, directory, reporter);
    outcomes.set(arm, { detection, floods: until === 'end' ? detection : await flood(arm, FIRST_FLOODS) });
  }
  if (arms.every((arm) => outcomes.get(arm)?.floods.summary.delivery === 1)) return;
  for (const arm of arms) {
    const { detection, floods } = outcomes.get(arm) as Outcome;
    if (floods.sources.length < transactions) outcomes.set(arm, { detection, floods: await flood(arm, transactions) });
  }
}

function resultOf({ baseline, scenario }: Arm, { detection: { summary }, floods }: Outcome): ArmResult {
  const { delivery, reach50Ms, reach90Ms, messages, bytes } = floods.summary;
  const [strongest] = Object.entries(summary.estimators)
    .map(([estimator, { detection, low, high }]) => ({ estimator, detection, low, high }) as ArmResult['strongest'])
    .sort((a, b) => b.detection - a.detection);
  return {
    ...summary,
    ...{ delivery, reach50Ms, reach90Ms, messages, bytes },
    fidelity:
      summary.fidelity.verdict === 'ok' && floods.summary.fidelity.verdict !== 'ok'
        ? floods.summary.fidelity
        : summary.fidelity,
    notices: [...new Set([...summary.notices, ...floods.summary.notices])],
    baseline,
    strongest,
    command: commandFor(scenario),
  };
}

function dependenceOfBoth(...arms: Arm[]): Dependence {
  const each = arms.map(({ experiment }) => dependenceOf(experiment.setup));
  return { wallet: each[0].wallet, sharedState: each.some(({ sharedState }) => sharedState) };
}

function judge(arms: readonly Arm[], outcomeOf: (arm: Arm) => Outcome): Pick<Comparison, 'verdicts' | 'results'> {
  const references = arms.filter(({ baseline }) => baseline);
  const { transactions, estimator } = arms[0].scenario;
  const tail = tailFor(references.length, estimator.length);
  const judged: Pick<Comparison, 'verdicts' | 'results'> = { verdicts: [], results: [] };
  for (let first = 0; first < arms.length; first += references.length) {
    const own = arms.slice(first, first + references.length);
    const results = own.map((arm) => resultOf(arm, outcomeOf(arm)));
    for (const [place, arm] of [...own.entries()].slice(1)) {
      const [more, fewest] = [arm, own[0]].map((each) => outcomeOf(each).detection);
      results[place].extraLinks = detectionDifference(
        more,
        fewest,
        dependenceOfBoth(arm),
        ERROR_RATE / 2 / estimator.length,
      );
    }
    judged.results.push(...results);
    if (first === 0) continue;
    const points = own.map((arm, place): Point => {
      const [policy, baseline] = [arm, references[place]].map(outcomeOf);
      const dependence = dependenceOfBoth(arm, references[place]);
      return {
        theta: arm.theta,
        detection: detectionDifference(policy.detection, baseline.detection, dependence, tail),
        delivery: deliveryDifference(policy.floods, baseline.floods, dependence, tail),
        distorted: [results[place], judged.results[place]].some(({ fidelity }) => fidelity.verdict !== 'ok'),
      };
    });
    const verdict = verdictOn(points, transactions, tail);
    judged.verdicts.push({ policy: own[0].label, ...verdict });
    for (const [place, { detection, delivery }] of points.entries()) {
      Object.assign(results[place], { verdict: verdict.verdict, difference: detection, deliveryDifference: delivery });
    }
  }
  return judged;
}

type Credits = Pick<Measurement, 'sources' | 'credits'>;
type Deliveries = Pick<Measurement, 'sources' | 'reached' | 'reachable'>;

/** The mean of `gapOf` over transactions that two arms share, with an interval that leaves `tail` on each side. */
function paired(
  sources: Int32Array,
  gapOf: (tx: number) => number,
  weightOf: (tx: number) => number,
  dependence: Dependence,
  tail: number,
): Difference {
  const mean = new Mean(dependence);
  let weight = 0;
  let widest = 0;
  for (const [tx, source] of sources.entries()) {
    mean.add(tx, source, gapOf(tx), weightOf(tx));
    weight += weightOf(tx);
    widest = Math.max(widest, Math.abs(gapOf(tx)));
  }
  if (weight === 0) return { value: 0, low: 0, high: 0 };
  const { variance, units } = mean.uncertainty;
  // As if the widest gap had come once more in each direction, so that a few equal gaps prove nothing.
  const doubt = 2 * (widest > 0 ? widest / weight : 1 / sources.length) ** 2;
  const half = criticalValue(tail, units - 1) * Math.sqrt(variance + doubt);
  return { value: mean.value, low: Math.max(-1, mean.value - half), high: Math.min(1, mean.value + half) };
}

/**
 * The arm's strongest estimator less the reference's. Which is the strongest is itself uncertain, so the bounds are
 * taken over all pairs. Each then fails at most `tail` times the number of estimators of the time.
 */
export function detectionDifference(
  arm: Credits,
  reference: Credits,
  dependence: Dependence,
  tail: number,
): Difference {
  const pairs = arm.credits.map((own) =>
    reference.credits.map((other) =>
      paired(
        arm.sources,
        (tx) => own[tx] - other[tx],
        () => 1,
        dependence,
        tail,
      ),
    ),
  );
  const strongest = (key: keyof Difference): number =>
    Math.max(...pairs.map((row) => Math.min(...row.map((pair) => pair[key]))));
  const high = Math.min(...reference.credits.map((_, other) => Math.max(...pairs.map((row) => row[other].high))));
  return { value: strongest('value'), low: strongest('low'), high };
}

export function deliveryDifference(
  arm: Deliveries,
  reference: Deliveries,
  dependence: Dependence,
  tail: number,
): Difference {
  const gapOf = (tx: number): number => arm.reached[tx] - reference.reached[tx];
  return paired(arm.sources, gapOf, (tx) => arm.reachable[tx], dependence, tail);
}
