import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { randomStream } from '../../../node/random/random.js';
import { Grid } from '../../../supernode/estimators/posterior/grid.js';
import { posterior } from '../../../supernode/estimators/posterior.js';
import { InfiniteTree } from '../../../topologies/infinite-tree.js';
import { posteriorByIntegration } from './integration.js';
import { againstFirstTimestamp } from './scored.js';
import { anyTree, graphOf, lineOf, observationOf, STEP_MS, scoresOf, settingOf, treeOf } from './spreads.js';

const underDiffusion = (graph, changes) =>
  settingOf(graph, { builtIn: { name: 'diffusion', params: {} }, step: undefined, ...changes });

/** Times are in mean delays. */
const seen = (graph, reports, horizon, spies) => ({
  ...observationOf(graph, reports, 0, spies),
  untilMs: horizon * STEP_MS,
});

const total = (scores) => [...scores.values()].reduce((a, b) => a + b, 0);
const linksOf = (graph) => Array.from(graph.dialers, (dialer, link) => [dialer, graph.listeners[link]]);
const worstError = (scores, expected) =>
  Math.max(...expected.map((chance, node) => Math.abs((scores.get(node) ?? 0) - chance)));

const star = treeOf(6, () => 0);
const fork = treeOf(6, (node) => [0, 0, 0, 1, 1, 0][node]);

describe('posterior against numerical integration', () => {
  const cases = [
    { name: 'a line', tree: lineOf(4), links: [1, 1, 1, 1], times: [1.9, 0.6, 0.9, 2.4], horizon: 2.4 },
    { name: 'a star with silent leaves', tree: star, links: [1, 1, 1, 1, 1, 1], times: [0.8, 0.5, 1.1], horizon: 1.5 },
    { name: 'uneven θ', tree: fork, links: [0, 4, 1, 2, 0, 1], times: [undefined, 0.7, 0.5, 1.2], horizon: 1.2 },
  ];
  const check = ({ tree, links, times, horizon }, startKnown, graph = tree) => {
    const reports = times.flatMap((time, node) => (time === undefined ? [] : [[node, time]]));
    const setting = underDiffusion(graph, { startKnown, supernodeLinks: (node) => links[node] ?? 0 });
    const watches = links.map((count, node) => [[count, times[node]]]);
    const scores = scoresOf(posterior, setting, seen(graph, reports, horizon));
    const onTree = links.reduce((sum, _, node) => sum + (scores.get(node) ?? 0), 0);
    const shares = new Map([...scores].map(([node, score]) => [node, score / onTree]));
    return worstError(shares, posteriorByIntegration(tree, watches, horizon, startKnown));
  };

  it.each(cases)('agrees on $name', (example) => {
    expect(check(example, true)).toBeLessThan(0.001);
  });

  it.each(cases)('agrees on $name when the start is unknown', (example) => {
    expect(check(example, false)).toBeLessThan(0.004);
  });

  it.each([true, false])(
    'stays close when an unwatched cycle rules out the exact method (start known: %s)',
    (known) => {
      const example = { tree: fork, links: [3, 3, 3, 3, 3, 3], times: [0.5, 0.3, undefined, 0.45], horizon: 0.5 };
      const withCycle = graphOf(8, [...linksOf(fork), [5, 6], [6, 7], [7, 5]]);
      expect(check(example, known, withCycle)).toBeLessThan(0.06);
    },
  );

  it('agrees for spies, and clears all that lies beyond them', () => {
    // Spies 4 and 5 hang on node 1, spy 6 on node 3, and the honest node 7 lies between spies 4 and 8.
    const graph = treeOf(9, (node) => [0, 0, 1, 2, 1, 1, 3, 4, 7][node]);
    const reports = [
      [1, 0.7, 4],
      [7, 1, 8],
      [3, 1.3, 6],
    ];
    const setting = underDiffusion(graph, { adversary: 'spies', supernodeLinks: () => 0 });
    const scores = scoresOf(posterior, setting, seen(graph, reports, 1.6, [4, 5, 6, 8]));
    expect([...scores.keys()].sort()).toEqual([0, 1, 2, 3]);
    const watches = [[], [[1, 0.7], [1]], [], [[1, 1.3]]];
    expect(worstError(scores, posteriorByIntegration(lineOf(4), watches, 1.6, true))).toBeLessThan(0.001);
  });

  it('weighs a silent link to a spy as often as simulation finds it', () => {
    const [reached, horizon, draws] = [0.5, 1.5, 40_000];
    const grid = new Grid([0, 0.2, 0.22, 0.9, 0.92, horizon], true);
    const { open, missed } = grid.silenceBesideSpy(reached);
    const random = randomStream(1);
    for (const [state, begin, end] of [
      [2, 0.2, 0.22],
      [4, 0.9, 0.92],
    ]) {
      const counts = { open: 0, missed: 0 };
      for (let draw = 0; draw < draws; draw++) {
        const spyTells = reached + random.exponential(1);
        if ((begin + end) / 2 + random.exponential(1) < Math.min(spyTells, horizon)) continue;
        if (spyTells > begin) counts.open++;
        if (spyTells > end) counts.missed++;
      }
      expect(Math.abs(open[state] - counts.open / draws)).toBeLessThan(0.01);
      expect(Math.abs(open[state] - missed[state] - (counts.open - counts.missed) / draws)).toBeLessThan(0.003);
    }
    expect(open.at(-1)).toBeCloseTo(Math.exp(reached - horizon), 12);
  });
});

