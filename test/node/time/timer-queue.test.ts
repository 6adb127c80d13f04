import fc from 'fast-check';
import { expect, it } from 'vitest';
import { TimerQueue, toNanosecond } from '../../../node/time/timer-queue.js';

it('fires like a stably sorted list, through growth and clearing', () => {
  const step = fc.oneof(
    { arbitrary: fc.nat(20), weight: 300 },
    { arbitrary: fc.nat(200).map((n) => (n % 5) * 9000 + n / 64), weight: 200 },
    { arbitrary: fc.constant('fire'), weight: 150 },
    { arbitrary: fc.constant('clear'), weight: 1 },
  );
  const property = fc.property(fc.array(step, { maxLength: 800, size: 'max' }), (steps) => {
    const queue = new TimerQueue();
    const fired = [];
    const expected = [];
    let model = [];
    const task = { fire: (subject, slot) => fired.push(`${subject} ${slot}`) };
    for (const [serial, action] of [...steps, ...steps.map(() => 'fire')].entries()) {
      if (action === 'clear') {
        queue.clear();
        model = [];
      } else if (action !== 'fire') {
        queue.add(action, task, `timer ${serial}`, serial);
        model.splice(model.findLastIndex(({ dueMs }) => dueMs <= action) + 1, 0, { dueMs: action, serial });
      } else if (model.length > 0) {
        const first = model.shift();
        expected.push(`timer ${first.serial} ${first.serial}`);
        queue.fireNext();
      }
      if (queue.size !== model.length || queue.nextDueMs !== (model[0]?.dueMs ?? Infinity)) return false;
    }
    return fired.join() === expected.join();
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

it.each([
  ['spread over a tick', (n) => 1000 + ((n * 37) % 250) / 32],
  ['crowded at one end of it', (n) => (n === 0 ? 1007 : 1000 + ((n * 37) % 250) / 1e6)],
])('sorts many timers that are %s, and keeps ties in order', (_, dueOf) => {
  const queue = new TimerQueue();
  const fired = [];
  const timers = Array.from({ length: 1000 }, (_, n) => n);
  for (const n of timers) queue.add(dueOf(n), { fire: () => fired.push(n) }, undefined, 0);
  while (queue.size > 0) queue.fireNext();
  expect(fired).toEqual(timers.toSorted((a, b) => dueOf(a) - dueOf(b)));
});

it('lets a firing timer set others', () => {
  const queue = new TimerQueue();
  const fired = [];
  const task = {
    fire(n) {
      fired.push(n);
      if (n < 128) for (const child of [2 * n, 2 * n + 1]) queue.add(0, task, child, 0);
    },
  };
  queue.add(0, task, 1, 0);
  while (queue.size > 0) queue.fireNext();
  expect(fired).toEqual(Array.from({ length: 255 }, (_, index) => index + 1));
});

it('drops the timers that have become moot, and fires no other early', () => {
  const queue = new TimerQueue();
  const fired = [];
  let nowMs = 0;
  const task = { fire: (dueMs) => fired.push([dueMs, nowMs]), isMoot: (dueMs) => dueMs % 2 < 0.15 };
  for (const dueMs of [22.1, 22.2, 44, 45, 60_000, 60_001]) queue.add(dueMs, task, dueMs, 0);
  for (; queue.size > 0; queue.fireNext()) nowMs = queue.nextDueMs;
  expect(fired).toEqual([22.2, 45, 60_001].map((dueMs) => [dueMs, dueMs]));
});

it('makes sums of steps meet', () => expect(toNanosecond(0.1 + 0.2)).toBe(0.3));
