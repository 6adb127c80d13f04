import { expect, it } from 'vitest';
import { InfiniteTree } from '../../topologies/infinite-tree.js';
import {
  components,
  disconnection,
  hopDistances,
  isForest,
  regularDegree,
  summarize,
} from '../../topologies/measures.js';
import { topologyOf } from './helpers.js';

const links = (text) => text.split(' ').map((link) => [...link].map(Number));
const forest = topologyOf(6, links('01 12 43'));
const triangle = topologyOf(3, links('01 12 20'));

it('numbers components, around impassable nodes too', () => {
  expect([...components(forest)]).toEqual([0, 0, 0, 1, 1, 2]);
  expect([...components(forest, (node) => node !== 1)]).toEqual([0, -1, 1, 2, 2, 3]);
});

it('tells forests and regular graphs', () => {
  const graphs = [forest, triangle, topologyOf(5, links('01 12 20')), topologyOf(1, []), new InfiniteTree(4)];
  expect(graphs.map(isForest)).toEqual([true, false, false, true, true]);
  expect(graphs.map(regularDegree)).toEqual([undefined, 2, undefined, 0, 4]);
});

it('counts hops', () => {
  expect([...hopDistances(forest, 2)]).toEqual([2, 1, 0, -1, -1, -1]);
});

it('summarizes', () => {
  expect(summarize(forest)).toEqual({
    nodes: 6,
    links: 3,
    linkKinds: { ordinary: 3, reconcile: 0, 'block-relay-only': 0 },
    components: 3,
    largestComponent: 3,
    isolated: 1,
    degree: { min: 0, median: 1, mean: 1, max: 2 },
    withoutOutbound: 3,
  });
  expect(summarize(topologyOf(4, links('01 12 23'))).degree.median).toBe(1.5);
});

it('warns of a graph in pieces or without links, and of no other', () => {
  const path = topologyOf(4, [
    [0, 1],
    [1, 2],
    [2, 3],
  ]);
  expect(disconnection(path)).toBeUndefined();
  expect(disconnection(path, (node) => node !== 1)).toEqual({
    components: 2,
    warning: expect.stringContaining('2 pieces, the largest with 2 of 3 nodes'),
  });
  expect(disconnection(topologyOf(1, []))?.warning).toContain('no links');
});
