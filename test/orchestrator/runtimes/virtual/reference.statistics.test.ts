import { readFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { describe, expect, it } from 'vitest';
import { randomStream } from '../../../../node/random/random.js';
import { ballCentrality } from '../../../../supernode/estimators/ball-centrality.js';
import { reportingCentrality } from '../../../../supernode/estimators/reporting-centrality.js';
import { timestampRumorCentrality } from '../../../../supernode/estimators/timestamp-rumor-centrality.js';
import { diffusionFirstTimestamp, reportingCentralityLimit } from '../../../../supernode/theory.js';
import { InfiniteTree } from '../../../../topologies/infinite-tree.js';
import { expectMean, mean } from '../../../node/harness.js';
import { hasShared, sharedPath } from '../../../shared.js';
import { readTopology } from '../../../topologies/helpers.js';
import { experimentOn, reports, spies, time, trialsOf } from '../../experiments.js';

const isSource = ({ source, hopsOut }, node) => hopsOut === 0 && node === source;

/** Under reports:1, the reporters are those that tie for first. */
const TIE_RULES = {
  shared: (found, ties) => found / ties,
  strict: (found, ties) => found * Number(ties === 1),
  'source-wins': (found) => found,
};
const firstTimestampHits = (trials, rule = 'shared') =>
  trials.map(({ sighting: { nodes }, truth }) =>
    TIE_RULES[rule](Number(nodes.some((node) => isSource(truth, node))), nodes.length),
  );

function hitsOnTree(estimator, experiment, count) {
  const { infiniteDegree, adversary, allTimestamps, policies, timing } = experiment.setup;
  const estimate = estimator.prepare({
    graph: new InfiniteTree(infiniteDegree),
    allLinksKnown: true,
    startKnown: true,
    adversary: adversary.kind,
    supernodeLinks: () => adversary.theta ?? 0,
    allTimestamps,
    builtIn: policies[0],
    scaleMs: timing.scaleMs,
    idealNetwork: true,
    step: timing.stepMs && { ms: timing.stepMs, firstReportsOnGrid: true, allReportsOnGrid: true },
    notice() {},
  });
  const random = randomStream(1, 'ties');
  return trialsOf(experiment, count).map(({ sighting, truth }) => {
    const { nodes, scores } = estimate(
      { ...sighting, graph: new InfiniteTree(infiniteDegree, sighting.parents) },
      random,
    );
    const top = Math.max(...scores);
    const best = Array.from(nodes).filter((_, place) => scores[place] === top);
    return best.some((node) => isSource(truth, node)) ? 1 / best.length : 0;
  });
}

describe('virtual time against closed forms', () => {
  it.each([
    [2, 1],
    [4, 1],
    [8, 4],
  ])('finds the source of diffusion on the %i-regular tree at θ = %i', (d, theta) => {
    const trials = trialsOf(experimentOn(d, { theta, until: reports(1) }), 3000);
    expectMean(firstTimestampHits(trials), diffusionFirstTimestamp(d, theta));
  });

  it('gives spies a first timestamp above p, and reporting centrality near its limit', () => {
    const adversary = spies(0.3);
    expect(mean(firstTimestampHits(trialsOf(experimentOn(4, { adversary, until: reports(1) }), 1500)))).toBeGreaterThan(
      0.3,
    );
    const hits = hitsOnTree(reportingCentrality, experimentOn(4, { adversary, until: reports(41) }), 600);
    expectMean(hits, reportingCentralityLimit(4));
  });
});

describe.skipIf(!hasShared)('virtual time against an independent implementation', () => {
  function reference(file, wanted) {
    const rows = parse(readFileSync(sharedPath(`reference/${file}.csv`)), { columns: true, cast: true });
    return rows.find((row) => Object.entries(wanted).every(([key, value]) => row[key] === value)).value;
  }

  it.each([
    [2, 1],
    [4, 1],
    [4, 3],
  ])('matches all three rules for the ties of trickle at d = %i, θ = %i', (d, theta) => {
    const trials = trialsOf(experimentOn(d, { policy: 'trickle', theta, until: reports(1) }), 3000);
    for (const rule of Object.keys(TIE_RULES)) {
      expectMean(
        firstTimestampHits(trials, rule),
        reference('trees', { estimator: `first-timestamp/${rule}`, d, theta }),
      );
    }
  });

  it.each([
    [ballCentrality, 3, 1],
    [timestampRumorCentrality, 3, 1],
    [timestampRumorCentrality, 4, 3],
  ])('matches $name at step d + 1', (estimator, d, theta) => {
    const experiment = experimentOn(d, { policy: 'trickle', theta, allTimestamps: true, until: time(200 * (d + 1)) });
    expectMean(hitsOnTree(estimator, experiment, 1500), reference('trees', { estimator: estimator.name, d, theta }));
  });

  it('matches reporting centrality at 101 reports', () => {
    const hits = hitsOnTree(reportingCentrality, experimentOn(4, { until: reports(101) }), 500);
    expectMean(hits, reference('trees', { estimator: 'reporting-centrality', d: 4 }));
  });

  it.each([
    ['diffusion', 1, 'first-timestamp', undefined],
    ['diffusion', 9, 'first-timestamp', 5],
    ['trickle', 1, 'first-timestamp/shared', 5],
    ['trickle', 9, 'first-timestamp/shared', undefined],
  ])('matches the snapshot under %s at θ = %i', async (policy, theta, estimator, rate) => {
    const { topology } = await readTopology(sharedPath('data/bitcoin-2015.gexf'), randomStream(1).uniform);
    const trials = trialsOf(experimentOn(topology, { policy, theta, rate, until: reports(1) }), 2000);
    expectMean(firstTimestampHits(trials), reference('bitcoin-2015', { policy, theta, estimator }));
  });
});
