import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { earshot, earshotJson, scratch } from '../../cli.js';

const STUCK = "/(a+)+$/.test('a'.repeat(60) + '!');";
const HOARD = 'for (;;) kept.push(new Array(1e6).fill(0));';
const LEAK = 'kept.push(new Array(1e6).fill(0));';
const SMALL = ['--topology', 'line:n=4', '--policy', './bad.ts', '--json'];
const VIRTUAL = ['run', '--runtime', 'virtual'];

/** The fault shows from a node's `after`th transaction on. A heap of 400 MiB fills sooner than the usual one. */
async function failureOf(fault, after, args) {
  const cwd = scratch();
  const text = `export default { name: 'bad', start(node) { let seen = 0; const kept = [];
    return { onTransaction(tx) {
      for (const peer of node.peers) node.announce(tx, peer, node.random.exponential(100));
      if (++seen > ${after}) { ${fault} } } }; } };`;
  writeFileSync(join(cwd, 'bad.ts'), text);
  const result = await earshot([...args, ...SMALL], { cwd, env: { NODE_OPTIONS: '--max-old-space-size=400' } });
  // A leak is seen at whichever step comes next, which may be the entry to the handler.
  const place = fault === LEAK ? /error: .*bad\.ts:[234]: / : /error: .*bad\.ts:[34]: /;
  expect([result.code, result.stderr]).toEqual([1, expect.stringMatching(place)]);
  expect(result.stderr).not.toMatch(/^\s+at |FATAL/m);
  return result;
}

it.for([
  ['is stuck in a regular expression, in virtual time', STUCK, VIRTUAL, /regular expression is stuck/],
  ['allocates without end, in virtual time', HOARD, VIRTUAL, /heap of \d+ MiB filled up/],
  ['is stuck in a regular expression, in a host', STUCK, ['run', '--hosts', 1], /regular expression is stuck/],
  ['keeps more at each call, in a host', LEAK, ['run', '--hosts', 1], /heap of \d+ MiB filled up/],
])('a policy that %s is named, and the record opens', { timeout: 60_000 }, async ([, fault, run, cause]) => {
  const { cwd } = await failureOf(fault, 10, [...run, '--rate', 5, '--out', 'record']);
  expect(await earshotJson(['estimate', 'record'], { cwd })).toMatchObject({
    status: 'failed',
    problem: expect.stringMatching(cause),
  });
});

it('a comparison names it too', async () => {
  await failureOf(STUCK, 0, ['compare', '--transactions', 20, '--estimator', 'first-timestamp']);
}, 60_000);
