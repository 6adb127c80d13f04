import { expect, it } from 'vitest';
import { Clocks } from '../../../../orchestrator/runtimes/sockets/pacing/clocks.js';

const exchange = (sentMs, aheadMs, outMs, backMs) => ({
  sentMs,
  cameMs: sentMs + outMs + aheadMs,
  leftMs: sentMs + outMs + 1 + aheadMs,
  backMs: sentMs + outMs + 1 + backMs,
});

function clocksOf(...exchanges) {
  const clocks = new Clocks(exchanges.length);
  for (const [role, one] of exchanges.entries()) clocks.observe(role, one);
  clocks.groupByMachine();
  return clocks;
}

it('leaves the clocks of this machine alone, however lopsided the trip', () => {
  const clocks = clocksOf(exchange(0, 0, 30, 1), exchange(0, 0, 1, 9));
  expect([clocks.offsetMs(0), clocks.offsetMs(1), clocks.machines, clocks.uncertaintyMs]).toEqual([0, 0, 1, 0]);
});

it('gives the roles of another machine one offset, from the quickest trip each way', () => {
  const clocks = clocksOf(exchange(0, 0, 1, 1), exchange(0, 500, 1, 20), exchange(0, 500, 20, 3));
  expect(clocks.machines).toBe(2);
  expect(clocks.offsetMs(1)).toBe(clocks.offsetMs(2));
  expect(Math.abs(clocks.offsetMs(1) + 500)).toBeLessThanOrEqual(clocks.uncertaintyMs);
  expect(clocks.uncertaintyMs).toBeCloseTo(2, 1);
});

it('counts no uncertainty when every role shares one foreign clock', () => {
  expect(clocksOf(exchange(0, 500, 5, 5), exchange(0, 500, 5, 5)).uncertaintyMs).toBe(0);
});

it('follows a clock that drifts', () => {
  const clocks = clocksOf(exchange(0, 0, 1, 1), exchange(0, 500, 0.1, 0.1));
  for (let atMs = 1000; atMs <= 600_000; atMs += 1000) clocks.observe(1, exchange(atMs, 500 + 40e-6 * atMs, 1, 1));
  expect(Math.abs(clocks.offsetMs(1) + 524)).toBeLessThanOrEqual(clocks.uncertaintyMs);
  expect(clocks.uncertaintyMs).toBeLessThan(1.1);
});
