import { param, type Timing, type Tx } from './api.js';

/** An exponential wait is this many times its mean once in 10^17. */
export const LONGEST_IN_MEANS = 40;
export const REQUEST_TIMEOUT_MS = 60_000;

/** Bitcoin Core 0.13's mean times between flushes, and the most that one flush announces. */
export const flushParams = {
  inbound: param.duration('5s', { positive: true }),
  outbound: param.duration('2s', { positive: true }),
  batch: param.integer(35, { min: 1 }),
};

export interface FlushSettings {
  readonly inbound: number;
  readonly outbound: number;
  readonly batch: number;
}

/** `otherWaitMs` is the longest that the policy holds a transaction for any other reason. */
export function flushTiming({ inbound, outbound }: Omit<FlushSettings, 'batch'>, otherWaitMs = 0): Timing {
  return {
    scaleMs: Math.min(inbound, outbound),
    longestWaitMs: LONGEST_IN_MEANS * Math.max(inbound, outbound) + REQUEST_TIMEOUT_MS + otherWaitMs,
    independent: false,
  };
}

/** Core sorts by fee rate. Like that order, this one is the same at every node and hides the order of arrival. */
export function byPriority(a: Tx, b: Tx): number {
  return a.txid < b.txid ? -1 : 1;
}
