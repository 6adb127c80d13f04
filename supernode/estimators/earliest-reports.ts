import type { Observation } from '../observation.js';

export type Reports = Pick<Observation, 'nodes' | 'timesMs' | 'heardBy' | 'untilMs'>;

/**
 * What `--until reports:limit` would have left: the reports until so many servers have announced, or so many spies
 * were reached. Ties with the last are kept.
 */
export function earliestReports(reports: Reports, limit: number): Reports {
  const { nodes, timesMs, heardBy } = reports;
  const witnesses = new Set<number>();
  let end = 0;
  while (end < nodes.length && witnesses.size < limit) witnesses.add((heardBy ?? nodes)[end++]);
  if (witnesses.size < limit) return reports;
  const untilMs = timesMs[end - 1];
  while (timesMs[end] === untilMs) end++;
  return { nodes: nodes.slice(0, end), timesMs: timesMs.slice(0, end), heardBy: heardBy?.slice(0, end), untilMs };
}
