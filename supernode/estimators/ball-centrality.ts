import type { Graph } from '../../topologies/graph.js';
import { type Estimate, type Estimator, EstimatorError, type Knowledge } from '../estimator.js';
import { firstReports } from '../suspects.js';
import { Deadlines } from './deadlines.js';
import { hasCycles, NEEDS_START_TIME, NEEDS_WHOLE_GRAPH } from './fit.js';

const NEEDS_STEPS = 'it counts hops in steps, and this policy has none. Use trickle, or first-timestamp.';

/** The nodes within `radius` hops of `centre`, and per node its hops from there: `Infinity` outside. */
function ballAround(graph: Graph, centre: number, radius: number): { nodes: number[]; hops: Float32Array } {
  const hops = new Float32Array(graph.size).fill(Number.POSITIVE_INFINITY);
  const nodes = [centre];
  hops[centre] = 0;
  for (const node of nodes) {
    if (hops[node] >= radius) break;
    for (const neighbour of graph.neighbours(node)) {
      if (hops[neighbour] !== Infinity) continue;
      hops[neighbour] = hops[node] + 1;
      nodes.push(neighbour);
    }
  }
  return { nodes, hops };
}

/** The intersection of balls on any finite graph. `radii` is by centre, the smallest first. */
function intersectBalls(graph: Graph, radii: ReadonlyMap<number, number>): number[] {
  const [smallest, ...others] = radii;
  if (!smallest || smallest[1] < 0) return [];
  const { hops: fromFirst, nodes } = ballAround(graph, smallest[0], Number.POSITIVE_INFINITY);
  let inside = nodes.filter((node) => fromFirst[node] <= smallest[1]);
  // A ball that holds the whole of the smallest one rules out nothing.
  const telling = others.filter(([centre, radius]) => fromFirst[centre] + smallest[1] > radius);

  // Small balls rule out most. Once few nodes are left, it is cheaper to search from each of those.
  let searched = 0;
  for (; searched < telling.length && searched < inside.length; searched++) {
    const { hops } = ballAround(graph, ...telling[searched]);
    inside = inside.filter((node) => hops[node] !== Infinity);
  }
  const rest = telling.slice(searched);
  if (rest.length === 0) return inside;
  return inside.filter((node) => {
    const { hops } = ballAround(graph, node, rest[rest.length - 1][1]);
    return rest.every(([centre, radius]) => hops[centre] <= radius);
  });
}

/** The nodes within τ − 1 hops of every reporter, where τ is the step of its first report. They all tie. */
export const ballCentrality: Estimator = {
  name: 'ball-centrality',

  objection(knowledge: Knowledge): string | undefined {
    if (!knowledge.evidence.timestamps) return 'a snapshot holds no timestamps. Use rumor-centrality.';
    if (!knowledge.step) return NEEDS_STEPS;
    if (knowledge.probes && knowledge.builtIn?.name !== 'trickle') {
      return 'it counts hops in steps, and a probe may be served between them. Use learned, or first-timestamp.';
    }
    if (!knowledge.startKnown) return NEEDS_START_TIME;
    return knowledge.allLinksKnown ? undefined : NEEDS_WHOLE_GRAPH;
  },

  prepare(knowledge: Knowledge): Estimate {
    const { step } = knowledge;
    if (!step) throw new EstimatorError(`ball-centrality does not fit: ${NEEDS_STEPS}`);
    if (!step.allReportsOnGrid) {
      knowledge.notice(
        'Latency or lateness delays reports, so the balls of ball-centrality are wider than they need be.',
      );
    }
    if (knowledge.builtIn?.name !== 'trickle') {
      knowledge.notice('ball-centrality assumes that every node waits at least one step before it announces.');
    }
    const cycles = hasCycles(knowledge);
    return (observation) => {
      const { graph } = observation;
      const first = firstReports(observation);
      const radii = new Map(first.nodes.map((node, place) => [node, Math.round(first.timesMs[place] / step.ms) - 1]));
      const inside = cycles ? intersectBalls(graph, radii) : new Deadlines(graph, radii, true).candidates;
      const spies = new Set(observation.spies);
      const nodes = inside.filter((node) => !spies.has(node));
      return { nodes, scores: new Uint8Array(nodes.length).fill(1) };
    };
  },
};
