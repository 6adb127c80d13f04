import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { earshot, scratch } from '../../cli.js';

/** The body starts on line 4. Only nodes that got the transaction from a peer run it, so relay is under way. */
const whenRelaying = (body) => `export default { name: 'bad', start: (node) => ({
onTransaction(tx, from) {
if (!from) return node.peers.forEach((peer) => node.announce(tx, peer));
${body}
} }) };`;

/** A short longest wait, since on sockets it passes in real time. */
const inHook = (body) => `export default { name: 'bad', timing: () => ({ longestWaitMs: 3000 }),
start: (node) => ({ onTransaction(tx) { ${body} } }) };`;

describe.each([
  ['in virtual time', ['--runtime', 'virtual']],
  ['on sockets', ['--hosts', 2]],
])('earshot run %s', (_runtime, flags) => {
  function run(text) {
    const cwd = scratch();
    writeFileSync(join(cwd, 'bad.ts'), text);
    const args = ['run', '--topology', 'line:n=4', '--transactions', 12, '--policy', './bad.ts', '--json'];
    return earshot([...args, ...flags], { cwd });
  }

  it('names the file and line of a policy that throws', async () => {
    const result = await run(whenRelaying("throw new Error('boom');"));
    expect(result).toMatchObject({ code: 1, stderr: expect.stringMatching(/error: .*bad\.ts:4\b.*boom/) });
    expect(result.stderr).not.toMatch(/^\s+at /m);
  });

  it('ends, and names a policy that keeps a slow timer going and never relays', async () => {
    const { stdout, stderr } = await run(inHook('const again = () => node.after(1000, again); again();'));
    expect(JSON.parse(stdout)).toMatchObject({ status: 'complete', transactions: 12, delivery: 0 });
    expect(stderr).toMatch(/bad\.ts.* never relays/);
  });
});

it('takes a file that does not compile for bad input', async () => {
  const cwd = scratch();
  writeFileSync(join(cwd, 'bad.ts'), whenRelaying('const = 1;'));
  const result = await earshot(['run', '--policy', './bad.ts'], { cwd });
  expect(result).toMatchObject({ code: 2, stderr: expect.stringMatching(/error: .*bad\.ts:4: Expected identifier/) });
});

// Before a run on sockets, a few transactions are tried in virtual time. This fault comes too late for those.
it('names the file and line of a fault that shows only in a node process', async () => {
  const cwd = scratch();
  const text = `export default { name: 'late', start(node) { let seen = 0; return { onTransaction(tx) {
    for (const peer of node.peers) node.announce(tx, peer, node.random.exponential(1000));
    if (++seen > 3) throw new Error('boom'); } }; } };`;
  writeFileSync(join(cwd, 'late.ts'), text);
  const { code, stderr } = await earshot(['run', '--topology', 'line:n=4', '--hosts', 1, '--policy', './late.ts'], {
    cwd,
  });
  expect([code, stderr]).toEqual([1, expect.stringMatching(/error: .*late\.ts:3\b.*boom/)]);
});
