// No daemon starts here: the programs are scripts that only print a version.
import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { prepareRun, runScenario } from '../../../../orchestrator/run/execute.js';
import { withDaemonFiles } from '../../../../orchestrator/scenario/daemon.js';
import { isSwitchedOn, readConf } from '../../../../orchestrator/scenario/daemon-conf.js';
import { parseScenario } from '../../../../orchestrator/scenario/scenario.js';
import { checkDaemons, daemonRate } from '../../../../orchestrator/servers/daemon/limits.js';
import { SILENT } from '../../../../orchestrator/support/reporter.js';
import { scratch } from '../../../cli.js';
import { fakeBuild as build, inputError, programThatSays, scratchFile } from '../../scenarios.js';

const prepared = (keys) => prepareRun(parseScenario({ topology: 'line:n=3', ...keys }), SILENT);
const experimentOf = async (keys) => (await prepared(keys)).experiment;

describe('a conf', () => {
  it.each(
    `regtest=0 noregtest=1 chain=main testnet=1 testnet4=1 signet=1 signetseednode=a addnode=a connect=a noconnect=0
     seednode=a dns=1 dnsseed=1 nodnsseed=0 forcednsseed=1 fixedseeds=1 bind=0.0.0.0 whitebind=a port=1 nolisten=1
     externalip=a discover=1 upnp=1 natpmp=1 proxy=a onion=a listenonion=1 torcontrol=a i2psam=a cjdnsreachable=1
     confrw=a zmqpubrawtx=a rest=1 ipcbind=a rpcbind=a rpcallowip=a rpcuser=a rpcpassword=a rpccookiefile=a
     v2transport=1 includeconf=a conf=a settings=a loadblock=a datadir=a blocksdir=a debuglogfile=a pid=a
     blocknotify=a startupnotify=a daemon=1 mocktime=1 AddNode=a regtest.addnode=a dnsseed=`.split(/\s+/),
  )('with %s is refused by its line', (line) => {
    const refusal = inputError(/^my\.conf, line 3: \w+ cannot be set, since .*Remove the line/);
    expect(() => readConf('my.conf', `# a note\r\nblocksonly=0\r\n  ${line.replace('=', ' = ')} # why`)).toThrow(
      refusal,
    );
  });

  it('is guarded in the section for regtest too', () => {
    expect(() => readConf('c', '[main]\naddnode=a\n[regtest]\naddnode=a')).toThrow(inputError(/line 4: addnode/));
  });

  it.each(['-addnode=a', '--addnode=a', 'blocksonly', '[regtest', 'a.b.addnode=a', 'debug=net\0', '=1'])(
    'with the malformed line %j is refused',
    (line) => expect(() => readConf('c', line)).toThrow(inputError(/line 1: .* is not an option/)),
  );

  it("gives regtest's lines in their order, and names the sections that it leaves out", () => {
    const text =
      'regtest=1\ntestnet=0\nnodnsseed=1\npar=1\nnopar=1\n[main]\nrpcpassword=a\n[Regtest]\npar=4\n[regtest]\npar=5';
    expect(readConf('c', text)).toEqual({
      lines: ['par=1', 'nopar=1', 'regtest.par=5'],
      notices: [expect.stringContaining('[main] is left out'), expect.stringContaining('[Regtest] is left out')],
    });
  });

  it('has a line with a prefix left out inside a section, as the daemon does', () => {
    expect(readConf('c', 'par=1\n[regtest]\nregtest.addnode=a\nmain.txindex=1')).toEqual({
      lines: ['par=1'],
      notices: [expect.stringMatching(/line 3: regtest.addnode is left out/), expect.stringMatching(/line 4: main/)],
    });
  });

  it('that includes another is refused with the way to keep those options', () => {
    expect(() => readConf('c', 'includeconf=managed.conf')).toThrow(inputError(/give that file as conf=/));
  });

  it('has all its reserved lines named at once', () => {
    expect(() => readConf('c', 'server=1\ndaemon=1\nrpcuser=a')).toThrow(
      /line 2: daemon .*; line 3: rpcuser .*lines\./,
    );
  });

  it.each([
    ['127.0.0.1', 1],
    ['relay@127.0.0.0/8', 1],
    ['0.0.0.0/0', 1],
    ['127.0.0.0/255.255.255.0', 1],
    ['10.0.0.0/8', 0],
  ])('with whitelist=%s gets %i notice', (value, count) => {
    expect(readConf('c', `whitelist=${value}`).notices).toHaveLength(count);
  });

  it.each([
    ['x=1 x=0', true],
    ['x=1 nox=1', false],
    ['nox=1 x=1', true],
    ['x=1 regtest.x=0', false],
    ['xx=1', false],
  ])('with %s switches x on: %s', (lines, on) => expect(isSwitchedOn(lines.split(' '), 'x')).toBe(on));
});

