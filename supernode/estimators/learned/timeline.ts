import { earliestReports, type Observation, SUPERNODE, VIA_INV } from '../../observation.js';
import type { ChosenSign } from './sign-choice.js';

/** How a model reads an observation. Training fixes it, so that scoring reads the same way. */
export interface Reading {
  /** Reports are read until there are so many witnesses. */
  readonly reports: number;
  /** Times are rounded to this step, or not at all when it is 0. */
  readonly stepMs: number;
  /** The typical time between early reports. */
  readonly lagMs: number;
  /** A time at which sources announce far more often than other nodes do, if there is one. */
  readonly telltaleMs?: number;
  readonly signs: readonly ChosenSign[];
}

/**
 * The honest reporters in order of time. The lists of times, lags and ranks end with one more entry, which
 * stands for every node that stayed silent.
 */
export interface Timeline {
  readonly nodes: readonly number[];
  readonly timesMs: readonly number[];
  /** The time since the origin, on a logarithmic scale. */
  readonly lags: readonly number[];
  /** Counted from 0. Reporters that tie share the mean of their places, so their order tells nothing. */
  readonly ranks: readonly number[];
  /** How many reporters tie for first. */
  readonly leaders: number;
}

/** Picks some of an observation's reports. */
export type ReportFilter = (observation: Observation, report: number) => boolean;

export const anyReport: ReportFilter = () => true;
export const isAnnouncement: ReportFilter = ({ via }, report) => !via || via[report] === VIA_INV;
export const isToSpy: ReportFilter = ({ heardBy }, report) => heardBy !== undefined && heardBy[report] !== SUPERNODE;
export const isAnnouncedToSpy: ReportFilter = (seen, report) => isAnnouncement(seen, report) && isToSpy(seen, report);
export const isAnnouncedToSupernode: ReportFilter = (seen, report) =>
  isAnnouncement(seen, report) && !isToSpy(seen, report);

/** The part of an observation that a model reads, spies' own reports included. */
export function partRead(observation: Observation, { reports, stepMs }: Reading): Observation {
  const round = (timeMs: number): number => Math.round(timeMs / stepMs) * stepMs;
  const { timesMs, untilMs } = observation;
  const rounded = stepMs > 0 ? { ...observation, timesMs: timesMs.map(round), untilMs: round(untilMs) } : observation;
  // A model that reads every node's report also reads what comes after the last, such as a rebroadcast.
  return reports >= observation.graph.size ? rounded : { ...rounded, ...earliestReports(rounded, reports) };
}

/** Per node, 1 while `timelineOf` has no use for its further reports. All are 0 between calls. */
let passed = new Uint8Array(0);

/** Of the reports in `read` that pass `keep`. Lags count from `originMs`, or else from the first of them. */
export function timelineOf(read: Observation, reading: Reading, keep: ReportFilter, originMs?: number): Timeline {
  const { stepMs, lagMs } = reading;
  const { spies = [], untilMs } = read;
  if (passed.length < read.graph.size) passed = new Uint8Array(read.graph.size);
  for (const spy of spies) passed[spy] = 1;
  const nodes: number[] = [];
  const timesMs: number[] = [];
  for (let report = 0; report < read.nodes.length; report++) {
    const node = read.nodes[report];
    if (passed[node] || !keep(read, report)) continue;
    passed[node] = 1;
    nodes.push(node);
    timesMs.push(read.timesMs[report]);
  }
  passed.fill(0);
  const ranks: number[] = [];
  let leaders = 0;
  for (let first = 0, end = 0; first < nodes.length; first = end) {
    while (end < nodes.length && timesMs[end] === timesMs[first]) end++;
    while (ranks.length < end) ranks.push((first + end - 1) / 2);
    leaders ||= end;
  }
  ranks.push(nodes.length);
  timesMs.push((Number.isFinite(untilMs) ? untilMs : (timesMs.at(-1) ?? originMs ?? 0)) + (stepMs || lagMs / 4));
  const fromMs = originMs ?? timesMs[0];
  const lags = timesMs.map((timeMs) => Math.log1p(Math.max(0, timeMs - fromMs) / lagMs));
  return { nodes, timesMs, lags, ranks, leaders };
}
