import { describe, expect, test } from 'vitest';
import { randomStream } from '../../../node/random/random.js';
import { measured, reported } from '../../../orchestrator/compare/decide/contrasts.js';
import { detectionDifference, lossDifference } from '../../../orchestrator/compare/decide/differences.js';
import { decide } from '../../../orchestrator/compare/decide/rule.js';
import { ContrastTable } from '../../../orchestrator/compare/decide/table.js';
import { DAEMON_LOOKS } from '../../../orchestrator/compare/defaults.js';
import { varied } from '../../../orchestrator/compare/plan/arms.js';
import { atLook } from '../../../orchestrator/compare/plan/looks.js';
import { planComparison } from '../../../orchestrator/compare/plan/plan.js';
import { readRequest } from '../../../orchestrator/compare/plan/request.js';
import { boundOf, findingOf } from '../../../orchestrator/compare/present/finding.js';
import { SILENT } from '../../../orchestrator/support/reporter.js';
import { fakeBuild } from '../scenarios.js';

const INDEPENDENT = { wallet: 1 };
const row = (value, half, more = {}) => ({
  ...{ measure: 'detection', value, low: value - half, high: value + half, standardError: half / 1.96, margin: 0.05 },
  ...{ attack: 'a', theta: null, together: 1, transactions: 1000, tail: 0.025, baseline: 0.5 },
  doubts: { training: 0, lag: 0 },
  ...more,
});
const loss = (value, half, more = {}) => row(value, half, { measure: 'loss', margin: 0.02, ...more });
const GAIN = row(-0.1, 0.03);
const UNMEASURED_CHECK = row(0, 1, { isCheck: true, isProvisional: true, nextLook: 0 });
const wordsOn = (rows) => findingOf(decide(rows), rows);

test.each([
  [true, /^Nothing exercised the patch/],
  [false, /^No attack exercised the patch.* The audit exercised it/],
])('where no attack met a patch and the audit found the two identical: %s', (identical, words) => {
  const rows = [row(0, 0.01, { isIdentical: true })];
  expect(findingOf(decide(rows), rows, { findings: [], identical }).finding).toMatch(words);
});

describe('the rule', () => {
  test.each([
    ['better', 'a gain, with harm ruled out elsewhere', [GAIN, row(0.01, 0.03), loss(0, 0.01)]],
    ['worse', 'a rise anywhere', [GAIN, row(0.04, 0.03)]],
    ['worse', 'a loss', [GAIN, loss(0.004, 0.001)]],
    ['worse', 'a rise in a check', [GAIN, row(0.2, 0.1, { isCheck: true })]],
    ['unclear', 'a gain, where a rise is left open', [GAIN, row(0, 0.06)]],
    ['unclear', 'a gain, where a loss is left open', [GAIN, loss(0.01, 0.02)]],
    ['unclear', 'a gain, before the checks', [GAIN, UNMEASURED_CHECK]],
    ['unclear', 'a gain, before full training', [GAIN, row(-0.3, 0.1, { isProvisional: true })]],
    ['unclear', 'a gain against a weakened adversary alone', [{ ...GAIN, isWeak: true }, row(0, 0.03)]],
    ['unclear', 'fewer losses alone', [row(0, 0.03), loss(-0.1, 0.01)]],
  ])('says %s of %s', (verdict, _, rows) => {
    expect(decide(rows).verdict).toBe(verdict);
  });

  test.each([
    ['a row that could hide the margin', [], row(0.02, 0.06, { nextLook: 2 }), true],
    ['one that hardly could', [], row(0, 0.055, { nextLook: 2 }), false],
    ['the same, if better is at stake', [GAIN], row(0, 0.055, { nextLook: 2 }), true],
    ['a check, without a gain', [row(0, 0.03)], UNMEASURED_CHECK, false],
    ['a check, after a gain', [GAIN], UNMEASURED_CHECK, true],
    ['a doubtful row, after harm', [row(0.2, 0.1)], row(0.02, 0.2, { nextLook: 1 }), false],
    ['a hint of a trade-off', [row(0.2, 0.1)], row(-0.19, 0.2, { nextLook: 1 }), true],
    ['such a hint in real time', [row(0.2, 0.1)], row(-0.19, 0.2, { nextLook: 1, isSlow: true }), false],
    ['a patch that nothing exercised', [], row(0, 0.3, { nextLook: 1, isIdentical: true }), false],
  ])('knows whether to look again at %s', (_, others, one, again) => {
    expect(decide([...others, one]).needMore.includes(one)).toBe(again);
  });
});