describe('a daemon in a scenario', () => {
  it('has no secret in its record, nor any value that the build ignores', async () => {
    const options = ['blocksonly', 'mainchainrpcpassword', 'feed'].map((name) => `\n  -${name}`).join('');
    const path = programThatSays(`Bitcoin Core daemon version v31.0.0${options}`);
    const lines = ['blocksonly=0', 'mainchainrpcpassword=hunter2', 'feed=https://me:hunter2@host', 'other=hunter2'];
    const conf = scratchFile('my.conf', lines.join('\n'));
    const { experiment, notices } = await prepared({ policy: `daemon:path=${path},conf=${conf}` });
    expect(JSON.stringify([experiment.setup, notices])).not.toContain('hunter2');
    expect(experiment.setup.policies[0].daemon.conf.text).toMatch(/^blocksonly=0\n# mainchainrpcpassword/);
    expect(experiment.daemons[0].conf).toEqual(lines);
  });

  it('is named by its version, its hash and its conf', async () => {
    const [path, conf] = [build(), scratchFile('My.conf', 'blocksonly=0 # plain\n[main]\nrpcpassword=secret')];
    const { setup, daemons } = await experimentOf({ policy: `Daemon:path=${path},conf=${conf}` });
    expect(setup.policies[0].daemon).toEqual({
      path,
      version: 'Bitcoin Core daemon version v31.0.0',
      sha256: createHash('sha256').update(readFileSync(path)).digest('hex'),
      conf: { path: conf, text: 'blocksonly=0\n' },
    });
    expect(daemons).toEqual([{ path, conf: ['blocksonly=0'], networks: 1, broadcastsPrivately: false }]);
  });

  it.each([
    ['30.0.0', 3, 1],
    ['0.21.2', 2, 1],
    ['30.0.0', 1, 0],
    ['30.99.0-abc', 3, 0],
    ['31.0.0', 3, 0],
  ])('of version %s with networks=%i gets %i notice that this does nothing', async (version, networks, count) => {
    const { notices } = await prepared({ policy: `daemon:path=${build(version)},networks=${networks}` });
    expect(notices.filter((notice) => /networks=\d does nothing/.test(notice))).toHaveLength(count);
  });

  it('may be a build from an annotated tag', async () => {
    const { setup } = await experimentOf({
      policy: `daemon:path=${programThatSays('Bitcoin Core daemon version my-tag')}`,
    });
    expect(setup.policies[0].daemon.version).toContain('my-tag');
  });

  it("has its files beside a scenario's file, unless it is on PATH", () => {
    const moved = (spec) => withDaemonFiles(spec, (path) => join('there', path));
    expect(moved('daemon:path=bin/d,conf=a.conf')).toBe('daemon:path=there/bin/d,conf=there/a.conf');
    expect(moved('daemon:conf=~/a.conf,path=bitcoind')).toBe('daemon:conf=~/a.conf,path=bitcoind');
  });

  it.each([
    [() => 'daemon', /daemon needs path/],
    [() => 'daemon:path=no-such-daemon', /no program no-such-daemon on PATH/],
    [() => `daemon:path=${scratch()}/none`, /no such file/],
    [() => `daemon:path=${scratch()}`, /it is a folder/],
    [() => `daemon:path=${scratchFile('text', '')}`, /permission is denied/],
    [() => `daemon:path=${programThatSays('hello')}`, /not a build of .* it says "hello"/],
    [() => `daemon:path=${programThatSays('Bitcoin Core RPC client version v31.0.0')}`, /not a build of/],
    [() => `daemon:path=${build()},conf=${dirname(build())}/none`, /Cannot read .*none/],
  ])('is refused with the cause (%#)', async (policy, cause) => {
    await expect(prepared({ policy: policy() })).rejects.toThrow(cause);
  });

  it.each([
    [{ runtime: 'virtual' }, /not virtual time/],
    [{ runtime: 'compose' }, /image does not hold it/],
    [{ runtime: 'swarm', policy: 'core-31', others: 'daemon:path=d', adoption: 0.5 }, /image does not hold it/],
    [{ speed: 2 }, /--speed does not apply/],
    [{ churn: 'up=1min,down=1min' }, /--churn does not apply/],
  ])('is refused with %j', async (keys, reason) => {
    await expect(prepared({ policy: 'daemon:path=d', ...keys })).rejects.toThrow(inputError(reason));
  });

  it('is the only thing on sockets that takes --practice', async () => {
    await expect(runScenario(parseScenario({ practice: 50 }), SILENT)).rejects.toThrow(
      inputError(/--practice does not/),
    );
  });
});

describe('before daemons start', () => {
  it("the rate is chosen below the oldest build's limit, and one above it gets a notice", async () => {
    const policy = `daemon:path=${build()}`;
    expect(daemonRate((await experimentOf({ policy })).setup)).toBe(8);
    const mixed = { policy, others: `daemon:path=${build('0.21.2')}`, adoption: 0.5 };
    expect(daemonRate((await experimentOf(mixed)).setup)).toBe(4);
    const notice = vi.fn();
    await checkDaemons(await experimentOf({ policy, rate: 10 }), notice);
    await checkDaemons(await experimentOf({ ...mixed, rate: 10 }), notice);
    expect(notice.mock.calls).toEqual([[expect.stringMatching(/--rate 10 is above the 7 /)]]);
  });

  it('too little memory, too many transactions and a rebuilt program are refused', async () => {
    const path = build();
    const experiment = await experimentOf({ policy: `daemon:path=${path}` });
    const { setup, population } = experiment;
    const check = (changes) => checkDaemons({ ...experiment, ...changes }, () => {});
    await expect(check({ population: { ...population, policies: new Uint8Array(1e6) } })).rejects.toThrow(
      /GiB of memory/,
    );
    await expect(check({ setup: { ...setup, practice: 100_000 } })).rejects.toThrow(/100,000 transactions at most/);
    writeFileSync(path, 'rebuilt');
    await expect(check({})).rejects.toThrow(inputError(/has changed/));
  });
});
