import type { Observation } from '../../observation.js';

/** The nodes that reported first, each once, in order of time. */
export interface EarliestReports {
  readonly nodes: number[];
  readonly timesMs: number[];
  /** Every other node was silent up to this time. `Infinity` when none of them ever reported. */
  readonly untilMs: number;
}

/** What `--until reports:limit` would have left of an observation: ties with the last report are kept. */
export function earliestReports(
  observation: Pick<Observation, 'nodes' | 'timesMs' | 'untilMs'>,
  limit: number,
): EarliestReports {
  const seen = new Set<number>();
  const timesMs: number[] = [];
  let { untilMs } = observation;
  for (let report = 0; report < observation.nodes.length; report++) {
    const timeMs = observation.timesMs[report];
    if (seen.size >= limit && timeMs > untilMs) break;
    if (seen.has(observation.nodes[report])) continue;
    seen.add(observation.nodes[report]);
    timesMs.push(timeMs);
    if (seen.size === limit) untilMs = timeMs;
  }
  return { nodes: [...seen], timesMs, untilMs };
}
