import { describe, expect, it } from 'vitest';
import { Draws } from '../../../orchestrator/experiment/draws.js';
import { FidelityMeter, toleranceMs } from '../../../orchestrator/sockets/fidelity.js';
import { Flight } from '../../../orchestrator/sockets/flight.js';
import { mean } from '../../node/harness.js';
import { experimentOn, path, reports, smallNetwork, trialsOf } from '../experiments.js';

const RUN = { clockUncertaintyMs: 0, speed: 1, elapsedMs: 10_000 };

describe('the verdict', () => {
  it('adds timers, three messages and the clocks up to a hop', () => {
    const meter = new FidelityMeter(experimentOn(path(9), { policy: 'trickle' }));
    meter.delays.lateness.add(3);
    meter.delays.lag.add(2);
    expect(meter.verdict(RUN)).toMatchObject({ verdict: 'ok', reasons: [], measured: { hopMs: 9, toleranceMs: 10 } });
    expect(meter.verdict({ ...RUN, clockUncertaintyMs: 2 })).toMatchObject({
      verdict: 'distorted',
      reasons: [expect.stringMatching(/added 11 ms.*tolerates 10 ms.*--speed 0.5/)],
    });
  });

  it('sees reports that fall between steps, whatever the mean hop', () => {
    const meter = new FidelityMeter(experimentOn(path(9), { policy: 'trickle' }));
    for (const timeMs of [201, 399.9, 605]) meter.inspect({ sighting: { timesMs: [timeMs] } });
    expect(meter.verdict(RUN).verdict).toBe('ok');
    meter.inspect({ sighting: { timesMs: [520] } });
    expect(meter.verdict(RUN).reasons).toEqual([expect.stringContaining('1 of 4')]);
  });

  it('minds a missed rate only where the policy does', () => {
    const verdicts = ['diffusion', 'core-31'].map((policy) => {
      const meter = new FidelityMeter(experimentOn(path(9), { policy }));
      meter.slipMs = 1000;
      return meter.verdict(RUN).verdict;
    });
    expect(verdicts).toEqual(['ok', 'distorted']);
  });

  it.each([1, 8])(
    'tolerates a hop that moves detection by a point at most, over 1,600 transactions at θ = %i',
    (theta) => {
      const detection = (latency) => {
        const experiment = experimentOn(smallNetwork(200), { theta, until: reports(1), latency });
        return mean(
          trialsOf(experiment, 12_000).map(({ sighting, truth }) => Number(sighting.nodes[0] === truth.source)),
        );
      };
      // Ten times the tolerance, so that the shift stands clear of the noise.
      const hopMs = 10 * toleranceMs(experimentOn(smallNetwork(200), { theta, transactions: 1600 }));
      const shift = (detection({ kind: 'fixed', ms: hopMs / 3 }) - detection(undefined)) / 10;
      expect(shift).toBeGreaterThan(0.005);
      expect(shift).toBeLessThan(0.012);
    },
  );
});

describe('a transaction in flight', () => {
  function launched(options) {
    const experiment = experimentOn(path(3), options);
    const flight = new Flight(experiment, new Draws(experiment).broadcast(0, 0), 0, true, () => {});
    flight.tally.startMs = 100;
    const settle = (beganMs) => flight.settle({ beganMs, endedMs: beganMs + 50 }, () => 2);
    return { flight, settle };
  }

  it('is over only once a whole round has left its counts balanced', () => {
    const { flight, settle } = launched();
    flight.traffic(1, 1, 61, 0);
    expect([settle(200), settle(250)]).toEqual([undefined, undefined]);
    flight.traffic(-1, 0, 0, 0);
    expect(settle(300)).toBeUndefined();
    expect(settle(350).truth).toMatchObject({ messages: 1, abandoned: false });
  });

  it('waits a round for an earlier report from another shard, and claims no traffic for a cut relay', () => {
    const { flight, settle } = launched({ until: reports(1) });
    flight.traffic(0, 9, 900, 1);
    flight.report(1, -1, 230);
    expect(settle(200)).toBeUndefined();
    flight.report(0, -1, 220);
    const { sighting, truth } = settle(250);
    expect([[...sighting.nodes], [...sighting.timesMs], truth.messages]).toEqual([[0], [120], Number.NaN]);
  });

  it('is given up after the longest wait', () => {
    const { flight, settle } = launched();
    flight.traffic(0, 0, 0, 1);
    expect([settle(200), settle(100_200)]).toEqual([undefined, undefined]);
    expect(settle(100_300).truth.abandoned).toBe(true);
  });

  it('holds news back until its start is known', () => {
    const { flight } = launched();
    flight.tally.startMs = Number.NaN;
    flight.receipt(1, 0, 130, false);
    expect(flight.takeEvents()).toEqual([]);
    flight.tally.startMs = 100;
    expect(flight.takeEvents()).toMatchObject([{ kind: 'start' }, { kind: 'hop', timeMs: 30 }]);
  });
});
