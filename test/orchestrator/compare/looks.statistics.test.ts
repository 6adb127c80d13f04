import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { formatComparison } from '../../../orchestrator/compare/tables.js';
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
    expect(Object.values(sentBy(comparison))).toEqual(new Array(7).fill(200));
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

  test('a copy of the baseline is cleared early, with what that rules out and what was never called', async () => {
    const [policy] = copyBuiltIn('diffusion', join(scratch(), 'mine.ts'));
    writeFileSync(policy, readFileSync(policy, 'utf8').replace('onTransaction', 'onStem() {},\n onTransaction'));
    const comparison = await compared({ policy, threads: 1 });
    const [{ verdict, ruledOut, untested }] = comparison.verdicts;
    expect([verdict, untested]).toEqual(['unclear', ['The hook onStem was never called.']]);
    expect(ruledOut).toBeLessThan(0.12);
    expect(sentBy(comparison)).toMatchObject({ eavesdropper: 200, reconnect: 200, linked: 1000 });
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
  const whyOf = async (keys) =>
    (await compared({ transactions: 300, practice: 200, threads: 1, ...keys })).verdicts[0].why?.[0]?.evidence;

  test.each([
    ['timers', 'timing', { adversary: 'eavesdropper', theta: 8 }],
    ['serve', 'served'],
    ['told', 'served'],
    ['fresh', 'new-links'],
    ['handshake', 'new-links'],
    ['order', 'order'],
    ['rebroadcast', 'new-links', { transactions: 1200, topology: 'bitcoin:n=20' }],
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
    expect(await whyOf({ baseline, policy, adversary, topology: 'bitcoin:n=30', transactions: 600 })).toBe(evidence);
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
  const { results, verdicts } = await compared({ ...keys, estimator: 'first-timestamp', transactions: 200 });
  const [sound, fresh] = results.map(({ proof }) =>
    Object.fromEntries(proof.map(({ way, relayersMs }) => [way, relayersMs])),
  );
  for (const timeMs of [...Object.values(sound), fresh.listen, fresh.ask])
    expect(Math.abs(timeMs - 5000)).toBeLessThan(1500);
  expect(fresh['reconnect and ask']).toBeLessThan(300);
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
