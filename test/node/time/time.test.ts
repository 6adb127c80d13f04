import { describe, expect, it } from 'vitest';
import { Delays } from '../../../node/time/delays.js';
import { Timeline } from '../../../node/time/timeline.js';

describe('Timeline', () => {
  it('converts both ways across a change of speed, without a jump', () => {
    const timeline = new Timeline({ wallMs: 1000, policyMs: 0, speed: 2 });
    expect(timeline.changeSpeed(1500, 0.5)).toEqual({ wallMs: 1500, policyMs: 1000, speed: 0.5 });
    for (const [wallMs, policyMs] of [
      [900, -200],
      [1250, 500],
      [1500, 1000],
      [1700, 1100],
    ]) {
      expect(timeline.policyAt(wallMs)).toBe(policyMs);
      expect(timeline.wallAt(policyMs)).toBe(wallMs);
    }
  });

  it('puts a change that comes out of order after the one before it', () => {
    const timeline = new Timeline({ wallMs: 1000, policyMs: 0, speed: 2 });
    expect(timeline.changeSpeed(400, 1)).toEqual({ wallMs: 1000, policyMs: 0, speed: 1 });
  });
});

describe('Delays', () => {
  it('keeps the mean exact and quantiles within a fifth, through a drain and a merge', () => {
    const [role, total] = [new Delays(), new Delays()];
    for (let ms = 1; ms <= 100; ms++) role.add(ms);
    total.merge(role.drain());
    expect(role.drain()).toEqual({ sumMs: 0, counts: [] });
    expect(total.meanMs).toBe(50.5);
    expect(total.quantileMs(0.99)).toBeGreaterThanOrEqual(99);
    expect(total.quantileMs(0.99)).toBeLessThan(99 * 1.2);
  });
});
