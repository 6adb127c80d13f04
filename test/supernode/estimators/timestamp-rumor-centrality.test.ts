import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { randomStream } from '../../../node/random/random.js';
import { timestampRumorCentrality } from '../../../supernode/estimators/timestamp-rumor-centrality.js';
import { InfiniteTree } from '../../../topologies/infinite-tree.js';
import {
  anyTree,
  countByBruteForce,
  credit,
  graphOf,
  lineOf,
  observationOf,
  regularTree,
  STEP_MS,
  scoresOf,
  settingOf,
  tolerance,
  treeOf,
  trickle,
  trickleOnInfiniteTree,
} from './spreads.js';

const scores = (observation, supernodeLinks = () => 1) =>
  scoresOf(timestampRumorCentrality, settingOf(observation.graph, { supernodeLinks }), observation);

describe('timestamp rumor centrality', () => {
  it('equals brute-force counting on small trees, whatever the supernode links and the time of estimation', () => {
    const links = fc.array(fc.nat(3), { minLength: 9, maxLength: 9 });
    const lastSteps = fc.constantFrom(1, 2, 3, 4, 5, 6, Infinity);
    let withSeveralSpreads = 0;
    const property = fc.property(anyTree(9), links, lastSteps, fc.nat(), (tree, thetas, lastStep, seed) => {
      const random = randomStream(seed);
      const supernodeLinks = (node) => thetas[node];
      const reports = trickle(tree, random.integer(tree.size), supernodeLinks, lastStep, random);
      fc.pre(reports.length > 0);
      const found = scores(observationOf(tree, reports, lastStep), supernodeLinks);
      for (let node = 0; node < tree.size; node++) {
        const count = countByBruteForce(tree, node, supernodeLinks, lastStep, reports);
        expect(found.get(node)).toBe(count > 0 ? Math.log(count) : undefined);
        if (count > 1) withSeveralSpreads++;
      }
    });
    fc.assert(property, { seed: 1, numRuns: 600 });
    expect(withSeveralSpreads).toBeGreaterThan(200);
  });

  it('counts on an infinite tree as on a deep finite one, silent candidates included', () => {
    const random = randomStream(2);
    const finite = regularTree(4, 7);
    let unlisted = 0;
    for (let trial = 0; trial < 150; trial++) {
      const lastStep = 2 + (trial % 3);
      const reports = trickle(finite, 0, () => 1, lastStep, random);
      if (reports.length === 0) continue;
      // A node's first neighbour is its parent. Only the paths between reporters are listed.
      const paths = reports.map(([reporter]) => {
        const path = [reporter];
        while (path[0] !== 0) path.unshift(finite.neighbours(path[0])[0]);
        return path;
      });
      const top = paths[0].findLastIndex((node) => paths.every((path) => path.includes(node)));
      const listed = [...new Set(paths.flatMap((path) => path.slice(top)))];
      const parents = listed.map((node, place) => (place === 0 ? -1 : listed.indexOf(finite.neighbours(node)[0])));
      const renumbered = reports.map(([node, step]) => [listed.indexOf(node), step]);

      const expected = scores(observationOf(finite, reports, lastStep));
      const found = scores(observationOf(new InfiniteTree(4, parents), renumbered, lastStep));
      expect([...found.values()].sort()).toEqual([...expected.values()].sort());
      expect(listed.map((_, place) => found.get(place))).toEqual(listed.map((node) => expected.get(node)));
      unlisted += [...found.keys()].filter((node) => node >= listed.length).length;
    }
    expect(unlisted).toBeGreaterThan(100);
  });

  it.each([
    [4, 1, 2000],
    [4, 3, 2000],
    [10, 1, 150],
  ])('sits on the upper bound of Theorem 2 at d = %i, θ = %i, t = d + 1', (d, theta, trials) => {
    const random = randomStream(3);
    let hits = 0;
    for (let trial = 0; trial < trials; trial++) {
      const found = scores(trickleOnInfiniteTree(d, theta, d + 1, random), () => theta);
      expect(Number.isFinite(found.get(0))).toBe(true);
      hits += credit(found, 0);
    }
    const bound = 1 - d / (2 * (theta + d));
    expect(Math.abs(hits / trials - bound)).toBeLessThan(tolerance(bound, trials));
  });

  it.each([
    ['a line of 100,000 nodes', lineOf(100_000)],
    ['a hub with 200 leaves', treeOf(201, () => 0)],
  ])('counts a whole spread on %s', (_, tree) => {
    const reports = trickle(tree, 7, () => 1, Infinity, randomStream(4));
    expect(scores(observationOf(tree, reports)).get(7)).toBeGreaterThanOrEqual(0);
  });

  it('takes the logarithm of a count beyond a double', () => {
    // The hub reports first, then tells 200 unwatched leaves in any order.
    const observation = observationOf(
      treeOf(201, () => 0),
      [[0, 1]],
    );
    expect(scores(observation, (node) => (node === 0 ? 1 : 0)).get(0)).toBeCloseTo(863.231987192, 8);
  });

  it('has no answer for reports that no trickle gives', () => {
    const twice = (first, second) => [first, second].map((step) => [1, step]);
    expect(scores(observationOf(lineOf(3), twice(1, 1), 1), () => 2).size).toBe(0);
    expect(scores(observationOf(lineOf(3), twice(1, 2), 2)).size).toBe(0);
    expect(scores(observationOf(lineOf(3), [], 2)).size).toBe(0);
  });

  it('refuses an endless spread on an infinite tree', () => {
    expect(() => scores(observationOf(new InfiniteTree(3), [[0, 1]]))).toThrow(/--until/);
  });

  it('says where counting is not likelihood', () => {
    const [finite, infinite] = [settingOf(lineOf(3)), settingOf(new InfiniteTree(3))];
    timestampRumorCentrality.prepare(finite);
    timestampRumorCentrality.prepare(infinite);
    expect(finite.notices).toEqual([expect.stringContaining('not maximum likelihood')]);
    expect(infinite.notices).toEqual([]);
  });

  const triangle = graphOf(
    3,
    [0, 1, 2].map((node) => [node, (node + 1) % 3]),
  );
  it.each([
    [/eavesdropper/, { adversary: 'spies' }],
    [/built-in trickle/, { builtIn: undefined }],
    [/some of the links/, { allLinksKnown: false }],
    [/cycles/, { graph: triangle }],
    [/from the broadcast/, { startKnown: false }],
    [/no latency/, { idealNetwork: false }],
    [/half a step/, { step: { ms: STEP_MS, firstReportsOnGrid: true, allReportsOnGrid: false } }],
    [/first timestamp/, { allTimestamps: false }],
  ])('objects with %s', (reason, changes) => {
    expect(timestampRumorCentrality.objection(settingOf(new InfiniteTree(3)))).toBeUndefined();
    expect(timestampRumorCentrality.objection(settingOf(lineOf(3), changes))).toMatch(reason);
  });
});
