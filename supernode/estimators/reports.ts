import type { Suspects } from '../estimator.js';
import type { Observation } from '../observation.js';

export const NO_ANSWER: Suspects = { nodes: [], scores: [] };

/** Each node that reported, once, with the time of its first report. The earliest comes first. */
export function firstReports(
  { nodes, timesMs }: Observation,
  except: Iterable<number> = [],
): { nodes: number[]; timesMs: number[] } {
  let highest = 0;
  for (let report = 0; report < nodes.length; report++) highest = Math.max(highest, nodes[report]);
  const passed = new Uint8Array(highest + 1);
  for (const node of except) if (node <= highest) passed[node] = 1;
  const first = { nodes: [] as number[], timesMs: [] as number[] };
  for (let report = 0; report < nodes.length; report++) {
    if (passed[nodes[report]]) continue;
    passed[nodes[report]] = 1;
    first.nodes.push(nodes[report]);
    first.timesMs.push(timesMs[report]);
  }
  return first;
}

/** The honest reporters, earliest first, each scored by minus its first time: to the nearest `stepMs`, if given. */
export function rankByFirstReport(observation: Observation, stepMs?: number): Suspects {
  const { nodes, timesMs } = firstReports(observation, observation.spies);
  const rounded = stepMs === undefined ? timesMs : timesMs.map((timeMs) => Math.round(timeMs / stepMs) * stepMs);
  // Negating a time of 0 would give -0.
  return { nodes, scores: rounded.map((timeMs) => 0 - timeMs) };
}
