import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { randomStream } from '../../../node/random/random.js';
import { fitSlopes, gapSample, weightOf } from '../../../supernode/estimators/learned/calibration.js';
import { Network } from '../../../supernode/estimators/learned/network.js';
import { trainingSizeFrom } from '../../../supernode/estimators/learned/pilot.js';
import { learned } from '../../../supernode/estimators/learned.js';
import { InfiniteTree } from '../../../topologies/infinite-tree.js';
import { againstFirstTimestamp } from './scored.js';
import { graphOf, lineOf, observationOf, settingOf, treeOf, trickle } from './spreads.js';

/** The fixture was trained on this tree, under trickle. */
const tree = treeOf(22, (node) => Math.floor((node - 1) / 3));
const stored = JSON.parse(readFileSync(new URL('../../fixtures/learned-model.json', import.meta.url), 'utf8'));

function scoresWith(model, observation, changes) {
  const { nodes, scores } = learned.prepare(settingOf(observation.graph, changes), model)(observation, randomStream(1));
  return new Map(Array.from(nodes, (node, place) => [node, scores[place]]));
}

const spreadFrom = (source, seed) => trickle(tree, source, () => 1, 6, randomStream(seed));
const leaderOf = (scores) => [...scores].sort((a, b) => b[1] - a[1])[0][0];

describe('a stored model', () => {
  function probabilitiesUnder(model) {
    const scores = scoresWith(model, observationOf(tree, spreadFrom(1, 3), 6));
    return [0, 1, 4, 5, 6].map((node) => scores.get(node).toFixed(4));
  }

  it('gives the probabilities that it gave when it was saved', () => {
    // If a change to the features moves these, raise MODEL_VERSION, so that no cached model is misread.
    expect(probabilitiesUnder(stored)).toEqual(['0.0079', '0.5944', '0.0016', '0.3940', '0.0012']);
  });

  it.each([
    ['another version', { ...stored, version: 3 }, /version/],
    ['a missing feature', { ...stored, means: stored.means.slice(1) }, /a weight for each feature/],
    [
      'a weight that is no number',
      { ...stored, units: stored.units.with(1, stored.units[1].with(2, null)) },
      /units.1.2/,
    ],
    ['a slope that would reverse the order', { ...stored, slopes: stored.slopes.with(0, -1) }, /slopes.0/],
    ['no model at all', null, /model: /],
  ])('is refused for %s', (_, model, place) => {
    expect(() => learned.prepare(settingOf(tree), model)).toThrow(place);
    expect(() => learned.prepare(settingOf(tree), model)).toThrow(/Delete the saved model/);
  });

  it('gives the same probabilities however the nodes are numbered', () => {
    for (let seed = 0; seed < 30; seed++) {
      const random = randomStream(seed);
      const labels = random.shuffled([...Array(tree.size).keys()]);
      const links = Array.from(tree.dialers, (dialer, link) => [labels[dialer], labels[tree.listeners[link]]]);
      const reports = spreadFrom(random.integer(tree.size), seed);
      const renamed = reports.map(([node, step]) => [labels[node], step]);
      const before = scoresWith(stored, observationOf(tree, reports, 6));
      const after = scoresWith(stored, observationOf(graphOf(tree.size, random.shuffled(links)), renamed, 6));
      expect(before.size).toBe(tree.size);
      for (const [node, score] of before) expect(after.get(labels[node])).toBeCloseTo(score, 5);
    }
  });

  it('keeps the first reporter on top where training found nothing better', () => {
    const observations = Array.from({ length: 40 }, (_, seed) => observationOf(tree, spreadFrom(seed % 22, seed), 6));
    const disputed = observations.filter(
      (seen) => seen.timesMs[0] < seen.timesMs[1] && leaderOf(scoresWith(stored, seen)) !== seen.nodes[0],
    );
    expect(disputed.length).toBeGreaterThan(0);
    for (const seen of disputed) {
      expect(leaderOf(scoresWith({ ...stored, followsFirstReport: true }, seen))).toBe(seen.nodes[0]);
    }
  });

  it('never names a spy, and answers when nothing was heard', () => {
    const scores = scoresWith(stored, observationOf(tree, [[1, 2, 0]], 6, [0, 7]), { adversary: 'spies' });
    expect([scores.has(0), scores.has(7), scores.size]).toEqual([false, false, 20]);
    expect([...scoresWith(stored, observationOf(tree, [])).values()].reduce((a, b) => a + b)).toBeCloseTo(1, 9);
  });
});

