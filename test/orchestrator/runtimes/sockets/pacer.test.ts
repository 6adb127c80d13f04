import { expect, it } from 'vitest';
import { randomStream } from '../../../../node/random/random.js';
import { BURST_SHARE } from '../../../../orchestrator/runtimes/sockets/pacing/fidelity.js';
import { defaultRate, Load } from '../../../../orchestrator/runtimes/sockets/pacing/load.js';
import { OtherLoad } from '../../../../orchestrator/runtimes/sockets/pacing/other-load.js';
import { Pacer } from '../../../../orchestrator/runtimes/sockets/pacing/pacer.js';
import { SpeedController } from '../../../../orchestrator/runtimes/sockets/pacing/speed-controller.js';
import { mean, times } from '../../../node/harness.js';
import { experimentOn, smallNetwork, trialsOf } from '../../experiments.js';

const TOLERANCE_MS = 10;
const INTERVAL_MS = 250;

/** A machine whose hops take `idleHopMs`, longer by the queue of what it could not carry, and now and then by a stall. */
function paceOn({ capacity, idleHopMs, messagesPerTx }) {
  const load = { messagesBy: (ageMs) => messagesPerTx * Math.min(1, Math.max(0, ageMs / 1000)) };
  const pacer = new Pacer(load, TOLERANCE_MS, 12_000);
  const random = randomStream('stalls');
  const hopsMs = [];
  let [policyMs, queue, next] = [0, 0, { speed: 0.01, demand: 0 }];
  for (let interval = 0; interval < 400; interval++) {
    const startsMs = times(200, (place) => 100 * (Math.floor(policyMs / 100) - 20 + place));
    // A choice takes an interval to reach the roles.
    const pace = next;
    next = pacer.choose(startsMs, policyMs, INTERVAL_MS, 2 * pace.speed);
    queue = Math.max(0, queue + ((pace.demand - capacity) * INTERVAL_MS) / 1000);
    hopsMs.push(
      BURST_SHARE * TOLERANCE_MS +
        (idleHopMs * (random.chance(0.05) ? 10.5 : 0.5) + (1000 * queue) / capacity) * pace.speed,
    );
    pacer.learn(pace, hopsMs.at(-1), mean(hopsMs));
    policyMs += pace.speed * INTERVAL_MS;
  }
  return { hopMs: mean(hopsMs), speed: policyMs / (400 * INTERVAL_MS) };
}

it.each([
  ['a slow machine under a heavy load', { capacity: 5000, idleHopMs: 2, messagesPerTx: 10_000 }, 0.05],
  ['a fast machine under a heavy load', { capacity: 80_000, idleHopMs: 2, messagesPerTx: 30_000 }, 0.267],
  ['a sluggish machine under a light load', { capacity: 50_000, idleHopMs: 40, messagesPerTx: 10 }, 0.1075],
  ['a quick machine under a light load', { capacity: 50_000, idleHopMs: 1, messagesPerTx: 10 }, 4.3],
])('keeps time, near the best speed, on %s', (_name, machine, bestSpeed) => {
  const { hopMs, speed } = paceOn(machine);
  expect(hopMs).toBeLessThan(0.8 * TOLERANCE_MS);
  expect(speed).toBeGreaterThan(0.6 * bestSpeed);
});

it('learns from a pilot how many messages a transaction causes, and when', () => {
  const experiment = experimentOn(smallNetwork(), { theta: 0 });
  const load = new Load(experiment);
  expect(load.messages).toBeCloseTo(mean(trialsOf(experiment, 24).map(({ truth }) => truth.messages)));
  const sent = [0, 500, 1000, 2000, 60_000].map((ageMs) => load.messagesBy(ageMs));
  expect(new Set(sent).size).toBe(5);
  expect(sent).toEqual([0, ...sent.slice(1, 4).sort((a, b) => a - b), load.messages]);
});

it("uses Bitcoin's own rate where the load changes the result, and a higher one where it does not", () => {
  const rateOf = (policy) => defaultRate(experimentOn(smallNetwork(), { policy, transactions: 1000 }));
  expect(rateOf('core-0.13')).toBe(3);
  expect(rateOf('diffusion')).toBeGreaterThan(20);
});

it('opens a long run with few floods on the clock of a short one, and sends a short one at once', () => {
  const controllerOf = (transactions, speed) => {
    const experiment = experimentOn(smallNetwork(), { transactions, rate: 1 });
    return new SpeedController(experiment, { roundMs: 80, cores: 2, hosts: 2 }, speed);
  };
  const [short, long, fixed] = [controllerOf(200), controllerOf(1_000_000), controllerOf(1_000_000, 1)];
  expect(long.speed).toBe(short.speed);
  expect([long.sendLimit(0), long.sendLimit(1000)]).toEqual([50, 4050]);
  expect([short.sendLimit(0), fixed.sendLimit(0)]).toEqual([Infinity, Infinity]);
});

it('meets a sudden load with no more than the machine has been seen to carry, whatever was guessed', () => {
  const pacer = new Pacer({ messagesBy: (ageMs) => 10 * Math.min(1, Math.max(0, ageMs / 1000)) }, TOLERANCE_MS, 12_000);
  const demandOf = (transactions) => {
    const startsMs = times(transactions, () => 0);
    return pacer.choose(startsMs, 0, INTERVAL_MS, pacer.top);
  };
  for (let interval = 0; interval < 20; interval++) pacer.learn(demandOf(5), 2, 2);
  expect(demandOf(50_000).demand).toBeLessThan(12_000 / 3);
  for (let interval = 0; interval < 20; interval++) pacer.learn(demandOf(50_000), 2, 2);
  expect(demandOf(50_000).demand).toBeGreaterThan(12_000);
});

it('slows in proportion as the tolerance tightens', () => {
  const pacer = new Pacer({ messagesBy: () => 0 }, TOLERANCE_MS, 12_000);
  const before = pacer.top;
  pacer.setTolerance(TOLERANCE_MS / 50);
  expect(pacer.top).toBeCloseTo(before / 50, 8);
});

it.each([
  ['other programs fill it', 0.3, [expect.stringMatching(/Other programs are using 70 %.*slows its clock/)]],
  ['the run itself fills it', 0.9, []],
])('tells once of a busy machine, and only when it should: %s', (_name, ownShare, notices) => {
  const load = new OtherLoad();
  const sampleAt = (atMs) => ({ atMs, totalMs: 2 * atMs, busyMs: 2 * atMs, ownMs: 2 * atMs * ownShare });
  expect(times(60, (tick) => load.observe(sampleAt(500 * tick))).filter(Boolean)).toEqual(notices);
});

it('does not crawl for ever after a bad start', () => {
  const pacer = new Pacer({ messagesBy: () => 0 }, TOLERANCE_MS, 12_000);
  for (let interval = 0; interval < 100; interval++) {
    const speed = pacer.top;
    pacer.learn({ speed, demand: 0 }, interval < 10 ? 200 : BURST_SHARE * TOLERANCE_MS + 2 * speed, 200);
  }
  expect(pacer.top).toBeGreaterThan(0.3);
});