describe('the finding', () => {
  test('names the attack that decided, and the others that did harm', () => {
    const rises = [row(0.1, 0.03, { attack: 'b' }), row(0.2, 0.03, { attack: 'c' })];
    expect(wordsOn([GAIN, ...rises, loss(0.5, 0.01, { attack: 'd' })])).toMatchObject({
      attack: 'd',
      finding:
        'Delivery is 50.00 points lower under d. Detection is 0.200 higher under c (+0.170 to +0.230), and higher under b too.',
    });
  });

  test('gives the transactions needed from the width of the interval', () => {
    // At 2.5 % a side, 80 % power takes (1.96 + 0.84)² / 1.96² = 2.04 times what makes the interval just touch zero.
    expect(wordsOn([row(0.02, 0.04)]).transactionsNeeded).toBe(8200);
    expect(wordsOn([row(0, 0.04)]).transactionsNeeded).toBe(33_000);
  });

  test('gives a bound that covers every row, and none that is impossible', () => {
    const subgroup = row(0.02, 0.07, { senders: { name: 'adopters' } });
    expect(boundOf([row(0, 0.03), subgroup, loss(0, 0.01)])).toEqual({
      ruledOut: expect.closeTo(0.09),
      bound: 'No attack that was made gains more than 0.09, and delivery falls by at most 1.00 points.',
    });
    expect(boundOf([row(0, 0.03), row(0, 0.75, { attack: 'linked', baseline: 0.84 })])).toEqual({
      ruledOut: expect.closeTo(0.16),
      bound: expect.stringMatching(/^No rise is ruled out under linked\. No other attack .* 0\.03,/),
    });
  });
});

describe('a row', () => {
  const planned = async (keys) => planComparison(await readRequest({ topology: 'line:n=20', ...keys }), SILENT);
  /** An arm that finds this share of its senders, on a run that lags so many times its tolerance. */
  function finding(arm, share, lag = 0) {
    const sources = Array.from({ length: arm.scenario.transactions }, (_, tx) => tx % 17);
    const random = randomStream(share, 'credits');
    const credits = arm.scenario.estimator.map(() => sources.map(() => Number(random.chance(share))));
    const fidelity = {
      verdict: lag > 1 ? 'distorted' : 'ok',
      reasons: ['lag'],
      measured: { hopMs: lag, toleranceMs: 1 },
    };
    return { arm, detection: { sources, credits, evidence: share, summary: { fidelity } } };
  }
  async function rowOf(keys, armOf, [own, other], lag = 0) {
    const [pair] = (await planned(keys)).pairs;
    const arms = { policy: finding(armOf(pair.policy), own, lag), baseline: finding(armOf(pair.baseline), other) };
    return measured(new ContrastTable([pair], undefined).rowsOf(pair)[0], arms, { detection: 0.001 });
  }
  const sized = (transactions) => (arm) => varied(arm, { transactions });

  test('proves no rise that the lag of its run could have made', async () => {
    const [kept, lagging] = await Promise.all(
      [0, 10].map((lag) => rowOf({ policy: 'trickle' }, sized(2000), [0.65, 0.5], lag)),
    );
    expect([decide([kept]).verdict, decide([lagging]).verdict]).toEqual(['worse', 'unclear']);
    expect(wordsOn([lagging]).finding).toContain('too distorted to tell');
  });

  test('reports no rise beyond finding every sender', async () => {
    const wide = await rowOf({ policy: 'trickle' }, sized(12), [0.8, 0.84]);
    expect(reported(wide).high).toBeCloseTo(1 - wide.baseline);
  });

  test('trains on daemons in full at the last look, over stretches that outlast their timers', async () => {
    const keys = { baseline: `daemon:path=${fakeBuild()}`, policy: `daemon:path=${fakeBuild()}` };
    const [first, last] = await Promise.all(
      DAEMON_LOOKS.map((look) => rowOf(keys, (arm) => atLook(arm, look, false), [0.5, 0.49])),
    );
    expect([first.doubts.training, last.doubts.training]).toEqual([0.1, 0]);
    const { transactions, rate } = atLook(last.pair.policy, DAEMON_LOOKS[0], true).sharedRun.whole.scenario;
    expect(transactions / rate).toBe(80);
  });
});

