import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { randomStream } from '../../../node/random/random.js';
import { reportingCentrality } from '../../../supernode/estimators/reporting-centrality.js';
import { InfiniteTree } from '../../../topologies/infinite-tree.js';
import {
  anyTree,
  diffusion,
  graphOf,
  lineOf,
  listing,
  observationOf,
  scoresOf,
  settingOf,
  tolerance,
} from './spreads.js';

const named = (observation) => [...scoresOf(reportingCentrality, settingOf(observation.graph), observation).keys()];
const reportsFrom = (nodes) => nodes.map((node, place) => [node, place + 1]);
const centres = (graph, reporters) => named(observationOf(graph, reportsFrom(reporters), 1000));

describe('reporting centrality', () => {
  it('follows its definition on trees, and counts a node that reports twice once', () => {
    const property = fc.property(anyTree(20), fc.array(fc.nat(), { minLength: 1 }), (tree, draws) => {
      const reporters = draws.map((draw) => draw % tree.size);
      const beyond = (from, node) =>
        [...tree.neighbours(node)].reduce(
          (sum, next) => sum + (next === from ? 0 : beyond(node, next)),
          Number(reporters.includes(node)),
        );
      const expected = [...Array(tree.size).keys()].filter((node) =>
        tree.neighbours(node).every((next) => beyond(node, next) < new Set(reporters).size / 2),
      );
      expect(centres(tree, reporters)).toEqual(expected);
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });

  it('has no answer for an even split or no reports, and runs on a line of 100,000 nodes', () => {
    const line = lineOf(100_000);
    expect(centres(line, [0, 99_999])).toEqual([]);
    expect(centres(line, [])).toEqual([]);
    expect(centres(line, [0, 99_999, 70_000])).toEqual([70_000]);
  });

  it('counts the spies reached, and never names one', () => {
    const star = graphOf(
      5,
      [1, 2, 3, 4].map((leaf) => [0, leaf]),
    );
    const told = (spies) => spies.map((spy) => [0, spy, spy]);
    expect(named(observationOf(star, told([1, 2, 3]), 9, [1, 2, 3]))).toEqual([0]);
    expect(named(observationOf(star, told([1, 2]), 9, [1, 2, 3]))).toEqual([]);
    expect(named(observationOf(star, told([1]), 9, [1, 2, 3]))).toEqual([]);
  });

  it('finds about a quarter of sources at d = 3 after 101 reports of diffusion', () => {
    const random = randomStream(1);
    const trials = 1500;
    let hits = 0;
    for (let trial = 0; trial < trials; trial++) {
      const grown = new InfiniteTree(3);
      const reporters = [];
      for (const [node, peer] of diffusion(grown, 0, 1, random)) if (peer < 0 && reporters.push(node) === 101) break;
      const { graph, numbers } = listing(grown, reporters);
      const renumbered = reporters.map((node) => numbers.get(node));
      if (centres(graph, renumbered)[0] === 0) hits++;
    }
    expect(Math.abs(hits / trials - 0.2571)).toBeLessThan(tolerance(0.2571, trials, 10_000));
  });

  it('says once that a whole spread tells it nothing', () => {
    const setting = settingOf(lineOf(3));
    const estimate = reportingCentrality.prepare(setting);
    estimate(observationOf(setting.graph, reportsFrom([0, 1, 2]), 5));
    expect(setting.notices).toEqual([]);
    estimate(observationOf(setting.graph, reportsFrom([0, 1, 2])));
    estimate(observationOf(setting.graph, reportsFrom([2, 1, 0])));
    expect(setting.notices).toEqual([expect.stringContaining('--until')]);
  });

  it('objects to cycles, a snapshot and unknown links', () => {
    const objection = (changes) => reportingCentrality.objection(settingOf(new InfiniteTree(3), changes));
    const links = [0, 1, 2].map((node) => [node, (node + 1) % 3]);
    expect(objection({ adversary: 'spies', startKnown: false })).toBeUndefined();
    expect(objection({ graph: graphOf(3, links) })).toMatch(/cycles/);
    expect(objection({ adversary: 'snapshot' })).toMatch(/rumor-centrality/);
    expect(objection({ allLinksKnown: false })).toMatch(/some of the links/);
  });
});
