import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { unmeasuredHarmsIn } from '../../../orchestrator/compare/plan/findings.js';
import { formatComparison } from '../../../orchestrator/compare/present/tables.js';
import { openComparison } from '../../../orchestrator/compare/result.js';
import { compare } from '../../../orchestrator/index.js';
import { scratch } from '../../cli.js';
import { hasShared, sharedPath } from '../../shared.js';
import { scratchFile } from '../scenarios.js';
import { useOwnCache } from '../scored.js';

useOwnCache();

const HISTORY = 'examples/history';
const compared = (keys) => compare({ topology: 'bitcoin:n=12,outbound=4', out: scratch(), threads: 1, ...keys });
const attacksIn = ({ attacks }) => attacks.map(({ attack }) => attack);

/** Diffusion, with further statements at its start and for each transaction. */
const patched = (atStart, forEach) =>
  scratchFile(
    'patch.js',
    `export default { name: 'patch', start(node) { ${atStart}; return { onTransaction(tx, from) { ${forEach};
      for (const peer of node.peers) node.announce(tx, peer, node.random.exponential(1000)); } }; } };`,
  );

describe('where the audit finds no change', () => {
  test.each([
    ['a change that is too small to see', 'diffusion:mean=1001ms', true],
    ['the same policy', 'diffusion:mean=1000ms', false],
  ])('%s runs no network', async (_, policy, exercised) => {
    const comparison = await compared({ policy });
    expect(comparison).toMatchObject({ results: [], verdicts: [{ verdict: 'unclear', exercised, findings: [] }] });
    expect(comparison.verdicts[0].bound !== undefined).toBe(exercised);
    for (const file of ['summary.md', 'report.html'])
      expect(readFileSync(join(comparison.comparison, file), 'utf8')).toContain('No peer could tell the two apart');
    expect(await openComparison(comparison.comparison)).toEqual(comparison);
  });

  test('stems still do, since scripted peers only imitate other nodes', async () => {
    const [stop, stages] = [new AbortController(), []];
    const onProgress = (stage) => stages.push(stage) && stage.startsWith('Look') && stop.abort();
    await compare({ policy: 'dandelion', baseline: 'dandelion', out: scratch() }, { onProgress, signal: stop.signal });
    expect(stages.at(-1)).toMatch(/^Look 1/);
  });
});

describe("a finding's attack", () => {
  test.each([
    ['serve', 'served', /asks for a transaction/],
    ['handshake', 'new-links', /is told of all the transactions at once/],
  ])('shows the harm of %s, with no standard attack', async (name, evidence, sentence) => {
    const comparison = await compared({ baseline: `${HISTORY}/sound.ts`, policy: `${HISTORY}/${name}.ts` });
    const [{ findings, cause, ...verdict }] = comparison.verdicts;
    expect(verdict).toMatchObject({ verdict: 'worse', why: [{ evidence }], attack: expect.stringMatching(/^finding/) });
    expect(cause.sentence).toMatch(sentence);
    expect(attacksIn(comparison)).not.toContain('eavesdropper');
    const { adversary } = findings.find(({ attack }) => attack === cause.attack);
    expect(comparison.attacks.find(({ attack }) => attack === cause.attack).results[0].command).toContain(adversary);
    expect(formatComparison(comparison)).toContain(adversary);
  });

  test.skipIf(!hasShared).each([
    ['own-in-mempool.ts', 'own-in-mempool.ts:pool=false'],
    ['quiet-leaks.ts:leak=greets', 'quiet-leaks.ts'],
  ])('shows the harm of %s', async (...specs) => {
    const [policy, baseline] = specs.map((spec) => sharedPath(`patches/${spec}`));
    const stop = { topology: 'bitcoin:n=8,outbound=3', practice: 60 };
    const [{ verdict, cause }] = (await compared({ policy, baseline, ...stop })).verdicts;
    expect([verdict, cause.attack]).toEqual(['worse', expect.stringMatching(/^finding/)]);
  });
});

test('a sign that senders show only where no network goes is worse by itself, and is said not to be measured', async () => {
  const policy = patched(
    '',
    'if (!from && node.peers.length > 30) for (const peer of node.peers) node.announce(tx, peer)',
  );
  const [verdict] = (await compared({ policy, adversary: 'eavesdropper', estimator: 'first-timestamp' })).verdicts;
  expect(verdict).toMatchObject({
    verdict: 'worse',
    attack: 'audit',
    finding: expect.stringContaining('was not measured'),
  });
  expect(verdict.cause.sentence).toContain("node's own transactions");
});

test('a route for each transaction is worse for whole wallets alone', async () => {
  const sides = { baseline: 'dandelion', policy: 'dandelion:epoch=1ms', topology: 'bitcoin:n=40', latency: '20ms' };
  const keys = { adversary: 'spies:p=0.3,fixed=true', wallet: 10, transactions: 1000, estimator: 'first-timestamp' };
  const [{ why, cause }] = (await compared({ ...sides, ...keys })).verdicts;
  expect([why[0].evidence, cause.sentence]).toEqual(['wallet', expect.stringContaining('10 together raise detection')]);
});

test('a policy that fails only among the peers of an audit still gets a verdict, which says so', async () => {
  const policy = patched('', "if (node.peers.length > 12) throw new Error('too many')");
  const keys = {
    policy,
    topology: 'line:n=4',
    adversary: 'eavesdropper',
    estimator: 'first-timestamp',
    transactions: 20,
  };
  const { verdicts, notices } = await compared(keys);
  expect(notices).toContainEqual(expect.stringMatching(/^The audit of patch failed: .*too many/s));
  expect(verdicts[0].untested).toContainEqual(expect.stringContaining('The audit did not finish'));
});

const SOONER = { exposesOwn: false, beatsListening: true };
test.each([
  ['beyond reach', [{}], 1],
  ['within reach', [{ beyondReach: [] }], 0],
  ['that does not single out senders', [{ exposesOwn: false }], 0],
  ['of a peer that hears sooner, and that no adversary can be', [{ ...SOONER, beyondAdversary: ['feeds=yes'] }], 1],
  ['of a peer that hears sooner under a load alone', [{ ...SOONER, beyondAdversary: [] }], 0],
  ['of a stranger on a private link', [{ habit: { link: 'private' } }], 1],
  ['beside one of its command that is measured', [{}, { beyondReach: [], sign: 'count inv' }], 0],
  ['under a story, beside one of its command that is measured', [{ attack: 'audit' }, { beyondReach: [] }], 1],
  ['beside one of another command that is measured', [{}, { beyondReach: [], sign: 'first stem inv' }], 1],
])('a finding %s is so many harms by itself', (_, changes, count) => {
  const leads = changes.map(({ beyondReach = ['load=flood'], attack, ...finding }) => ({
    attack,
    beyondReach,
    finding: { exposesOwn: true, habit: {}, sign: 'first inv', ...finding },
  }));
  expect(unmeasuredHarmsIn(leads)).toHaveLength(count);
});
