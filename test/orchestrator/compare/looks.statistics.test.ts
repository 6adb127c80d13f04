import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { formatComparison } from '../../../orchestrator/compare/present/tables.js';
import { compare } from '../../../orchestrator/index.js';
import { copyBuiltIn } from '../../../orchestrator/user-code/copy.js';
import { scratch } from '../../cli.js';
import { useOwnCache } from '../scored.js';

useOwnCache();

const SMALL = { topology: 'bitcoin:n=12,outbound=4' };
const compared = (keys, options) => compare({ ...SMALL, out: scratch(), ...keys }, options);
const sentBy = ({ attacks }) =>
  Object.fromEntries(attacks.map(({ attack, results }) => [attack, results[1].transactions]));

describe('without --transactions', () => {
  test('a gross leak ends the work after the first look', async () => {
    const comparison = await compared({ policy: 'examples/delay-own.ts', topology: 'bitcoin:n=8,outbound=3' });
    expect(comparison.verdicts).toMatchObject([{ verdict: 'worse', why: [{ evidence: 'timing' }] }]);
    expect(sentBy(comparison)).toMatchObject({ eavesdropper: 200, announce: 200, reconnect: 360, 'finding-1': 360 });
    expect(Math.max(...Object.values(sentBy(comparison)))).toBe(360);
    const text = formatComparison(comparison);
    expect(text).toMatch(/^delay-own against diffusion: worse\.\n(.*\n)* {2}Why: .*own transaction/);
    expect(text).toContain('trained on only 200');
    // The payee's attack finds every sender under both, and hides nothing of what a stranger gains.
    const { stranger, payee } = comparison.verdicts[0].threats;
    expect(payee.baseline).toMatchObject({ attack: 'announce', detection: 1 });
    expect(stranger.policy.detection).toBeGreaterThan(stranger.baseline.detection + 0.1);
  });

  /** A copy of diffusion, with a further statement for each transaction. */
  function edited(statement) {
    const [policy] = copyBuiltIn('diffusion', join(scratch(), 'mine.ts'));
    const hooks = `onTransaction(tx, from) { ${statement};`;
    writeFileSync(policy, readFileSync(policy, 'utf8').replace('onTransaction(tx) {', hooks));
    return policy;
  }
  const again = (delayMs) =>
    `if (!from) node.after(${delayMs}, () => { for (const peer of node.peers) node.announce(tx, peer); })`;

  test('a patch that never ran gets no bound, and the answer says what was covered and what was not', async () => {
    const keys = { adversary: 'uptime', estimator: 'first-timestamp', threads: 1 };
    const comparison = await compared({ policy: edited(again(7 * 86_400_000)), ...keys });
    const [{ verdict, exercised, ruledOut, transactionsNeeded, coveredMs, untested }] = comparison.verdicts;
    expect([verdict, exercised, ruledOut, transactionsNeeded]).toEqual(['unclear', false, undefined, undefined]);
    expect(untested).toContainEqual(expect.stringMatching(/^The timer of .* at .*mine\.ts:\d+ was cut off/));
    expect(coveredMs).toBeGreaterThan(3_000_000);
    expect(formatComparison(comparison)).toMatch(/Nothing exercised the patch.*The longest run covered \d+ min/s);
    expect(sentBy(comparison)).toEqual({ uptime: 200 });
  });

  test('a leak that begins after ten minutes of uptime is found by the standard attack too', async () => {
    const policy = edited('if (!from && node.now() > 600_000) for (const peer of node.peers) node.announce(tx, peer)');
    const { verdicts } = await compared({ policy, adversary: 'uptime', threads: 1 });
    expect(verdicts).toMatchObject([{ verdict: 'worse', attack: 'uptime' }]);
  });

  test("a timer for each inbound link, Core's best-known leak, is worse by default", async () => {
    const keys = { baseline: 'examples/history/sound.ts', policy: 'examples/history/timers.ts' };
    const { verdicts } = await compared({ ...keys, estimator: 'first-timestamp' });
    expect(verdicts).toMatchObject([{ verdict: 'worse', why: [{ evidence: 'timing' }] }]);
  });

  test('a seed gives one result on any threads, from the cache, and after a stop', async () => {
    const keys = { policy: 'examples/my-policy.ts', adversary: ['eavesdropper', 'linked'] };
    const resultOf = ({ comparison, attacks, verdicts }) =>
      JSON.stringify([attacks, verdicts]).replaceAll(comparison, '');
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
  expect(verdicts[0].cause.caught.join(' ')).toMatch(/the peer connects.*the node sends tx/);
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
