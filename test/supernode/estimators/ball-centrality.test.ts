import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { randomStream } from '../../../node/random/random.js';
import { ballCentrality } from '../../../supernode/estimators/ball-centrality.js';
import { InfiniteTree } from '../../../topologies/infinite-tree.js';
import { anyTree, graphOf, lineOf, observationOf, STEP_MS, scoresOf, settingOf, trickle } from './spreads.js';

const inside = (graph, reports, spies = undefined) => {
  const scores = scoresOf(ballCentrality, settingOf(graph), observationOf(graph, reports, Infinity, spies));
  return [...scores.keys()].sort((a, b) => a - b);
};

function byDefinition(graph, reports) {
  const balls = reports.map(([centre, step]) => {
    let ball = new Set(step > 0 ? [centre] : []);
    for (let hop = 1; hop < step; hop++) ball = new Set([...ball].flatMap((node) => [node, ...graph.neighbours(node)]));
    return ball;
  });
  return [...Array(graph.size).keys()].filter((node) => balls.every((ball) => ball.has(node)));
}

describe('ball centrality', () => {
  it('intersects balls of radius τ − 1, and leaves out spies', () => {
    const reports = [
      [4, 2, 5],
      [2, 3, 1],
    ];
    expect(inside(lineOf(9), reports)).toEqual([3, 4]);
    expect(inside(lineOf(9), reports, [1, 3, 5])).toEqual([4]);
    expect(inside(lineOf(9), [])).toEqual([]);
  });

  const pairs = fc.array(fc.tuple(fc.nat(99), fc.nat(99)), { minLength: 1, maxLength: 14, size: 'max' });
  const anyGraph = pairs.map((ends) => {
    const links = ends.map(([a, b]) => [a % 10, b % 10].sort()).filter(([a, b]) => a !== b);
    return graphOf(10, [...new Map(links.map((link) => [String(link), link])).values()]);
  });
  it.each([
    ['trees', anyTree(25)],
    ['graphs with cycles or several parts', anyGraph],
  ])('follows its definition on %s', (_, graphs) => {
    const property = fc.property(graphs, pairs, fc.nat(4), (graph, draws, earliest) => {
      const reports = draws.map(([node, step]) => [node % graph.size, earliest + (step % 4)]);
      expect(inside(graph, reports)).toEqual(byDefinition(graph, reports));
    });
    fc.assert(property, { seed: 1, numRuns: 1500 });
  });

  it('reaches into the silent part of an infinite tree, but not for millions of nodes', () => {
    expect(inside(new InfiniteTree(4), [[0, 4]])).toHaveLength(1 + 4 + 12 + 36);
    expect(() => inside(new InfiniteTree(16), [[0, 9]])).toThrow(/million.*--until/);
  });

  it('finds the source on a line of 100,000 nodes', () => {
    const line = lineOf(100_000);
    const found = inside(
      line,
      trickle(line, 30_000, () => 1, Infinity, randomStream(1)),
    );
    expect(found).toContain(30_000);
    expect(found.length).toBeLessThanOrEqual(5);
  });

  it.each([
    [{ adversary: 'snapshot' }, /no timestamps/],
    [{ step: undefined }, /policy has none/],
    [{ startKnown: false }, /from the broadcast/],
    [{ allLinksKnown: false }, /some of the links/],
  ])('objects to %o', (changes, reason) => {
    expect(ballCentrality.objection(settingOf(lineOf(3)))).toBeUndefined();
    expect(ballCentrality.objection(settingOf(lineOf(3), changes))).toMatch(reason);
  });

  it('says what late reports and an unknown policy mean for it', () => {
    const step = { ms: STEP_MS, firstReportsOnGrid: true, allReportsOnGrid: false };
    const setting = settingOf(lineOf(3), { step, builtIn: undefined });
    ballCentrality.prepare(setting);
    expect(setting.notices).toEqual([expect.stringContaining('wider'), expect.stringContaining('one step')]);
  });
});