/** The share of each verdict over so many attacks. Only under the first do the estimators' true rates differ. */
async function shares(policyRates, baselineRates, attacks, transactions, runs) {
  const random = randomStream(1, 'verdicts');
  const adversary = Array.from({ length: attacks }, (_, place) => `spies:p=0.${place + 1}`);
  const estimator = ['learned', 'first-timestamp'].slice(0, policyRates.length);
  const keys = { policy: 'trickle', topology: 'line:n=3', adversary, estimator, transactions };
  const pairs = (await planComparison(await readRequest(keys), SILENT)).pairs.slice(0, attacks);
  const sources = new Array(transactions).fill(0);
  const floods = { summary: {}, sources, reached: sources, reachable: sources };
  const measuring = (arm, rates) => {
    const credits = rates.map((rate) => sources.map(() => Number(random.chance(rate))));
    return {
      arm,
      floods,
      detection: { sources, credits, evidence: arm.label, summary: { fidelity: { verdict: 'ok' } } },
    };
  };
  const counts = { better: 0, worse: 0, unclear: 0 };
  for (let run = 0; run < runs; run++) {
    const table = new ContrastTable(pairs, undefined);
    for (const [place, pair] of pairs.entries()) {
      const policy = measuring(pair.policy, place === 0 ? policyRates : baselineRates);
      table.enterPair(pair, 0, { policy, baseline: measuring(pair.baseline, baselineRates) });
    }
    counts[table.decisionOn('trickle').verdict] += 1 / runs;
  }
  return counts;
}

test('the error rate holds over many attacks', async () => {
  expect((await shares([0.5], [0.5], 8, 200, 300)).unclear).toBeGreaterThan(0.95);
});

test('a difference of 0.05 under one of five attacks is found in 3,000 transactions', async () => {
  expect((await shares([0.4, 0.52], [0.4, 0.47], 5, 3000, 60)).worse).toBeGreaterThan(0.75);
});

test('fooling one estimator is no gain while another does as well as before', async () => {
  expect((await shares([0.02, 0.3], [0.3, 0.3], 1, 500, 100)).better).toBeLessThan(0.05);
});

test('a few transactions prove nothing', () => {
  for (const count of [1, 3]) {
    const arm = (credit) => ({ sources: new Array(count).fill(0), credits: [new Array(count).fill(credit)] });
    expect(detectionDifference(arm(0), arm(1), INDEPENDENT, 0.0125).high).toBeGreaterThan(0);
  }
});

describe('a loss', () => {
  const floods = (count, reachedOf) => ({
    sources: new Array(count).fill(0),
    reached: Array.from({ length: count }, (_, tx) => reachedOf(tx)),
    reachable: new Array(count).fill(100),
  });
  const whole = floods(100, () => 100);
  const against = (arm) => lossDifference(arm, whole, INDEPENDENT, 0.0125);

  test('is certain if it is small in every flood, and not if one flood is lost', () => {
    expect(against(floods(100, () => 99))).toMatchObject({ value: 0.01, low: expect.closeTo(0.01, 2) });
    expect(against(floods(100, (tx) => (tx === 0 ? 0 : 100))).low).toBeLessThan(0);
  });

  test.each([60, 400])('is taken over the floods that both arms have, where one has %i', (count) => {
    expect(against(floods(count, () => 99))).toMatchObject({ value: 0.01, high: expect.closeTo(0.01, 2) });
  });
});
