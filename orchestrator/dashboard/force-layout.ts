import { UndirectedGraph } from 'graphology';
import forceAtlas2 from 'graphology-layout-forceatlas2';
import { randomStream } from '../../node/random/random.js';
import type { Topology } from '../../topologies/graph.js';
import type { Positions } from './protocol.js';

const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));
/** Iterations times nodes: a few seconds' work. */
const BUDGET = 400_000;

// The package's types describe an ES module, and its code is CommonJS.
const layOut = forceAtlas2 as unknown as typeof forceAtlas2.default;

/** ForceAtlas2 brings neighbours together. The nodes are then evened out over a disc, so that each can be clicked. */
export function forceLayout(topology: Topology): Positions {
  const { size } = topology;
  const random = randomStream(0, 'layout');
  const graph = new UndirectedGraph();
  for (let node = 0; node < size; node++) graph.addNode(node, { x: 100 * random.uniform(), y: 100 * random.uniform() });
  topology.dialers.forEach((dialer, link) => void graph.addEdge(dialer, topology.listeners[link]));
  const places = layOut(graph, {
    iterations: Math.max(5, Math.min(400, Math.floor(BUDGET / size))),
    settings: { ...layOut.inferSettings(size), barnesHutOptimize: size > 500, barnesHutTheta: 1, slowDown: 2 },
  });
  return evenOut(Array.from({ length: size }, (_, node) => ({ node, ...places[node] })));
}

interface Position {
  readonly node: number;
  readonly x: number;
  readonly y: number;
}

/** Gives each point a seed of a sunflower. Both sets are halved alike, again and again, so near points stay near. */
function evenOut(points: Position[]): Positions {
  const x = new Array<number>(points.length);
  const y = new Array<number>(points.length);
  const seeds = points.map((_, node) => {
    const radius = Math.sqrt(node + 0.5);
    return { node, x: radius * Math.cos(node * GOLDEN_ANGLE), y: radius * Math.sin(node * GOLDEN_ANGLE) };
  });
  const match = (some: Position[], their: Position[], axis: 'x' | 'y'): void => {
    if (some.length === 1) {
      x[some[0].node] = their[0].x;
      y[some[0].node] = their[0].y;
      return;
    }
    for (const set of [some, their]) set.sort((a, b) => a[axis] - b[axis]);
    const half = some.length >> 1;
    const other = axis === 'x' ? 'y' : 'x';
    match(some.slice(0, half), their.slice(0, half), other);
    match(some.slice(half), their.slice(half), other);
  };
  match(points, seeds, 'x');
  return { x, y };
}
