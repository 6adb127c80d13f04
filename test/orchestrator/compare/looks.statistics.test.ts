import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { formatComparison } from '../../../orchestrator/compare/present/tables.js';
import { compare } from '../../../orchestrator/index.js';
import { copyBuiltIn } from '../../../orchestrator/user-code/copy.js';
import { scratch } from '../../cli.js';
import { hasShared, sharedPath } from '../../shared.js';
import { useOwnCache } from '../scored.js';

useOwnCache();

const SMALL = { topology: 'bitcoin:n=12,outbound=4' };
const compared = (keys, options) => compare({ ...SMALL, out: scratch(), ...keys }, options);
const sentBy = ({ attacks }) =>
  Object.fromEntries(attacks.map(({ attack, results }) => [attack, results[1].transactions]));

describe('without --transactions', () => {
  test('a gross leak ends the work after the first look', async () => {
    const comparison = await compared({ policy: 'examples/delay-own.ts', threads: 1 });
    expect(comparison.verdicts).toMatchObject([{ verdict: 'worse', why: [{ evidence: 'timing' }] }]);
    expect(Object.values(sentBy(comparison))).toEqual([200, 200, 200, 200, 200, 360, 360, 200, 200]);
    expect(formatComparison(comparison)).toMatch(
      /^delay-own against diffusion: worse\.\n(.*\n)* {2}Why: .*own transaction/,
    );
    expect(formatComparison(comparison)).toContain('trained on only 200');
  });

  test('the figure in the sentence comes from whole floods, though the attack stopped them early', async () => {
    const policy = join(scratch(), 'eager.js');
    const announce = 'node.announce(tx, peer, node.random.exponential(from ? 1000 : 100))';
    const start = `(node) => ({ onTransaction(tx, from) { for (const peer of node.peers) ${announce}; } })`;
    writeFileSync(policy, `export default { name: 'eager', start: ${start} };`);
    const { verdicts } = await compared({ policy, adversary: 'eavesdropper', estimator: 'first-timestamp' });
    const [, relayed] = /([\d.]+) s for one that it relays/.exec(verdicts[0].cause.sentence);
    expect(Math.abs(relayed - 1)).toBeLessThan(0.1);
  });

  /** A copy of diffusion, with a further statement for each transaction. */
  function edited(statement) {
    const [policy] = copyBuiltIn('diffusion', join(scratch(), 'mine.ts'));
    const hooks = `onStem() {},\nonTransaction(tx, from) { ${statement};`;
    writeFileSync(policy, readFileSync(policy, 'utf8').replace('onTransaction(tx) {', hooks));
    return policy;
  }
  const again = (delayMs) =>
    `if (!from) node.after(${delayMs}, () => { for (const peer of node.peers) node.announce(tx, peer); })`;

  test('a patch that never ran gets no bound, and the answer says what was covered and what was not', async () => {
    const comparison = await compared({ policy: edited(again(7_200_000)), threads: 1 });
    const [{ verdict, exercised, ruledOut, transactionsNeeded, coveredMs, untested }] = comparison.verdicts;
    expect([verdict, exercised, ruledOut, transactionsNeeded]).toEqual(['unclear', false, undefined, undefined]);
    expect(untested).toEqual([
      'The hook onStem was never called.',
      expect.stringMatching(/^The timer of 2\.0 h at .*mine\.ts:\d+ was cut off/),
    ]);
    expect(coveredMs).toBeGreaterThan(3_000_000);
    expect(formatComparison(comparison)).toMatch(/Nothing exercised the patch.*The longest run covered \d+ min/s);
    expect(Math.max(...Object.values(sentBy(comparison)))).toBe(360);
  });

  test.each([
    [
      'begins after ten minutes of uptime',
      'if (!from && node.now() > 600_000) for (const peer of node.peers) node.announce(tx, peer)',
    ],
    ['announces again after ten minutes', again(600_000)],
  ])('a leak that %s is found', async (_, statement) => {
    const { verdicts } = await compared({ policy: edited(statement), adversary: 'uptime', threads: 1 });
    expect(verdicts).toMatchObject([
      { verdict: 'worse', untested: expect.not.arrayContaining([expect.stringContaining('cut off')]) },
    ]);
  });

  test("a timer for each inbound link, Core's best-known leak, is worse by default", async () => {
    const keys = { baseline: 'examples/history/sound.ts', policy: 'examples/history/timers.ts' };
    const { verdicts } = await compared({ ...keys, estimator: 'first-timestamp' });
    expect(verdicts).toMatchObject([{ verdict: 'worse', attack: 'many-links', why: [{ evidence: 'timing' }] }]);
  });

  test('a seed gives one result on any threads, from the cache, and after a stop', async () => {
    const keys = { policy: 'examples/my-policy.ts', adversary: ['eavesdropper', 'linked'] };
    const resultOf = ({ attacks, verdicts }) => ({ attacks, verdicts });
    const first = await compared({ ...keys, threads: 2 });
    expect(readdirSync(join(process.env.EARSHOT_CACHE, 'baselines')).length).toBeGreaterThan(1);
    const [stop, out] = [new AbortController(), scratch()];
    const onProgress = (stage) => stage.startsWith('Look 2') && stop.abort();
    expect(await compared({ ...keys, threads: 1, out }, { onProgress, signal: stop.signal })).toMatchObject({
      status: 'interrupted',
      verdicts: [],
    });
    expect(resultOf(await compared({ ...keys, threads: 1, out }))).toEqual(resultOf(first));
  });

  test('a shared inbound delay is a trade-off, with the strongest attack on each side', async () => {
    const keys = {
      policy: 'examples/my-policy.ts',
      topology: 'bitcoin:n=30',
      theta: [1, 8],
      adversary: 'eavesdropper',
    };
    const comparison = await compared({ ...keys, estimator: 'first-timestamp' });
    expect(comparison.verdicts).toMatchObject([
      {
        verdict: 'worse',
        tradeOff: true,
        strongestAttack: { baseline: { theta: 8 }, policy: { attack: 'eavesdropper' } },
      },
    ]);
    expect(formatComparison(comparison).split('\n')[1]).toBe(
      '  It is a trade-off: it helps against eavesdropper at θ = 8, and hurts against eavesdropper at θ = 1.',
    );
  });
});

