import { describe, expect, it } from 'vitest';
import { randomStream } from '../../../node/random/random.js';
import { rumorCentrality } from '../../../supernode/estimators/rumor-centrality.js';
import { reportingCentralityLimit } from '../../../supernode/theory.js';
import { InfiniteTree } from '../../../topologies/infinite-tree.js';
import {
  credit,
  diffusion,
  graphOf,
  lineOf,
  listing,
  observationOf,
  scoresOf,
  settingOf,
  tolerance,
  treeOf,
} from './spreads.js';

const upTo = (size) => [...Array(size).keys()];
const ringOf = (size, ...more) => graphOf(size, [...upTo(size).map((node) => [node, (node + 1) % size]), ...more]);
const scores = (graph, holders, seed = 1, setting = settingOf(graph, { adversary: 'snapshot' })) => {
  const reports = holders.map((node) => [node, 1]);
  return scoresOf(rumorCentrality, setting, observationOf(graph, reports, 1), seed);
};
const orders = (...args) => [...scores(...args).values()].map((score) => Number(Math.exp(score).toFixed(6)));

describe('rumor centrality', () => {
  // 2 - 0 - 1 - 3, and 1 - 4. From 1 the subtrees hold 5, 2, 1, 1 and 1 nodes: 5! / 10 = 12 orders.
  const parents = [-1, 0, 0, 1, 1];
  it.each([
    ['a finite tree', treeOf(7, (node) => parents[node] ?? 2)],
    ['an infinite tree', new InfiniteTree(4, parents)],
  ])('matches a tree worked by hand, as part of %s', (_, graph) => {
    expect(orders(graph, upTo(5))).toEqual([8, 12, 2, 3, 3]);
  });

  it('handles no holder, one, and holders that are not connected', () => {
    expect(orders(lineOf(3), [])).toEqual([]);
    expect(orders(lineOf(3), [1])).toEqual([1]);
    expect(orders(lineOf(3), [0, 2])).toEqual([]);
  });

  it('gives binomial coefficients on a line of 100,000 nodes, with exact ties', () => {
    const found = scores(lineOf(100_000), upTo(100_000));
    expect(found.get(0)).toBe(0);
    expect(found.get(2)).toBeCloseTo(Math.log((99_999 * 99_998) / 2), 7);
    expect(upTo(100_000).every((node) => found.get(node) === found.get(99_999 - node))).toBe(true);
    expect(credit(found, 50_000)).toBe(0.5);
  });

  it('approaches C_d under diffusion', () => {
    const random = randomStream(1);
    const trials = 1500;
    let hits = 0;
    for (let trial = 0; trial < trials; trial++) {
      const grown = new InfiniteTree(4);
      const holders = [0];
      for (const [, peer] of diffusion(grown, 0, 0, random)) if (holders.push(peer) === 101) break;
      hits += credit(scores(listing(grown, holders).graph, upTo(101)), 0);
    }
    const limit = reportingCentralityLimit(4);
    expect(Math.abs(hits / trials - limit)).toBeLessThan(tolerance(limit, trials));
  });

  it('uses breadth-first trees on cycles, and gives notice of that and of a snapshot taken too late', () => {
    const setting = settingOf(ringOf(5), { adversary: 'snapshot' });
    expect(orders(setting.graph, upTo(5), 1, setting)).toEqual([6, 6, 6, 6, 6]);
    expect(setting.notices).toEqual([expect.stringContaining('breadth-first'), expect.stringContaining('earlier')]);
  });

  it('draws evenly among breadth-first trees', () => {
    // From 0, node 2 hangs from 1 (8 orders, as 1 also has a leaf) or from 3 (6 orders).
    const graph = graphOf(5, [...upTo(4).map((node) => [node, (node + 1) % 4]), [1, 4]]);
    const draws = upTo(400).map((seed) => orders(graph, upTo(5), seed)[0]);
    expect(new Set(draws)).toEqual(new Set([6, 8]));
    expect(Math.abs(draws.filter((count) => count === 6).length / 400 - 0.5)).toBeLessThan(tolerance(0.5, 400));
  });

  it('refuses a search from each of 100,000 holders', () => {
    expect(() => scores(ringOf(100_000), upTo(100_000))).toThrow(/snapshot earlier/);
  });

  it('objects to other adversaries and unknown links', () => {
    const objection = (changes) => rumorCentrality.objection(settingOf(ringOf(3), changes));
    expect(objection({ adversary: 'snapshot' })).toBeUndefined();
    expect(objection({})).toMatch(/snapshot:at=/);
    expect(objection({ adversary: 'snapshot', allLinksKnown: false })).toMatch(/every link/);
  });
});
