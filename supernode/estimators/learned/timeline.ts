import type { Observation } from '../../observation.js';
import { earliestReports } from '../posterior/reports.js';

/** How a model reads an observation. Training fixes it, so that scoring reads the same way. */
export interface Reading {
  /** Reports after this many nodes have reported are ignored. */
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
  readonly nodes: readonly number[];
  readonly timesMs: readonly number[];
  /** The time since the first report, on a logarithmic scale. */
  readonly lags: readonly number[];
  /** Counted from 0. Reporters that tie share the mean of their places, so their order tells nothing. */
  readonly ranks: readonly number[];
  /** How many reporters tie for first. */
  readonly leaders: number;
}

export function timelineOf(observation: Observation, { reports, stepMs, lagMs }: Reading): Timeline {
  const round = (timeMs: number): number => (stepMs > 0 ? Math.round(timeMs / stepMs) * stepMs : timeMs);
  const earliest = earliestReports(
    { ...observation, timesMs: observation.timesMs.map(round), untilMs: round(observation.untilMs) },
    reports,
  );
  const spies = new Set(observation.spies);
  const nodes = earliest.nodes.filter((node) => !spies.has(node));
  const timesMs = earliest.timesMs.filter((_, place) => !spies.has(earliest.nodes[place]));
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
  return { nodes, timesMs, lags, ranks, leaders };
}
