import { appendFileSync, chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { randomStream } from '../../../../node/random/random.js';
import { openStoredRun } from '../../../../orchestrator/record/open.js';
import { isSwitchedOn, readConf } from '../../../../orchestrator/scenario/daemon-conf.js';
import { DaemonProcess } from '../../../../orchestrator/servers/daemon/process.js';
import { earshot, earshotJson } from '../../../cli.js';
import { listOf, scratchFile } from '../../scenarios.js';
import { PLAIN, started, withConf } from './helpers.js';

const PATIENCE = { timeout: 120_000, interval: 100 };
/** Such peers skip the timers, so a flood takes no time and the source is nearly always heard first. */
const NO_TIMERS = 'whitelist=noban@127.0.0.1\n';

async function completed(flags) {
  const { finished, leftovers, cwd } = started(['run', ...flags, '--out', 'record', '--json']);
  const { code, stdout, stderr } = await finished;
  expect(code, stderr).toBe(0);
  expect(leftovers()).toEqual([]);
  const record = await openStoredRun(join(cwd, 'record'));
  return { cwd, record, summary: JSON.parse(stdout), cases: await listOf(record.cases()) };
}

async function underWay(policy = withConf(NO_TIMERS)) {
  const flags = ['--topology', 'line:n=2', '--transactions', 5000, '--out', 'record', '--json'];
  const run = started(['run', '--policy', policy, ...flags]);
  const rows = () => readFileSync(join(run.cwd, 'record/transactions.csv'), 'utf8').split('\n').length;
  await vi.waitFor(() => expect(rows()).toBeGreaterThan(3), PATIENCE);
  expect(run.daemons()).toHaveLength(2);
  return run;
}

describe('a network of daemons', () => {
  it('stops when its program is rebuilt, and says so', async () => {
    const path = scratchFile('bitcoind', '#!/bin/sh\nexec litecoind "$@"\n');
    chmodSync(path, 0o755);
    const { finished, leftovers } = await underWay(withConf(NO_TIMERS).replace('litecoind', path));
    appendFileSync(path, '# rebuilt\n');
    const { code, stderr } = await finished;
    expect([code, stderr, leftovers()]).toEqual([
      1,
      expect.stringContaining('has changed since this command began'),
      [],
    ]);
  });

  it("relays on Core's timers among Earshot's nodes, from either kind of source", async () => {
    const mixed = ['--policy', PLAIN, '--others', 'core-31', '--adoption', 0.5, '--sources', 'each', '--theta', 2];
    const { summary, cases } = await completed([...mixed, '--topology', 'bitcoin:n=6', '--transactions', 12]);
    expect(summary).toMatchObject({ delivery: 1, rate: 4, sockets: { speed: 1 } });
    expect(summary.estimators['first-timestamp'].byPolicy.map(({ transactions }) => transactions)).toEqual([6, 6]);
    expect(summary.reach90Ms.mean).toBeGreaterThan(1000);
    expect(summary.fidelity.measured.daemonLag.meanMs).toBeGreaterThan(0);
    for (const { sighting, truth } of cases) expect([sighting.nodes.length, truth.abandoned]).toEqual([6, false]);
  });

  it('keeps to the graph, under latency, and trains on practice that is kept apart', async () => {
    const policy = ['--policy', withConf(NO_TIMERS), '--topology', 'line:n=5', '--latency', '30ms', '--rate', 7];
    const sizes = ['--transactions', 15, '--practice', 40];
    const { summary, record, cases, cwd } = await completed([...policy, ...sizes, '--estimator', 'learned']);
    expect(summary).toMatchObject({ delivery: 1, transactions: 15 });
    expect(summary.estimators.learned.detection).toBeGreaterThan(0.8);
    expect(record.experiment.setup.policies[0].daemon).toMatchObject({
      version: expect.stringMatching(/v0\.21/),
      conf: { text: NO_TIMERS },
    });
    for (const { tx, hops } of await listOf(record.spreads())) {
      const { source } = cases[tx].truth;
      expect(hops).toHaveLength(5);
      for (const { node, from, timeMs } of hops.filter(({ node }) => node !== source)) {
        expect(from).toBe(node + Math.sign(source - node));
        expect(timeMs).toBeGreaterThan(89 * Math.abs(node - source));
      }
    }
    const txids = [...cases, ...(await listOf(record.practice()))].map(({ sighting }) => sighting.txid);
    expect(new Set(txids).size).toBe(55);
    // With no PATH, no daemon could be found.
    const again = await earshotJson(['estimate', 'record'], { cwd, env: { PATH: '' } });
    expect(again.estimators).toEqual(summary.estimators);
  });

  it('is probed, and has spies that drop', async () => {
    const adversary = ['--adversary', 'prober:from=start+spies:p=0.4,drop=true', '--transactions', 15, '--rate', 7];
    const { summary, cases, cwd } = await completed([
      '--policy',
      withConf(NO_TIMERS),
      '--topology',
      'line:n=5',
      ...adversary,
    ]);
    expect(summary.delivery).toBe(1);
    expect(cases.some(({ truth }) => truth.reached < 3)).toBe(true);
    for (const { sighting, truth } of cases) {
      const beyondSpy = (node) => sighting.spies.some((spy) => (spy - truth.source) * (node - spy) >= 0);
      expect([...sighting.nodes].filter(beyondSpy)).toEqual([]);
      const told = [...sighting.spies].filter((spy) => Math.abs(spy - truth.source) === 1);
      expect([...sighting.heardBy]).toEqual(expect.arrayContaining(told));
    }
    const { code, stderr } = await earshot(['estimate', 'record', '--estimator', 'learned'], { cwd });
    expect([code, stderr]).toEqual([2, expect.stringMatching(/practice transactions, and this record holds 0/)]);
  });

  it('shows the announcer who does not ask, reads its choice of handshake, and is dialled again after a hang-up', async () => {
    const rude = scratchFile(
      'rude.js',
      `export default { name: 'rude',
      means: () => ({ supernode: { theta: 1 }, furtherLinks: [{ relay: false }, { wtxids: false, userAgent: '' }], knowsTxids: true }),
      start: (port) => ({ onTransaction: () => port.furtherLinks[1].send('mempool', { payload: new Uint8Array(0) }) }) };`,
    );
    const flags = ['--topology', 'line:n=3', '--adversary', `${rude}+announcer`, '--transactions', 8, '--rate', 4];
    const { summary, cases } = await completed(['--policy', PLAIN, '--estimator', 'first-timestamp', ...flags]);
    const nodesOn = ({ messages: { nodes, links, commands } }, link, command) =>
      new Set(nodes.filter((_, at) => links[at] === link && commands[at] === command));
    const anyOn = (link, command) => new Set(cases.flatMap(({ sighting }) => [...nodesOn(sighting, link, command)]));
    expect(summary.delivery).toBe(1);
    expect([anyOn(1, 'inv').size, anyOn(2, 'inv').has(1), anyOn(2, 'hang up')]).toEqual([0, true, new Set([0])]);
    expect(anyOn(3, 'getdata').size).toBeGreaterThan(1);
    for (const { sighting, truth } of cases) expect(nodesOn(sighting, 3, 'getdata')).not.toContain(truth.source);
  });

  it("takes the short links of an adversary's file, whose handshakes are held", async () => {
    const adversary = scratchFile(
      'late.js',
      `export default { name: 'late',
      means: () => ({ supernode: { theta: 0 }, shortLinks: 1 }),
      start(port) {
        const visit = (server) => { const link = port.open(server, 200); port.after(1000, () => { link.close(); visit(server); }); };
        port.servers.forEach(visit);
      } };`,
    );
    const flags = ['--policy', withConf(NO_TIMERS), '--topology', 'line:n=3', '--adversary', adversary];
    const { summary, cases } = await completed([...flags, '--transactions', 20]);
    const ages = cases.flatMap(({ sighting: { messages } }) => [
      ...messages.linkAgesMs.filter((_, at) => messages.commands[at] === 'inv'),
    ]);
    expect(summary.delivery).toBe(1);
    expect(ages.length).toBeGreaterThan(20);
    expect(Math.min(...ages)).toBeGreaterThanOrEqual(200);
    expect(Math.max(...cases.flatMap(({ sighting }) => [...sighting.messages.links]))).toBeGreaterThan(1);
  });

  it('is compared under eight attacks, seven of which share one run', async () => {
    const sides = ['--baseline', withConf(NO_TIMERS), '--policy', `${withConf(NO_TIMERS)},networks=2`];
    const flags = [
      '--topology',
      'bitcoin:n=6,outbound=2',
      '--transactions',
      28,
      '--rate',
      7,
      '--estimator',
      'first-timestamp',
    ];
    const { attacks, verdicts, sides: builds } = await earshotJson(['compare', ...sides, ...flags]);
    const standard = attacks.filter(({ attack }) => !attack.startsWith('finding'));
    expect(standard.map(({ attack }) => attack)).toEqual([
      'eavesdropper',
      'spies',
      'prober',
      'announce',
      'reconnect',
      'linked',
      'many-links',
      'active',
    ]);
    expect(new Set(standard.flatMap(({ results }) => results.map(({ run }) => run))).size).toBe(4);
    expect(attacks[0].results[0].sockets.commands.tx.messages).toBeGreaterThan(100);
    expect(verdicts[0].untested.join(' ')).toMatch(
      /unreachable and uptime were left out.*outbound links could not be given the graph's type.*lacks submitpackage/,
    );
    expect(builds[1].version).toMatch(/v0\.21/);
  });

  it('takes from a conf what the daemon would, says what it ignores, and pays the fee that is asked', async () => {
    const conf = `${NO_TIMERS}blocksonly=1\nnoblocksonly=1\ntestnet=0\nnosuch=1\nminrelaytxfee=0.01\n[Regtest]\nblocksonly=1\nrpcpassword=SECRET`;
    const { summary, cwd } = await completed([
      '--policy',
      withConf(conf),
      '--topology',
      'line:n=2',
      '--transactions',
      3,
    ]);
    expect(summary.delivery).toBe(1);
    expect(summary.notices.join(' ')).toMatch(/\[Regtest\] is left out.*whitelisted.*no option nosuch/);
    expect(readFileSync(join(cwd, 'record/run.json'), 'utf8')).not.toContain('SECRET');
  });

  it('is distorted when a daemon lags', async () => {
    const { daemons, child, finished } = await underWay();
    const [{ pid }] = daemons();
    process.kill(pid, 'SIGSTOP');
    await new Promise((resolve) => setTimeout(resolve, 3000));
    process.kill(pid, 'SIGCONT');
    await new Promise((resolve) => setTimeout(resolve, 1000));
    child.kill('SIGINT');
    const { fidelity } = JSON.parse((await finished).stdout);
    expect(fidelity.verdict).toBe('distorted');
    expect(fidelity.measured.daemonLag.p99Ms).toBeGreaterThan(1500);
  });
});

it('random confs mean to a daemon what they mean after our reader', async () => {
  const random = randomStream(1, 'confs');
  const LINES = [
    'blocksonly=1',
    'blocksonly=0',
    'noblocksonly=1',
    'maxmempool=50',
    'maxmempool = 70 # why',
    '[regtest]',
    '[Regtest]',
    '[main]',
  ];
  const readingOf = async (conf) => {
    const daemon = await DaemonProcess.start({ path: 'litecoind', conf, networks: 1 }, 0);
    const [{ localrelay }, { maxmempool }] = [
      await daemon.rpc.call('getnetworkinfo'),
      await daemon.rpc.call('getmempoolinfo'),
    ];
    daemon.stop();
    return { localrelay, maxmempool };
  };
  for (let round = 0; round < 10; round++) {
    const written = Array.from({ length: 5 }, () => random.pick(LINES));
    const { lines } = readConf('c', written.join('\n'));
    const [theirs, ours] = await Promise.all([written, lines].map(readingOf));
    expect(ours, written.join('; ')).toEqual(theirs);
    expect(isSwitchedOn(lines, 'blocksonly'), written.join('; ')).toBe(!theirs.localrelay);
  }
});

describe('nothing is left', () => {
  it.each([
    ['the orchestrator', ({ child }) => child.pid],
    ['a host', ({ daemons }) => daemons()[0].parent],
  ])('after a kill -9 of %s', async (_victim, pidOf) => {
    const run = await underWay();
    process.kill(pidOf(run), 'SIGKILL');
    await run.finished;
    await vi.waitFor(() => expect(run.leftovers()).toEqual([]), PATIENCE);
  });

  it('after a daemon dies, which the error names', async () => {
    const { daemons, finished, leftovers } = await underWay();
    process.kill(daemons()[0].pid, 'SIGKILL');
    const { code, stdout, stderr } = await finished;
    expect([code, JSON.parse(stdout).status, leftovers()]).toEqual([1, 'failed', []]);
    expect(stderr).toMatch(/the daemon of node "\d" .* was ended by SIGKILL.*memory.*Its last words:\n {2}\S/);
  });

  /** Stands in for a daemon that never gets its port. */
  function portless() {
    const script = `[ "$1" = -version ] && echo 'Core version v31.0' && exit\necho 'Error: Unable to bind' >&2; exit 1`;
    const path = scratchFile('portless', `#!/bin/sh\n${script}\n`);
    chmodSync(path, 0o755);
    return `daemon:path=${path}`;
  }

  it.each([
    ['a value that it rejects', () => withConf('maxmempool=1'), /exited with code 1.*\n.*maxmempool must be/],
    ['a taken port', portless, /exited with code 1.*\n.*Unable to bind/],
    ['a fee that it refuses', () => withConf('minrelaytxfee=0.5'), /to send a transaction.*min relay fee not met/],
    ['no room for the graph', () => withConf('maxconnections=11'), /lost a link.*maxconnections/],
  ])('after %s', async (_case, policy, cause) => {
    const { finished, leftovers } = started(['run', '--policy', policy(), '--topology', 'line:n=2']);
    const { code, stderr } = await finished;
    expect([code, stderr, leftovers()]).toEqual([1, expect.stringMatching(cause), []]);
  });
});
