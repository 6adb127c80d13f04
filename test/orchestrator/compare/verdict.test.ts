import { expect, test } from 'vitest';
import { randomStream } from '../../../node/random/random.js';
import { deliveryDifference, detectionDifference } from '../../../orchestrator/compare/differences.js';
import { isTradeOff, tailsFor, verdictOn } from '../../../orchestrator/compare/verdict.js';

const INDEPENDENT = { wallet: 1, sharedState: false };
const around = (value, half) => ({ value, low: value - half, high: value + half });
const point = (theta, detection, delivery = around(0, 0.004), distorted = false) => ({
  attack: 'eavesdropper',
  theta,
  detection,
  delivery,
  distorted,
  together: 1,
  transactions: 1000,
  tails: { detection: 0.025, delivery: 0.025 },
});
const LOWER = around(-0.1, 0.03);

test.each([
  ['better', 4, [point(1, around(0.01, 0.03)), point(4, LOWER)]],
  ['worse', 1, [point(1, around(0.04, 0.03)), point(4, LOWER)]],
  ['worse', 1, [point(1, LOWER, around(-0.006, 0.001))]],
  ['better', 1, [point(1, LOWER, around(-0.004, 0.001))]],
  ['unclear', 1, [point(1, LOWER, around(-0.02, 0.03))]],
  ['unclear', 1, [point(1, LOWER, undefined, true)]],
  ['unclear', 4, [point(1, LOWER), point(4, around(0.08, 0.1))]],
  ['unclear', 4, [point(1, LOWER), { ...point(4, LOWER), belowBlindGuess: { detection: 0, blindGuess: 0.01 } }]],
  ['unclear', 1, [{ ...point(1, LOWER), bySender: [{ senders: 'unreachable senders', ...around(0.1, 0.05) }] }]],
  ['unclear', 4, [point(1, around(0.01, 0.03)), point(4, around(-0.02, 0.03))]],
])('case %#: %s at θ = %i', (verdict, theta, points) => {
  expect(verdictOn(points)).toMatchObject({ verdict, theta });
});

test('the reason names the attack that decided, and the others that did harm', () => {
  const under = (attack, ...rest) => ({ ...point(null, ...rest), attack });
  const points = [under('a', LOWER), under('b', around(0.1, 0.03)), under('c', around(0.2, 0.03))];
  expect(verdictOn([...points, under('d', LOWER, around(-0.5, 0.01))])).toMatchObject({
    attack: 'd',
    reason:
      'Delivery is 50.00 points lower under d. Detection is 0.200 higher under c (+0.170 to +0.230), and higher under b too.',
  });
});

test.each(['prober', 'reconnect'])('a gain that %s mostly takes back is no `better`', (attack) => {
  const withAsking = (value) =>
    verdictOn([point(1, around(-0.55, 0.06)), { ...point(1, around(value, 0.06)), attack }]);
  expect(withAsking(-0.11)).toMatchObject({
    verdict: 'unclear',
    attack,
    reason: expect.stringContaining('gives back 0.440'),
  });
  expect(withAsking(-0.45).verdict).toBe('better');
});

test('a trade-off needs a gain in one place and harm in another', () => {
  const [higher, lossy] = [around(0.1, 0.03), around(-0.5, 0.01)];
  expect(isTradeOff([point(1, higher), point(8, LOWER)])).toBe(true);
  expect(isTradeOff([point(1, higher), point(8, around(-0.02, 0.03))])).toBe(false);
  expect(isTradeOff([point(1, LOWER, lossy), point(8, LOWER, lossy)])).toBe(false);
});

test('the transactions needed follow from the width of the interval', () => {
  // At 2.5 % a side, 80 % power takes (1.96 + 0.84)² / 1.96² = 2.04 times what makes the interval just touch zero.
  expect(verdictOn([point(1, around(0.02, 0.04))]).transactionsNeeded).toBe(8200);
  expect(verdictOn([point(1, around(0, 0.04))]).transactionsNeeded).toBe(33_000);
});

/** The share of each verdict over `points` attacks. Only under the first do the estimators' true rates differ. */
function shares(policyRates, baselineRates, points, transactions, runs) {
  const random = randomStream(1, 'verdicts');
  const sources = new Int32Array(transactions);
  const arm = (rates) => ({
    sources,
    credits: rates.map((rate) => Float32Array.from(sources, () => random.chance(rate))),
  });
  const tails = tailsFor(new Array(points).fill(policyRates.length));
  const counts = { better: 0, worse: 0, unclear: 0 };
  for (let run = 0; run < runs; run++) {
    const all = Array.from({ length: points }, (_, place) => {
      const policy = arm(place === 0 ? policyRates : baselineRates);
      return point(place, detectionDifference(policy, arm(baselineRates), INDEPENDENT, tails.detection));
    });
    counts[verdictOn(all).verdict] += 1 / runs;
  }
  return counts;
}

test('the error rate holds over many attacks', () => {
  expect(shares([0.5], [0.5], 8, 200, 500).unclear).toBeGreaterThan(0.95);
});

test('a difference of 0.05 under one of five attacks is found in 3,000 transactions', () => {
  expect(shares([0.4, 0.52], [0.4, 0.47], 5, 3000, 100).worse).toBeGreaterThan(0.8);
});

test('fooling one estimator is no gain while another does as well as before', () => {
  expect(shares([0.02, 0.3], [0.3, 0.3], 1, 500, 100).better).toBeLessThan(0.05);
});

test('a few transactions prove nothing', () => {
  for (const count of [1, 3]) {
    const arm = (credit) => ({ sources: new Int32Array(count), credits: [new Float32Array(count).fill(credit)] });
    expect(detectionDifference(arm(0), arm(1), INDEPENDENT, 0.0125).high).toBeGreaterThan(0);
  }
});

test('a small loss in every flood is certain, and one lost flood is not', () => {
  const floods = (reachedOf) => ({
    sources: new Int32Array(100),
    reached: Int32Array.from({ length: 100 }, (_, tx) => reachedOf(tx)),
    reachable: new Int32Array(100).fill(100),
  });
  const against = (reachedOf) =>
    deliveryDifference(
      floods(reachedOf),
      floods(() => 100),
      INDEPENDENT,
      0.0125,
    );
  expect(against(() => 99)).toMatchObject({ value: -0.01, high: expect.closeTo(-0.01, 2) });
  expect(against((tx) => (tx === 0 ? 0 : 100)).high).toBeGreaterThan(0);
});
