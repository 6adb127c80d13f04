import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { randomStream } from '../../../node/random/random.js';
import { ballCentrality } from '../../../supernode/estimators/ball-centrality.js';
import {
  firstTimestamp,
  firstTimestampRaw,
  firstTimestampStrict,
} from '../../../supernode/estimators/first-timestamp.js';
import { reportingCentrality } from '../../../supernode/estimators/reporting-centrality.js';
import { rumorCentrality } from '../../../supernode/estimators/rumor-centrality.js';
import { timestampRumorCentrality } from '../../../supernode/estimators/timestamp-rumor-centrality.js';
import { anyTree, diffusion, graphOf, observationOf, scoresOf, settingOf, trickle } from './spreads.js';

const THETA = 2;

const watchers = {
  eavesdropper: (tree, source, lastStep, random) => ({ reports: trickle(tree, source, () => THETA, lastStep, random) }),
  spies(tree, source, lastStep, random) {
    const spies = [...Array(tree.size).keys()].filter((node) => node !== source && random.chance(0.4));
    const relays = [...diffusion(tree, source, 0, random)].slice(0, 4 * lastStep);
    const reports = relays.map(([node, peer], place) => [node, place + 1, peer]);
    return { reports: reports.filter(([, , peer]) => spies.includes(peer)), spies };
  },
  snapshot(tree, source, lastStep, random) {
    const relays = [...diffusion(tree, source, 0, random)].slice(0, 4 * lastStep);
    return { reports: [source, ...relays.map(([, peer]) => peer)].map((node) => [node, lastStep]) };
  },
};

const timed = [firstTimestamp, firstTimestampStrict, firstTimestampRaw, ballCentrality, reportingCentrality];
const cases = [
  ...[...timed, timestampRumorCentrality].map((estimator) => ({ estimator, adversary: 'eavesdropper' })),
  ...timed.map((estimator) => ({ estimator, adversary: 'spies' })),
  { estimator: rumorCentrality, adversary: 'snapshot' },
];

describe('renumbering the nodes of a tree and reordering its links', () => {
  it.each(cases)('changes no score of $estimator.name under $adversary', ({ estimator, adversary }) => {
    let answers = 0;
    const property = fc.property(anyTree(60), fc.integer({ min: 2, max: 12 }), fc.nat(), (tree, lastStep, seed) => {
      const random = randomStream(seed);
      const { reports, spies } = watchers[adversary](tree, random.integer(tree.size), lastStep, random);
      const scoresWith = (graph, label, tieSeed) => {
        const relabelled = reports.map(([node, step, spy]) => [label(node), step, label(spy)]);
        const observation = observationOf(graph, relabelled, lastStep, spies?.map(label));
        return scoresOf(estimator, settingOf(graph, { adversary, supernodeLinks: () => THETA }), observation, tieSeed);
      };
      const labels = random.shuffled([...Array(tree.size).keys()]);
      const links = Array.from(tree.dialers, (dialer, link) => [labels[dialer], labels[tree.listeners[link]]]);
      const before = scoresWith(tree, (node) => node, 1);
      const after = scoresWith(graphOf(tree.size, random.shuffled(links)), (node) => labels[node], 2);
      expect(after).toEqual(new Map([...before].map(([node, score]) => [labels[node], score])));
      if (before.size > 0) answers++;
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
    expect(answers).toBeGreaterThan(20);
  });
});