describe('posterior', () => {
  const someReports = (size, random) =>
    random
      .shuffled([...Array(size).keys()])
      .slice(0, 1 + random.integer(size))
      .map((node) => [node, random.exponential(2)]);
  const untilLast = (graph, reports) => seen(graph, reports, Math.max(...reports.map(([, time]) => time)));

  it('gives the same probabilities however a tree is numbered', () => {
    const property = fc.property(anyTree(30), fc.boolean(), fc.nat(), (tree, startKnown, seed) => {
      const random = randomStream(seed);
      const reports = someReports(tree.size, random);
      const labels = random.shuffled([...Array(tree.size).keys()]);
      const renamed = graphOf(tree.size, random.shuffled(linksOf(tree).map((ends) => ends.map((end) => labels[end]))));
      const renamedReports = reports.map(([node, time]) => [labels[node], time]);
      const before = scoresOf(posterior, underDiffusion(tree, { startKnown }), untilLast(tree, reports), 1);
      const after = scoresOf(posterior, underDiffusion(renamed, { startKnown }), untilLast(renamed, renamedReports), 2);
      expect(total(before)).toBeCloseTo(1, 9);
      for (const [node, score] of before) expect(after.get(labels[node])).toBeCloseTo(score, 8);
    });
    fc.assert(property, { seed: 1, numRuns: 60 });
  });

  it('lets symmetric nodes tie exactly', () => {
    const scores = scoresOf(posterior, underDiffusion(star), seen(star, [[0, 0.4]], 1));
    expect(new Set([1, 2, 3, 4, 5].map((leaf) => scores.get(leaf))).size).toBe(1);
  });

  it('gives probabilities that sum to 1 on any connected graph, for any θ and times', () => {
    const conditions = [fc.constantFrom(1, 16, 1000), fc.constantFrom(1e-6, 1, 5), fc.boolean(), fc.nat()];
    const property = fc.property(anyTree(20), ...conditions, (tree, theta, stretch, startKnown, seed) => {
      const random = randomStream(seed);
      const chords = [...Array(tree.size).keys()].filter((node) => node > 1 && tree.dialers[node - 1] !== 0);
      const graph = graphOf(tree.size, [...linksOf(tree), ...chords.map((node) => [0, node])]);
      const reports = someReports(graph.size, random).map(([node, time]) => [node, (stretch * time) / theta]);
      const setting = underDiffusion(graph, { startKnown, supernodeLinks: () => theta });
      expect(total(scoresOf(posterior, setting, untilLast(graph, reports)))).toBeCloseTo(1, 9);
    });
    fc.assert(property, { seed: 1, numRuns: 100 });
  });

  it('names only the component that reported, and nobody when nothing was heard', () => {
    const graph = graphOf(4, [[0, 1]]);
    expect(scoresOf(posterior, underDiffusion(graph), seen(graph, [[3, 0.5]], Infinity))).toEqual(new Map([[3, 1]]));
    expect(scoresOf(posterior, underDiffusion(graph), seen(graph, [], 1)).size).toBe(0);
  });

  it('reads only the first announcement of each node', () => {
    const setting = underDiffusion(star, { supernodeLinks: () => 2 });
    const first = [
      [1, 0.3],
      [0, 0.8],
    ];
    expect(scoresOf(posterior, setting, seen(star, [...first, [1, 0.5]], 1))).toEqual(
      scoresOf(posterior, setting, seen(star, first, 1)),
    );
  });

  it.each([
    [{ adversary: 'snapshot' }, /needs timestamps.*Use rumor-centrality/],
    [{ builtIn: { name: 'trickle', params: {} } }, /built-in diffusion. Use learned/],
    [{ builtIn: undefined }, /built-in diffusion. Use learned/],
    [{ allLinksKnown: false }, /only some of the links. Use learned/],
    [{ graph: new InfiniteTree(4) }, /finite graph. Give the tree a depth/],
  ])('refuses what it does not model, and says what would do: %#', (changes, reason) => {
    expect(posterior.objection(underDiffusion(star, changes))).toMatch(reason);
    expect(() => posterior.prepare(underDiffusion(star, changes))).toThrow(reason);
  });

  it('warns on a network with latency or absent nodes', () => {
    const setting = underDiffusion(star, { idealNetwork: false });
    posterior.prepare(setting);
    expect(setting.notices).toEqual([expect.stringMatching(/no latency.*learned/)]);
  });
});

describe('posterior on simulated diffusion', () => {
  it.each([
    { topology: 'regular:n=100,d=3', adversary: 'eavesdropper:servers=0.3' },
    { topology: 'regular:n=100,d=3', adversary: 'spies:p=0.15' },
    { topology: 'line:n=60', adversary: 'eavesdropper:servers=0.2,start=unknown' },
  ])('beats first timestamp and is calibrated: $topology, $adversary', async (scenario) => {
    const score = await againstFirstTimestamp('posterior', { ...scenario, transactions: 700 });
    expect(score.gain).toBeGreaterThan(2 * score.error);
    expect(score.miscoverage).toBeLessThan(0.06);
  });
});
