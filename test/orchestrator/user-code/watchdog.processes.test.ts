import { expect, it } from 'vitest';
import { earshot, earshotJson, startEarshot } from '../../cli.js';
import { scratchFile } from '../scenarios.js';

const KEEP = 'kept.push(new Array(1e5).fill(0));';
const SMALL = ['--topology', 'line:n=4'];
/** It fills sooner than the usual heap. */
const SMALL_HEAP = { env: { NODE_OPTIONS: '--max-old-space-size=600' } };

/** The fault is on line 4. It comes too late for the few transactions that are tried before a run. */
const policyThat = (fault) =>
  scratchFile(
    'bad.ts',
    `export default { name: 'bad', start(node) { let seen = 0; const kept = [];
    return { onTransaction(tx) {
      for (const peer of node.peers) node.announce(tx, peer, node.random.exponential(100));
      if (++seen > 10) { ${fault} } } }; } };`,
  );

function expectFailure({ code, stderr }, message) {
  expect([code, stderr]).toEqual([1, expect.stringMatching(message)]);
  expect(stderr).not.toMatch(/^\s+at |FATAL|debugger/m);
}

it('names the line of a policy that is stuck, even in a regular expression, and the record says why', async () => {
  const policy = policyThat("/(a+)+$/.test('a'.repeat(60) + '!');");
  const run = await earshot(['run', '--runtime', 'virtual', ...SMALL, '--rate', 5, '--policy', policy, '--out', 'out']);
  expectFailure(run, /error: .*bad\.ts:4: One call has run for 5 s/);
  expect(await earshotJson(['estimate', 'out'], { cwd: run.cwd })).toMatchObject({
    status: 'failed',
    problem: expect.stringContaining('One call has run'),
  });
});

it('names a policy that keeps more at each call, in a host', async () => {
  const policy = policyThat(`for (let turn = 0; turn < 10; turn++) ${KEEP}`);
  const run = await earshot(['run', '--hosts', 1, ...SMALL, '--rate', 5, '--policy', policy], SMALL_HEAP);
  expectFailure(run, /error: host.*\n.*bad\.ts.*: The memory filled up/);
});

it('names an adversary that fills the memory of another thread', async () => {
  // Only on the main thread does standard output have a descriptor.
  const adversary = scratchFile(
    'greedy.js',
    `export default { name: 'greedy', means: () => ({ supernode: { theta: 1 } }), start() { const kept = [];
      if (!(0, eval)('process').stdout.fd) for (;;) ${KEEP} } };`,
  );
  const flags = ['--policy', 'trickle', '--adversary', adversary, '--estimator', 'first-timestamp', '--threads', 2];
  expectFailure(await earshot(['compare', ...SMALL, ...flags], SMALL_HEAP), /error: .*greedy\.js: The memory filled/);
});

it('names an estimator that fills the memory after it has awaited something', async () => {
  const estimator = scratchFile(
    'mine.js',
    `export default { name: 'mine', prepare() {}, training: { async train() { const kept = []; await null;
      for (;;) ${KEEP} } } };`,
  );
  const run = await earshot(['run', '--runtime', 'virtual', ...SMALL, '--estimator', estimator], SMALL_HEAP);
  expectFailure(run, /error: .*mine\.js:2: The memory filled up/);
});

it('lets Ctrl-C end an estimator that does not return', async () => {
  const wait = 'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)';
  const estimator = scratchFile('mine.js', `export default { name: 'mine', prepare: () => () => ${wait} };`);
  const { child, printed, finished } = startEarshot([
    'run',
    '--runtime',
    'virtual',
    ...SMALL,
    '--estimator',
    estimator,
  ]);
  await printed(/mine\.js:1 is taking seconds/);
  child.kill('SIGINT');
  await finished;
  expect(child.signalCode).toBe('SIGINT');
});

it('lets a slow call finish, after which Ctrl-C stops in good order again', async () => {
  const estimator = scratchFile(
    'mine.js',
    `const wait = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
    export default { name: 'mine', prepare() { wait(4000); let calls = 0; return () => {
      wait(50); if (++calls === 3) console.log('asked'); return { nodes: [0], scores: [1] }; }; } };`,
  );
  const { child, printed, finished } = startEarshot([
    'run',
    '--runtime',
    'virtual',
    ...SMALL,
    '--estimator',
    estimator,
  ]);
  await printed(/asked/);
  child.kill('SIGINT');
  const run = await finished;
  expectFailure(run, /keeping what is finished/);
  expect(run.stdout).toContain('mine');
});
