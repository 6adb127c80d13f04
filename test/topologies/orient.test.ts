import { expect, it } from 'vitest';
import { lineGraph, regularGraph } from '../../topologies/generators.js';
import { orientBalanced } from '../../topologies/orient.js';
import { outDegrees, pairs, seeded, topologyOf } from './helpers.js';

const squares = (counts) => counts.reduce((sum, count) => sum + count * count, 0);
const zeros = (counts) => counts.filter((count) => count === 0).length;

it('is as even as the best of all orientations, and leaves as few nodes without a link to dial', () => {
  const uniform = seeded();
  for (let trial = 0; trial < 200; trial++) {
    const n = 1 + (trial % 9);
    const links = [];
    for (let one = 0; one < n; one++) {
      for (let other = 0; other < one; other++) if (links.length < 11 && uniform() < 0.45) links.push([one, other]);
    }
    const all = Array.from({ length: 2 ** links.length }, (_, choice) => {
      const counts = new Array(n).fill(0);
      for (const [link, ends] of links.entries()) counts[ends[(choice >> link) & 1]]++;
      return counts;
    });
    const graph = topologyOf(n, links);
    const balanced = orientBalanced(graph, uniform);
    expect(pairs(balanced)).toEqual(pairs(graph));
    expect(squares(outDegrees(balanced))).toBe(Math.min(...all.map(squares)));
    expect(zeros(outDegrees(balanced))).toBe(Math.min(...all.map(zeros)));
  }
});

it('has each node of a regular graph dial half of its links', () => {
  expect(new Set(outDegrees(orientBalanced(regularGraph(5000, 8, seeded()), seeded())))).toEqual(new Set([4]));
});

it('leaves one node of a long line without a link to dial', () => {
  expect(zeros(outDegrees(orientBalanced(lineGraph(20_000, seeded()), seeded())))).toBe(1);
});
