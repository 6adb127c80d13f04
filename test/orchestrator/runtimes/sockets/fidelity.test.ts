import { describe, expect, it } from 'vitest';
import { FidelityMeter, toleranceMs } from '../../../../orchestrator/runtimes/sockets/pacing/fidelity.js';
import { mean } from '../../../node/harness.js';
import { experimentOn, path, reports, smallNetwork, trialsOf } from '../../experiments.js';

const RUN = { clockUncertaintyMs: 0, speed: 1, elapsedMs: 10_000 };

describe('fidelity', () => {
  it('adds timers, three messages and the clocks up to a hop', () => {
    const meter = new FidelityMeter(experimentOn(path(9), { policy: 'trickle' }));
    meter.delays.lateness.add(3);
    meter.delays.lag.add(2);
    expect(meter.fidelity(RUN)).toMatchObject({ verdict: 'ok', reasons: [], measured: { hopMs: 9, toleranceMs: 10 } });
    expect(meter.fidelity({ ...RUN, clockUncertaintyMs: 2 })).toMatchObject({
      verdict: 'distorted',
      reasons: [expect.stringMatching(/added 11 ms.*tolerates 10 ms.*--speed 0.5/)],
    });
  });

  it('sees reports that fall between steps, whatever the mean hop', () => {
    const meter = new FidelityMeter(experimentOn(path(9), { policy: 'trickle' }));
    meter.delays.lag.add(1);
    for (const timeMs of [201, 399.9, 605]) meter.inspect({ sighting: { timesMs: [timeMs] } });
    expect(meter.fidelity(RUN).verdict).toBe('ok');
    meter.inspect({ sighting: { timesMs: [520] } });
    expect(meter.fidelity(RUN).reasons).toEqual([expect.stringContaining('1 of 4')]);
  });

  it('is not ok before anything has been measured', () => {
    expect(new FidelityMeter(experimentOn(path(9))).fidelity(RUN)).toEqual({
      verdict: 'distorted',
      reasons: [expect.stringContaining('before its timing was measured')],
    });
  });

  it('minds a missed rate only where the policy does', () => {
    const verdicts = ['diffusion', 'core-31'].map((policy) => {
      const meter = new FidelityMeter(experimentOn(path(9), { policy }));
      meter.delays.lag.add(1);
      meter.slipMs = 1000;
      return meter.fidelity(RUN).verdict;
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
