import { once } from 'node:events';
import { copyFileSync, existsSync, rmSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { openStoredRun } from '../../../orchestrator/record/open.js';
import { PACKAGE_ROOT } from '../../../orchestrator/support/files.js';
import { earshot, earshotJson, scratch } from '../../cli.js';
import { childrenOf, connect, serve } from './helpers.js';

const SMALL = ['--topology', 'regular:n=10,d=4', '--hosts', 1];
const ready = ({ state }) => state.phase === 'ready';

async function recordOf(flags) {
  const cwd = scratch();
  const summary = await earshotJson(['run', '--runtime', 'virtual', '--out', 'run', ...flags], { cwd });
  return { cwd, summary };
}

describe('demo', () => {
  test('its score is that of its record, while a stalled browser gets one frame and holds nothing up', async () => {
    const demo = await serve(['demo', ...SMALL, '--speed', 10, '--rate', 3, '--out', 'talk']);
    const estimator = 'first-timestamp-raw';
    const stalled = connect(demo.url, { slow: true });
    const { until, command } = connect(demo.url);
    await until(ready);
    await command({ kind: 'automatic', on: true });
    await until(({ state }) => state.scores[0].transactions >= 30);
    await command({ kind: 'automatic', on: false });
    await command({ kind: 'set', change: { estimator } });
    await command({ kind: 'set', change: { adversary: 'spies' } });
    await until(({ state }) => state.selection.adversary === 'spies' && state.linkCounts.supernodeLinks === 0);
    const record = join(demo.cwd, 'talk/1-diffusion');
    const scored = await earshotJson(['estimate', record, '--estimator', estimator]);
    const { state } = await until(({ state }) => state.scores[1]?.transactions === scored.transactions);
    const { detection, low, high } = scored.estimators[estimator];
    expect(state.scores[1]).toMatchObject({ selection: { estimator }, rate: { detection, low, high } });
    expect(scored).toMatchObject({ status: 'complete', runtime: 'processes' });
    expect(stalled.seen.frames).toHaveLength(1);
    expect((await demo.stop()).code).toBe(0);
  });

  test('it answers and scores while the flood goes on, and a change keeps what is under way', async () => {
    // Its flood takes minutes, where a first report takes a moment.
    const slow = ['--topology', 'line:n=100', '--hosts', 1, '--theta', 8, '--speed', 1];
    const demo = await serve(['demo', ...slow, '--out', 'talk']);
    const { seen, until, command } = connect(demo.url);
    await until(ready);
    for (let sent = 0; sent < 5; sent++) await command({ kind: 'broadcast' });
    await until(({ playback, state }) => playback?.outcome && state.scores[0].transactions === 5);
    expect(seen.playback).toMatchObject({ tx: 4, over: false });
    for (let sent = 0; sent < 5; sent++) await command({ kind: 'broadcast' });
    await command({ kind: 'set', change: { adversary: 'prober', beside: 'trickle' } });
    const { state } = await until(({ state }) => state.selection.beside && state.scores[0].transactions === 10);
    await command({ kind: 'broadcast' });
    await until(({ playback, second }) => playback?.outcome && second.outcome);
    expect(seen.second.secret.source).toBe(seen.playback.secret.source);
    await demo.stop();

    const scored = await earshotJson(['estimate', 'talk/1-diffusion'], { cwd: demo.cwd });
    expect(scored).toMatchObject({ transactions: 10, delivery: null });
    expect(scored.estimators['first-timestamp'].detection).toBe(state.scores[0].rate.detection);
    expect(scored.notices.join()).toContain('were stopped');
    const several = await earshot(['view', 'talk'], { cwd: demo.cwd });
    expect(several).toMatchObject({ code: 2, stderr: expect.stringContaining(join('talk', '3-trickle')) });
  });

  test('it offers the policies of its command line, takes no other, and keeps a hidden truth on the server', async () => {
    const cwd = scratch();
    for (const name of ['mine.ts', 'other.ts'])
      copyFileSync(join(PACKAGE_ROOT, 'examples/my-policy.ts'), join(cwd, name));
    const policies = ['--policy', 'trickle:step=50ms', '--policy', './mine.ts'];
    const demo = await serve(['demo', ...SMALL, ...policies, '--speed', 5], { cwd });
    const { seen, until, command } = connect(demo.url);
    const { state } = await until(ready);
    expect(state.choices.policies.slice(0, 3).map(({ name }) => name)).toEqual([
      state.selection.policy,
      'my-policy',
      'diffusion',
    ]);
    const refused = [
      { kind: 'set', change: { policy: './other.ts' } },
      { kind: 'set', change: { beside: './other.ts' } },
      { kind: 'set', change: { beside: state.selection.policy } },
      { kind: 'guess', node: 1 },
      { kind: 'save' },
      { kind: 'set', change: { theta: 999 } },
      { kind: 'set', change: { spyShare: 2 } },
      { kind: 'set', change: { estimator: 'rumor-centrality' } },
      { kind: 'set', change: { out: 'elsewhere' } },
      { kind: 'broadcast', node: 10 },
      { kind: 'broadcast', node: -1 },
      { kind: 'show', tx: 0 },
      'broadcast',
      null,
    ];
    for (const input of refused) expect(await command(input), JSON.stringify(input)).toHaveProperty('refusal');
    expect(existsSync(join(cwd, 'runs'))).toBe(false);

    expect(await command({ kind: 'set', change: { policy: 'my-policy' } })).toEqual({});
    await command({ kind: 'pace', pace: 'fast' });
    await command({ kind: 'hide', on: true });
    await command({ kind: 'broadcast', node: 7 });
    await until(({ playback }) => playback?.over);
    expect(seen.playback.guess).toBeUndefined();
    await command({ kind: 'guess', node: 7 });
    await until(({ playback }) => playback.guess);
    expect(await command({ kind: 'guess', node: 6 })).toHaveProperty('refusal');
    expect(await command({ kind: 'save' })).toHaveProperty('refusal');
    expect(JSON.stringify(seen.frames)).not.toMatch(/"source"|"from"|"detection"|"outcome"/);
    await command({ kind: 'reveal' });
    await until(({ playback, state }) => playback.secret && state.scores[0].transactions === 1);
    expect(seen.playback.secret.source).toBe(7);
    expect(seen.state.speed).toBe(12.5);
    await demo.stop();
  });

  test('Ctrl-C while the nodes start is no failure, and leaves no folder', async () => {
    const demo = await serve(['demo', '--topology', 'regular:n=10,d=4']);
    await connect(demo.url).until(
      ({ state }) => state.message.startsWith('Starting the nodes') || /%/.test(state.message),
    );
    expect((await demo.stop()).code).toBe(0);
    expect(existsSync(join(demo.cwd, 'runs'))).toBe(false);
  });

  test.runIf(process.platform === 'linux')('when a node dies, the page and the record say so', async () => {
    const demo = await serve(['demo', ...SMALL, '--out', 'talk']);
    const { until, command } = connect(demo.url);
    await until(ready);
    await command({ kind: 'broadcast' });
    process.kill(childrenOf(demo.child.pid)[0], 'SIGKILL');
    const { state } = await until(({ state }) => state.phase === 'failed');
    expect(await demo.finished).toMatchObject({ code: 1, stderr: expect.stringContaining(state.message) });
    const record = await openStoredRun(join(demo.cwd, 'talk/1-diffusion'));
    expect(record).toMatchObject({ status: 'failed', problem: state.message });
  });

  test.each([
    [['--topology', 'tree:d=4'], 'finite graph'],
    [['--adversary', 'snapshot:at=1s'], 'earshot run and then earshot view'],
    [['--policy', 'diffusion', '--policy', 'trikle'], 'trickle'],
    [['--estimator', 'rumor-centrality'], 'does not fit'],
    [['--policy', 'daemon:path=bitcoind'], 'run --watch'],
    [['--listen', 'nowhere'], 'IP address'],
  ])('%j is refused before anything starts', async (flags, cause) => {
    const { code, stdout, stderr } = await earshot(['demo', ...flags]);
    expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
    expect(stderr).toContain(cause);
  });
});

describe('view', () => {
  test('it needs its own origin, its token and a host that no site can claim', async () => {
    const { cwd } = await recordOf(['--transactions', 2]);
    const { url } = await serve(['view', 'run'], { cwd });
    expect(new URL(url).hostname).toBe('127.0.0.1');
    for (const options of [{ token: '' }, { token: 'x'.repeat(24) }, { origin: 'http://127.0.0.1:1' }]) {
      const { seen, until } = connect(url, options);
      await expect(until(ready)).rejects.toThrow(/token|websocket error/);
      expect(seen.frames).toEqual([]);
    }
    const [response] = await once(get(url, { headers: { host: 'site.example' } }), 'response');
    expect(response.resume().statusCode).toBe(403);

    const { until, command } = connect(url);
    await until(ready);
    for (const input of [{ kind: 'show', tx: 2 }, { kind: 'broadcast' }, { kind: 'set', change: { theta: 2 } }]) {
      expect(await command(input)).toHaveProperty('refusal');
    }
    const second = await earshot(['view', 'run', '--port', new URL(url).port], { cwd });
    expect(second).toMatchObject({ code: 2, stderr: expect.stringContaining('is taken') });
  });

  test.each([
    [['--export', 'run/manifest.json'], 2, 'talk.html'],
    [['--export', 'talk.html', '--port', 4000], 2, 'serves no page'],
    [['--export', 'nowhere/talk.html'], 1, 'Cannot write'],
  ])('%j writes nothing', async (flags, code, cause) => {
    const { cwd } = await recordOf(['--transactions', 2]);
    const ended = await earshot(['view', 'run', ...flags], { cwd });
    expect(ended).toMatchObject({ code, stdout: '', stderr: expect.stringContaining(cause) });
    expect(existsSync(join(cwd, 'talk.html'))).toBe(false);
  });

  test('on an infinite tree its outcomes add up to the score', async () => {
    const flags = ['--topology', 'tree:d=3', '--policy', 'trickle', '--until', 'reports:6', '--transactions', 24];
    const { cwd, summary } = await recordOf(flags);
    const { until, command } = connect((await serve(['view', 'run'], { cwd })).url);
    await until(ready);
    let credit = 0;
    for (let tx = 0; tx < 24; tx++) {
      await command({ kind: 'show', tx });
      const { playback } = await until(({ playback }) => playback?.tx === tx && playback.outcome);
      expect(playback.drawing.labels.length).toBeGreaterThan(playback.secret.source);
      if (playback.outcome.kind !== 'missed') credit += 1 / playback.guess.tied;
    }
    expect(credit / 24).toBeCloseTo(summary.estimators['first-timestamp'].detection, 9);
  });

  test('without the truth it names suspects, and gives no outcome or rate', async () => {
    const { cwd } = await recordOf(['--transactions', 3]);
    rmSync(join(cwd, 'run/truth.csv'));
    const { until } = connect((await serve(['view', 'run'], { cwd })).url);
    const { state, playback } = await until(
      ({ state, playback }) => playback?.guess && state.scores[0]?.transactions === 3,
    );
    expect(playback.guess.suspects).toHaveLength(1);
    expect([playback.secret, state.scores[0].rate]).toEqual([undefined, undefined]);
  });
});