describe('training', () => {
  it("follows the gradient of the network's score", () => {
    const random = randomStream(1);
    const network = new Network(
      Float64Array.from({ length: 8 * 22 }, () => random.uniform() - 0.5),
      20,
    );
    const row = Float32Array.from({ length: 20 }, () => random.uniform() - 0.5);
    const outputs = new Float64Array(network.units);
    const gradient = new Float64Array(network.weights.length);
    const scoreNow = () => {
      const scores = new Float64Array(1);
      network.score(row, 1, outputs, scores);
      return scores[0];
    };
    const score = scoreNow();
    network.addGradient(row, 0, outputs, 0, 1, gradient);
    gradient.forEach((slope, weight) => {
      network.weights[weight] += 1e-6;
      expect((scoreNow() - score) / 1e-6).toBeCloseTo(slope, 5);
      network.weights[weight] -= 1e-6;
    });
  });

  it('recovers the calibration that the sources were drawn with', () => {
    const random = randomStream(1);
    const slopes = [0.3, 1.6, 1, 1, 1];
    const samples = Array.from({ length: 4000 }, () => {
      const gaps = Float64Array.from({ length: 8 }, (_, node) => (node === 0 ? 0 : 4 * random.uniform()));
      const arrivals = gaps.map((gap) => random.exponential(1 / weightOf(gap, slopes)));
      return gapSample(gaps, arrivals.indexOf(Math.min(...arrivals)));
    });
    const fitted = fitSlopes(samples);
    for (const knot of [0, 1, 2]) expect(Math.abs(fitted[knot] - slopes[knot])).toBeLessThan(0.25);
  });

  it('reads whole spreads only where sources report late', () => {
    const graph = lineOf(200);
    const reportsRead = (placeOf) => {
      const observation = observationOf(
        graph,
        Array.from({ length: 200 }, (_, node) => [node, node + 1]),
      );
      const pilot = Array.from({ length: 60 }, (_, spread) => ({ observation, source: placeOf(spread) }));
      return trainingSizeFrom(settingOf(graph), pilot, randomStream(1)).reading.reports;
    };
    expect(reportsRead((spread) => spread % 5)).toBe(60);
    expect(reportsRead((spread) => Math.floor((spread * 200) / 60))).toBe(60);
    expect(reportsRead(() => 199)).toBe(200);
    expect(reportsRead((spread) => (spread % 4 === 0 ? 199 : 0))).toBe(200);
  });

  it('finds a time that only sources keep, and rounds to no step that is not kept', () => {
    const graph = lineOf(50);
    const pilot = Array.from({ length: 60 }, (_, spread) => {
      const random = randomStream(spread);
      const reports = Array.from({ length: 50 }, (_, node) => [node, node === 7 ? 12.3 : 1 + 20 * random.uniform()]);
      return { source: 7, observation: observationOf(graph, reports) };
    });
    expect(trainingSizeFrom(settingOf(graph), pilot, randomStream(1)).reading).toMatchObject({
      stepMs: 0,
      telltaleMs: 12.3 * 200,
    });
  });

  it('takes each spread once, shows its progress, and gives the same model twice', async () => {
    const run = async () => {
      const asked = [];
      const shares = [];
      const model = await learned.training.train(settingOf(lineOf(3)), {
        random: randomStream(1),
        progress: (share) => shares.push(share),
        simulate: async (first, count) =>
          Array.from({ length: count }, (_, place) => {
            const random = randomStream(asked.push(first + place));
            const source = random.integer(3);
            const reports = trickle(lineOf(3), source, () => 1, 9, random);
            return { source, observation: observationOf(lineOf(3), reports) };
          }),
      });
      return { asked, shares, model };
    };
    const { asked, shares, model } = await run();
    expect(new Set(asked).size).toBe(asked.length);
    expect(shares).toEqual(shares.toSorted((a, b) => a - b));
    expect([shares[0] < 0.1, shares.at(-1)]).toEqual([true, 1]);
    expect(JSON.parse(JSON.stringify((await run()).model))).toEqual(model);
  });

  it.each([
    [{ adversary: 'snapshot' }, /needs timestamps.*Use rumor-centrality/],
    [{ graph: new InfiniteTree(4) }, /finite graph. Give the tree a depth/],
  ])('refuses what it cannot learn from, and says what would do: %#', async (changes, reason) => {
    expect(learned.objection(settingOf(tree, changes))).toMatch(reason);
    await expect(learned.training.train(settingOf(tree, changes), undefined)).rejects.toThrow(reason);
  });
});

