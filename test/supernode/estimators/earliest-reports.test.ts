import { expect, it } from 'vitest';
import { earliestReports } from '../../../supernode/observation.js';
import { experimentOn, reports, smallNetwork, spies, trialsOf } from '../../orchestrator/experiments.js';

// A model trains on spreads that were stopped early and then reads whole ones, so both must look the same.
it.each([
  ['the eavesdropper', { theta: 3, allTimestamps: true }],
  ['ties', { policy: 'trickle' }],
  ['spies', { adversary: spies(0.4) }],
])('cuts a whole spread just where a run that stops early ends: %s', (_, options) => {
  const sightings = (until) =>
    trialsOf(experimentOn(smallNetwork(), { ...options, until }), 20).map(({ sighting }) => sighting);
  const stopped = sightings(reports(6));
  sightings({ kind: 'end' }).forEach((whole, tx) => {
    const { nodes, timesMs, heardBy, via } = stopped[tx];
    expect(nodes.length).toBeLessThan(whole.nodes.length);
    expect(earliestReports(whole, 6)).toEqual({ nodes, timesMs, heardBy, via, untilMs: timesMs.at(-1) });
  });
});
