import { describe, expect, it } from 'vitest';
import { bitcoinGraph, lineGraph, regularGraph, treeGraph } from '../../topologies/generators.js';
import { ORDINARY, TopologyError } from '../../topologies/graph.js';
import { components, hopDistances, isForest, regularDegree, summarize } from '../../topologies/measures.js';
import { orientBalanced } from '../../topologies/orient.js';
import { arrows, isSimple, outDegrees, pairs, seeded } from './helpers.js';

describe('regularGraph', () => {
  it('builds every possible small graph and refuses the rest', () => {
    for (let n = 1; n <= 20; n++) {
      for (let d = 0; d <= n; d++) {
        if (d === n || (n * d) % 2 === 1) {
          expect(() => regularGraph(n, d, seeded())).toThrow(`No regular graph has n=${n} and d=${d}`);
          continue;
        }
        const graph = regularGraph(n, d, seeded(n));
        expect([graph.size, regularDegree(graph), isSimple(graph)]).toEqual([n, d, true]);
      }
    }
  });

  it('draws two triangles about as often as a uniform choice does: 10 of the 70 graphs', () => {
    const uniform = seeded();
    const graphs = Array.from({ length: 5000 }, () => regularGraph(6, 2, uniform));
    expect(new Set(graphs.map((graph) => pairs(graph).sort().join())).size).toBe(70);
    const share = graphs.filter((graph) => components(graph).includes(1)).length / graphs.length;
    expect(Math.abs(share - 1 / 7)).toBeLessThan(0.04);
  });

  it('builds a large connected graph in which either end dials', () => {
    const graph = regularGraph(100_000, 8, seeded());
    expect(summarize(graph)).toMatchObject({ links: 400_000, components: 1, degree: { min: 8, max: 8 } });
    const upwards = graph.dialers.filter((dialer, link) => dialer < graph.listeners[link]).length;
    expect(upwards / graph.links).toBeCloseTo(0.5, 2);
  });

  it('depends on the seed alone', () => {
    expect(arrows(regularGraph(20, 3, seeded(1)))).toEqual(arrows(regularGraph(20, 3, seeded(1))));
    expect(arrows(regularGraph(20, 3, seeded(1)))).not.toEqual(arrows(regularGraph(20, 3, seeded(2))));
  });
});

describe('bitcoinGraph', () => {
  it.each([0, 1, 8])('has every node dial %i peers', (outbound) => {
    const graph = bitcoinGraph(500, seeded(), outbound);
    expect([new Set(outDegrees(graph)), isSimple(graph)]).toEqual([new Set([outbound]), true]);
  });

  it('keeps to the cap', () => {
    expect(summarize(bitcoinGraph(500, seeded(), 8, 16)).degree.max).toBe(16);
  });

  it.each([1, 2, 9])('links everyone when %i nodes are too few', (n) => {
    expect(regularDegree(bitcoinGraph(n, seeded()))).toBe(n - 1);
  });
});

it.each([
  [0, 0, 1],
  [1, 1, 2],
  [2, 3, 7],
  [4, 0, 1],
  [4, 1, 5],
  [4, 5, 485],
])('the tree with d=%i and depth=%i has %i nodes', (d, depth, size) => {
  const tree = treeGraph(d, depth, seeded());
  expect([tree.size, tree.links, isForest(tree)]).toEqual([size, size - 1, true]);
  for (const [node, hops] of hopDistances(tree, 0).entries()) {
    expect(tree.degree(node)).toBe(hops < depth ? d : Math.min(depth, 1));
  }
});

it('lines up nodes in order', () => {
  expect(lineGraph(1, seeded()).labels).toEqual(['0']);
  expect(pairs(lineGraph(4, seeded()))).toEqual(['0~1', '1~2', '2~3']);
});

it.each([
  [() => regularGraph(0, 0, seeded()), 'n must be a whole number, 1 or more'],
  [() => regularGraph(10, 2.5, seeded()), 'd must be a whole number'],
  [() => regularGraph(100_000, 1000, seeded()), '5,000,000 links'],
  [() => bitcoinGraph(0, seeded()), 'n must be'],
  [() => bitcoinGraph(100, seeded(), 8, 10), 'Raise max to 16'],
  [() => treeGraph(1, 2, seeded()), 'No tree'],
  [() => treeGraph(4, 1e9, seeded()), '1,000,000 nodes'],
  [() => lineGraph(0, seeded()), 'n must be'],
  [() => lineGraph(1e12, seeded()), '1,000,000 nodes'],
])('refuses %s', (generate, message) => {
  expect(generate).toThrow(TopologyError);
  expect(generate).toThrow(message);
});

it('adds reconcile links to the graph that the same seed gives without them', () => {
  const [plain, both] = [0, 4].map((reconcile) => bitcoinGraph(200, seeded(), 8, 125, reconcile));
  expect(plain.kinds).toBeUndefined();
  expect(arrows(both).filter((_, link) => both.kinds[link] === ORDINARY)).toEqual(arrows(plain));
  expect([isSimple(both), new Set(outDegrees(both))]).toEqual([true, new Set([12])]);
  expect(summarize(both).linkKinds).toEqual({ ordinary: 1600, reconcile: 800, 'block-relay-only': 0 });
  expect(orientBalanced(both, seeded()).kinds).toEqual(both.kinds);
  expect(summarize(bitcoinGraph(200, seeded(), 8, 24, 4)).degree.max).toBe(24);
  expect(() => bitcoinGraph(200, seeded(), 8, 23, 4)).toThrow('Raise max to 24');
});
