import { chmodSync } from 'node:fs';
import { expect, it } from 'vitest';
import { scratchFile } from '../scenarios.js';
import { PLAIN, started, withConf } from '../servers/daemon/helpers.js';

async function audited(policy, ...flags) {
  const { finished, leftovers } = started(['audit', '--policy', policy, '--json', ...flags]);
  const { code, stdout, stderr } = await finished;
  expect(leftovers()).toEqual([]);
  return { code, stderr, result: stdout && JSON.parse(stdout) };
}

/** Those that the manual lists. */
const KNOWN_DIFFERENCES = {
  servesNewPeers: ({ habit: { act, age, churns, told } }) =>
    act === 'ask' && Boolean(age || churns || told === 'leave'),
  ignoresPeersWithoutRelay: ({ habit: { act, relay } }) => act === 'ask' && relay === 'off',
  asksOneAtATime: ({ sign }) => /^(size|gap|place|byArrival|sameDelay) getdata$/.test(sign),
};

it('tells core-31:batch=35 from litecoind only by what the manual lists', async () => {
  const { result } = await audited('core-31:batch=35', '--baseline', PLAIN, '--transactions', 1500);
  const isKnown = (finding) => Object.values(KNOWN_DIFFERENCES).some((matches) => matches(finding));
  expect(result.findings.some(KNOWN_DIFFERENCES.servesNewPeers)).toBe(true);
  expect(result.findings.filter((finding) => !isKnown(finding)).map(({ sentence }) => sentence)).toEqual([]);
  expect(result).toMatchObject({ status: 'complete', warnings: [], repeats: false });
  expect(result.untested).toContainEqual(expect.stringContaining('lacks addconnection'));
});

it('finds that one conf skips the timers, and gives that at Ctrl-C', async () => {
  const run = started([
    'audit',
    '--policy',
    withConf('whitelist=noban@127.0.0.1\n'),
    '--baseline',
    PLAIN,
    '--transactions',
    50_000,
    '--json',
  ]);
  await run.printed(/Auditing: [1-9],\d{3} of/);
  run.child.kill('SIGINT');
  const { status, findings } = JSON.parse((await run.finished).stdout);
  expect([status, findings[0].sentence]).toEqual([
    'interrupted',
    expect.stringMatching(/inbound peer that only listens is told of all the transactions at once/),
  ]);
  expect(run.leftovers()).toEqual([]);
});

it('names the habit that makes a build crash', async () => {
  const path = scratchFile(
    'bitcoind',
    `#!/bin/bash
    [[ "$*" == *-rpcport* ]] || exec litecoind "$@"
    exec litecoind "$@" -debug=net > >(grep -q 'received: feefilter' && kill -KILL $$)\n`,
  );
  chmodSync(path, 0o755);
  const { code, stderr, result } = await audited(`daemon:path=${path}`);
  expect([code, result.status]).toEqual([1, 'failed']);
  expect(stderr).toMatch(
    /bitcoind was ended by SIGKILL.*\nIt did so again with this peer: an inbound peer that sets a \w+ fee filter\.\n/s,
  );
});

it('says so when a build hangs up on ordinary peers', async () => {
  const { code, stderr } = await audited(withConf('blocksonly=1\n'));
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/hung up on an ordinary outbound peer that sent it a transaction/),
  ]);
});