describe('why names the evidence that the code gives away', () => {
  const HISTORY = 'examples/history';
  async function whyOf(keys) {
    const { verdicts, results } = await compared({ transactions: 450, practice: 200, threads: 1, ...keys });
    const [{ why, cause }] = verdicts;
    const rise = Math.max(...(results[1].byTransactions ?? [results[1]]).map(({ difference }) => difference.value));
    expect(why.reduce((sum, { gain }) => sum + gain, 0)).toBeLessThanOrEqual(rise + 1e-9);
    expect(cause.sentence).not.toMatch(/ ([\d.]+\s[%s]) .*against \1 /);
    return why[0].evidence;
  }

  test.each([
    ['serve', 'served'],
    ['told', 'served'],
    ['fresh', 'new-links'],
    ['handshake', 'new-links'],
    ['order', 'order'],
    ['rebroadcast', 'new-links', { transactions: 2500, practice: 500, topology: 'bitcoin:n=20' }],
    ['mempool', 'new-links'],
  ])('%s: %s', async (name, evidence, keys) => {
    const sides = { baseline: `${HISTORY}/sound.ts`, policy: `${HISTORY}/${name}.ts` };
    expect(await whyOf({ ...sides, adversary: 'reconnect', ...keys })).toBe(evidence);
  });

  test.each([
    ['quarter', 'served', 'prober'],
    ['short-embargo', 'timing', 'eavesdropper'],
  ])('%s: %s', async (name, evidence, adversary) => {
    const leak = JSON.parse(readFileSync(`${HISTORY}/leaks.json`, 'utf8')).find((each) => each.name === name);
    const [baseline, policy] = [leak.baseline, leak.policy].map((spec) => spec.replace(/^.*\.ts/, `${HISTORY}/$&`));
    expect(
      await whyOf({ baseline, policy, adversary, topology: 'bitcoin:n=30', transactions: 600, practice: 500 }),
    ).toBe(evidence);
  });

  test('a route for each transaction: wallet', async () => {
    const keys = { baseline: 'dandelion', policy: 'dandelion:epoch=1ms', topology: 'bitcoin:n=40', latency: '20ms' };
    const adversary = 'spies:p=0.3,fixed=true';
    expect(
      await whyOf({
        ...keys,
        adversary,
        wallet: 10,
        transactions: 1000,
        estimator: 'first-timestamp',
        practice: undefined,
      }),
    ).toBe('wallet');
  });

  test.skipIf(!hasShared).each([
    ['own-first', 'order'],
    ['arrival-order', 'order'],
    ['own-to-new-peers', 'new-links'],
    ['serves-new-peers', 'new-links'],
  ])('%s: %s', async (leak, evidence) => {
    const baseline = sharedPath('patches/twins.ts');
    expect(await whyOf({ baseline, policy: `${baseline}:leak=${leak}`, adversary: 'reconnect' })).toBe(evidence);
  });
});

test('the time to proof is that of the timers, unless a way of asking leaks', async () => {
  const keys = { baseline: 'examples/history/sound.ts', policy: 'examples/history/fresh.ts', adversary: 'reconnect' };
  const { results, verdicts } = await compared({ ...keys, estimator: 'first-timestamp', transactions: 360 });
  const [sound, fresh] = results.map(({ proof }) =>
    Object.fromEntries(proof.map(({ way, relayersMs }) => [way, relayersMs])),
  );
  for (const timeMs of [...Object.values(sound), fresh.listen, fresh.ask])
    expect(Math.abs(timeMs - 5000)).toBeLessThan(1500);
  expect(fresh['reconnect and ask']).toBeLessThan(300);
  // The sound node's mean wait is 5 s, and so short a run can be a fifth off.
  const { low, high } = results[0].proof[0].relayers;
  expect([low < 5000, high > 5000, high - low < 5000]).toEqual([true, true, true]);
  expect(verdicts[0].cause.caught.join(' ')).toMatch(
    /was sent by (node \d+)\..*\1 served it on a link that was .* old.*named \1\./,
  );
});

test("summary.md has the verdict, the table and the command, and a policy's path stays text", async () => {
  const [policy] = copyBuiltIn('trickle', join(scratch(), 'mine.ts'));
  const named = policy.replace('mine', 'a|`<b>@c');
  writeFileSync(named, readFileSync(policy));
  const { comparison } = await compared({
    policy: [policy, named],
    adversary: 'eavesdropper',
    estimator: 'first-timestamp',
    transactions: 50,
  });
  const summary = readFileSync(join(comparison, 'summary.md'), 'utf8');
  expect(summary).toContain(`### \`\` ${named} \`\` against \`diffusion\`: `);
  expect(summary).toMatch(/^\| Detection \|.*a\\\|\\`\\<b\\>@\u2060c\.ts \|$/m);
  expect(summary).toMatch(/SHA-256 `[0-9a-f]{64}`[\s\S]*```sh\nearshot compare /);
});
