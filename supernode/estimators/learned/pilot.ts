import type { LabelledObservation, Setting } from '../../estimator.js';
import { type Reading, timelineOf } from './timeline.js';

/** So many whole spreads are simulated first, to see how much of a spread is worth reading. */
export const PILOT_SPREADS = 60;
/** Where the start of a spread is what counts, it is read until so many servers or spies have heard. */
const EARLY_REPORTS = 60;
/** The shares of the watched nodes beyond which a source counts as late. */
const LATE_QUANTILES = [0.5, 0.8, 0.95];
/** By chance alone, sources seem this many standard deviations too late in under 1 % of pilots. */
const LATE_DEVIATIONS = 3.3;
/** Whole spreads are dear: together they visit about this many nodes. */
const WHOLE_SPREAD_NODES = 1_000_000;
/** Smaller graphs are those of quick comparisons and the demo, where nobody wants to wait. */
const SMALL_GRAPH = 500;

export interface TrainingSize {
  readonly reading: Reading;
  /** How many spreads the network is fitted to, and how many more are held out to check and calibrate it. */
  readonly fitted: number;
  readonly heldOut: number;
  readonly hiddenUnits: number;
}

/**
 * Most policies betray the source at the start of a spread, so that is all that is simulated and read.
 * A policy that holds back a node's own transaction betrays it at the end, and then everything is.
 */
export function trainingSizeFrom(setting: Setting, pilot: readonly LabelledObservation[]): TrainingSize {
  const { size } = setting.graph;
  const stepMs = setting.step?.firstReportsOnGrid ? setting.step.ms : 0;
  const whole = { reports: size, stepMs, lagMs: setting.scaleMs > 0 ? setting.scaleMs : 1 };
  const lagsMs = pilot
    .map(({ observation }) => timelineOf(observation, whole))
    .map(({ nodes, timesMs }) => timesMs[Math.min(4, nodes.length - 1)] - timesMs[0]);
  const lagMs = median(lagsMs.filter((lag) => lag > 1e-6)) ?? whole.lagMs;
  const spreads = clamp(8 * size, 2000, 8000);
  const small = size < SMALL_GRAPH;
  const hiddenUnits = small ? 16 : 32;
  if (sourcesAreLate(setting, pilot, whole)) {
    const fitted = clamp(Math.round(WHOLE_SPREAD_NODES / size), 500, spreads);
    return { reading: { ...whole, lagMs }, fitted, heldOut: clamp(Math.round(fitted / 3), 250, 500), hiddenUnits };
  }
  // Where there are few spies, waiting for nearly all of them would take the whole spread.
  const spies = median(pilot.map(({ observation }) => observation.spies?.length ?? Number.POSITIVE_INFINITY)) ?? 0;
  const reports = clamp(Math.ceil(spies / 2), 8, EARLY_REPORTS);
  return { reading: { reports, stepMs, lagMs }, fitted: spreads, heldOut: small ? 500 : 1000, hiddenUnits };
}

/** Whether sources report later than other nodes, or not at all, more often than chance allows. */
function sourcesAreLate(setting: Setting, pilot: readonly LabelledObservation[], reading: Reading): boolean {
  const isWatched = (node: number): boolean => setting.evidence.spies || setting.spyLinks(node) > 0;
  const watched = Array.from({ length: setting.graph.size }, (_, node) => node).filter(isWatched).length;
  // Per spread, the quantiles that the source shares with the nodes that tie with it. Silent nodes all tie.
  const spans = pilot
    .filter(({ source }) => isWatched(source))
    .map(({ observation, source }) => {
      const { nodes, timesMs } = timelineOf(observation, reading);
      const honest = watched - (observation.spies?.length ?? 0);
      const place = nodes.indexOf(source);
      if (place < 0) return [nodes.length / honest, 1];
      return [timesMs.indexOf(timesMs[place]) / honest, (timesMs.lastIndexOf(timesMs[place], -2) + 1) / honest];
    });
  return LATE_QUANTILES.some((quantile) => {
    const late = spans.reduce((sum, [from, to]) => sum + clamp((to - quantile) / (to - from), 0, 1), 0);
    const expected = spans.length * (1 - quantile);
    return late > expected + LATE_DEVIATIONS * Math.sqrt(expected * quantile) + 0.5;
  });
}

function median(values: number[]): number | undefined {
  return Float64Array.from(values).sort()[values.length >> 1];
}

function clamp(value: number, least: number, most: number): number {
  return Math.min(most, Math.max(least, value));
}
