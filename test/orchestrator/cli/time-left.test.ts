import { expect, it } from 'vitest';
import { TimeLeft } from '../../../orchestrator/cli/time-left.js';

/** Every estimate over a job, as a multiple of the time that was really left. */
function ratios(totalMs, shareAt) {
  const timeLeft = new TimeLeft();
  const found = [];
  for (let atMs = 0; atMs < 0.9 * totalMs; atMs += 500) {
    timeLeft.add(atMs, shareAt(atMs / totalMs));
    const leftMs = timeLeft.estimateMs();
    if (leftMs !== undefined) found.push({ atMs, ratio: leftMs / (totalMs - atMs) });
  }
  return found;
}

it('gives no wild estimate while a job gets up to speed', () => {
  const found = ratios(30_000, (part) => (part < 0.2 ? part ** 3 * 8 : 0.064 + ((part - 0.2) * 0.936) / 0.8));
  expect(found[0].atMs).toBeLessThan(15_000);
  for (const { ratio } of found) expect(ratio).toBeLessThan(1.5);
});

it('is right from the first seconds of a steady job, and hours into it', () => {
  const found = ratios(10_000_000, (part) => part);
  expect(found[0].atMs).toBe(3000);
  expect(found.every(({ ratio }) => Math.abs(ratio - 1) < 1e-6)).toBe(true);
});

it('gives none for a job that stands still', () => {
  expect(ratios(30_000, () => 0.5)).toEqual([]);
});
