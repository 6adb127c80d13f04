import { earliestReports, type Observation, type Reports } from '../../observation.js';
import { firstReports } from '../../suspects.js';

/** How a model reads an observation. Training fixes it, so that scoring reads the same way. */
export interface Reading {
  /** Reports are read until so many servers have announced, or so many spies were reached. */
  readonly reports: number;
  /** Times are rounded to this step, or not at all when it is 0. */
  readonly stepMs: number;
  /** The typical time between early reports. */
  readonly lagMs: number;
}

/**
 * The honest reporters in order of time. The lists of times, lags and ranks end with one more entry, which
 * stands for every node that stayed silent.
 */
export interface Timeline {
  /** All that was read, spies' own reports included. */
  readonly reports: Reports;
  readonly nodes: readonly number[];
  readonly timesMs: readonly number[];
  /** The time since the first report, on a logarithmic scale. */
  readonly lags: readonly number[];
  /** Counted from 0. Reporters that tie share the mean of their places, so their order tells nothing. */
  readonly ranks: readonly number[];
  /** How many reporters tie for first. */
  readonly leaders: number;
}

/** The part of an observation that a model reads. */
function reportsRead(observation: Observation, { reports, stepMs }: Reading): Reports {
  const round = (timeMs: number): number => (stepMs > 0 ? Math.round(timeMs / stepMs) * stepMs : timeMs);
  const { timesMs, untilMs } = observation;
  return earliestReports({ ...observation, timesMs: timesMs.map(round), untilMs: round(untilMs) }, reports);
}

export function timelineOf(observation: Observation, reading: Reading): Timeline {
  const { stepMs, lagMs } = reading;
  const earliest = reportsRead(observation, reading);
  const { nodes, timesMs } = firstReports({ ...observation, ...earliest }, observation.spies);
  const ranks: number[] = [];
  let leaders = 0;
  for (let first = 0, end = 0; first < nodes.length; first = end) {
    while (timesMs[end] === timesMs[first]) end++;
    while (ranks.length < end) ranks.push((first + end - 1) / 2);
    leaders ||= end;
  }
  ranks.push(nodes.length);
  timesMs.push((Number.isFinite(earliest.untilMs) ? earliest.untilMs : (timesMs.at(-1) ?? 0)) + (stepMs || lagMs / 4));
  const lags = timesMs.map((timeMs) => Math.log1p(Math.max(0, timeMs - timesMs[0]) / lagMs));
  return { reports: earliest, nodes, timesMs, lags, ranks, leaders };
}