describe('learned on simulated runs', () => {
  const SMALL = { topology: 'bitcoin:n=30,outbound=3', transactions: 600 };

  it('is stronger under a sum than under either of its terms', async () => {
    const rates = [];
    for (const adversary of ['eavesdropper+spies:p=0.1', 'eavesdropper', 'spies:p=0.1']) {
      const scenario = { ...SMALL, adversary, policy: 'examples/delay-own.ts:hold=1s' };
      rates.push((await againstFirstTimestamp('learned', scenario)).detection);
    }
    expect(rates[0]).toBeGreaterThan(Math.max(rates[1], rates[2]));
  });

  it.each([
    ['who served a probe', { policy: 'test/fixtures/serves-anyone.ts', adversary: 'prober' }],
    ['who stemmed, and who fluffed', { policy: 'clover', adversary: 'eavesdropper+spies:p=0.3,drop=true' }],
  ])('reads %s', async (_, scenario) => {
    const { gain, error } = await againstFirstTimestamp('learned', { ...SMALL, ...scenario });
    expect(gain).toBeGreaterThan(2 * error);
  });

  it.each([
    [20, 'diffusion', 0],
    [250, 'examples/delay-own.ts', 0.5],
  ])('lives within %i spreads of %s, and never falls below first timestamp', async (available, policy, gain) => {
    const train = (setting, trainer) =>
      learned.training.train(setting, {
        ...trainer,
        available,
        simulate(first, count) {
          expect(first + count).toBeLessThanOrEqual(available);
          return trainer.simulate(first, count, setting.graph.size);
        },
      });
    const stinted = { ...learned, name: 'stinted', training: { version: 1, train } };
    expect((await againstFirstTimestamp(stinted, { ...SMALL, policy })).gain).toBeGreaterThanOrEqual(gain);
  });

  it.each([
    { policy: 'trickle', adversary: 'eavesdropper' },
    { policy: 'trickle', adversary: 'eavesdropper:start=unknown,links=0.9,servers=0.5' },
    { policy: 'trickle', adversary: 'spies:p=0.15' },
  ])('beats first timestamp and is calibrated: $policy, $adversary', async (scenario) => {
    const topology = 'regular:n=40,d=4';
    const score = await againstFirstTimestamp('learned', { ...scenario, topology, transactions: 1000 });
    expect(score.gain).toBeGreaterThan(2 * score.error);
    expect(score.miscoverage).toBeLessThan(0.05);
  });

  it('sees through a policy file that fools first timestamp', async () => {
    const scenario = { topology: 'bitcoin:n=70,outbound=2', policy: 'examples/delay-own.ts', transactions: 200 };
    const { baseline, detection } = await againstFirstTimestamp('learned', scenario);
    expect(baseline).toBeLessThan(0.02);
    expect(detection).toBeGreaterThan(0.6);
  });
});
