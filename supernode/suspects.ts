import type { Suspects } from './estimator.js';
import { type Observation, VIA_PROBE } from './observation.js';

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
  const { timesMs: measured, via, spies } = observation;
  // A probe is answered at once, and not in a step.
  const rounded = (step: number): Float64Array =>
    measured.map((timeMs, report) => (via?.[report] === VIA_PROBE ? timeMs : Math.round(timeMs / step) * step));
  const { nodes, timesMs } = firstReports({ ...observation, timesMs: stepMs ? rounded(stepMs) : measured }, spies);
  // Negating a time of 0 would give -0.
  return { nodes, scores: timesMs.map((timeMs) => 0 - timeMs) };
}

/** Far above the rounding that the order of a sum causes, and far below any real difference. */
const TIE_TOLERANCE = 1e-9;

/**
 * Turns the weights of `nodes` into probabilities. Nodes of weight 0 are left out. Weights that differ only by
 * rounding come out equal, so that symmetric nodes tie whatever their numbers.
 */
export function toProbabilities(nodes: ArrayLike<number>, weights: Float64Array): Suspects {
  if (!weights.every(Number.isFinite)) throw new RangeError('An estimator computed a weight that is not finite.');
  const levels = new Map<number, number>();
  let level = 0;
  let total = 0;
  for (const weight of weights.slice().sort()) {
    if (weight > level * (1 + TIE_TOLERANCE)) level = weight;
    else if (weight !== level) levels.set(weight, level);
    total += level;
  }
  const suspects = { nodes: [] as number[], scores: [] as number[] };
  weights.forEach((weight, place) => {
    if (weight <= 0) return;
    suspects.nodes.push(nodes[place]);
    suspects.scores.push((levels.get(weight) ?? weight) / total);
  });
  return suspects;
}

/** Where a node stands: how many suspects score higher, and how many the same, itself included. */
export interface Position {
  readonly above: number;
  /** 0 for a node that is not a suspect. */
  readonly tied: number;
}

export function positionOf({ nodes, scores }: Suspects, node: number): Position {
  let place = 0;
  while (place < nodes.length && nodes[place] !== node) place++;
  if (place === nodes.length) return { above: nodes.length, tied: 0 };
  let above = 0;
  let tied = 0;
  for (let other = 0; other < scores.length; other++) {
    if (scores[other] > scores[place]) above++;
    else if (scores[other] === scores[place]) tied++;
  }
  return { above, tied };
}

/** The chance of being among the first `places` when ties are broken at random. For one place, that is detection. */
export function creditOf({ above, tied }: Position, places = 1): number {
  return tied === 0 ? 0 : Math.min(1, Math.max(0, places - above) / tied);
}

/** The nodes that share the top score. */
export function leadersOf({ nodes, scores }: Suspects): number[] {
  let leaders: number[] = [];
  let best = Number.NEGATIVE_INFINITY;
  for (let place = 0; place < nodes.length; place++) {
    if (scores[place] > best) {
      best = scores[place];
      leaders = [];
    }
    if (scores[place] === best) leaders.push(nodes[place]);
  }
  return leaders;
}

/** The first `count` suspects, best first. Ties keep the estimator's order. */
export function topSuspects({ nodes, scores }: Suspects, count: number): { node: number; score: number }[] {
  const top: { node: number; score: number }[] = [];
  for (let place = 0; place < nodes.length; place++) {
    let at = top.length;
    while (at > 0 && top[at - 1].score < scores[place]) at--;
    if (at >= count) continue;
    top.splice(at, 0, { node: nodes[place], score: scores[place] });
    if (top.length > count) top.pop();
  }
  return top;
}
