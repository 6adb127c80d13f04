import { createHash } from 'node:crypto';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { PolicyError } from '../../../node/core/policy.js';
import diffusion from '../../../node/policies/diffusion.js';
import { loadPolicy } from '../../../node/policy-file/program.js';
import { compileFile } from '../../../orchestrator/user-code/compile.js';
import { fakeTx, ring, star, times } from '../../node/harness.js';

const root = mkdtempSync(join(tmpdir(), 'earshot policies '));
afterAll(() => rmSync(root, { recursive: true }));

/** Writes files into a new folder, and returns the first one's path. */
function write(files) {
  const folder = mkdtempSync(join(root, 'p'));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return join(folder, Object.keys(files)[0]);
}

// Through JSON, as it reaches a host.
const load = async (path) => loadPolicy(JSON.parse(JSON.stringify((await compileFile(path)).compiled)));
const withRelay = (body) => `export default {\n  name: 'p',\n  start: (node) => ({\n${body}\n  }),\n};`;
const withHook = (body) => withRelay(`onTransaction(tx) {\n${body}\n},`);
const FLOOD = 'onTransaction(tx) { for (const peer of node.peers) node.announce(tx, peer); },';

function flood(policy) {
  policy.timing?.({});
  const { world, nodes } = ring(() => policy, 6);
  nodes[0].broadcast(fakeTx(1));
  world.run(100_000);
  return nodes;
}

async function failureOf(path) {
  const error = await load(path)
    .then(flood)
    .catch((thrown) => thrown);
  expect(error).toBeInstanceOf(PolicyError);
  return error.message;
}

describe('a policy file', () => {
  const text = `import { definePolicy, param, type Peer } from 'earshot';
    export default definePolicy({
      name: 'copy',
      needsOutbound: true,
      params: { mean: param.duration('1s') },
      timing: () => ({ scaleMs: 5 }),
      start: (node, { mean }) => ({
        onTransaction(tx) {
          for (const peer of node.peers as Peer[]) node.announce(tx, peer, node.random.exponential(mean));
        },
      }),
    });`;

  it('behaves exactly like the same policy built in', async () => {
    const policy = await load(write({ 'p.ts': text }));
    expect(policy).toMatchObject({ name: 'copy', needsOutbound: true });
    expect(policy.timing({})).toEqual({ scaleMs: 5 });
    expect(policy.params.mean.parse('2s')).toBe(2000);
    expect(() => policy.params.mean.parse('2')).toThrow(/^expected a time/);
    const receipts = (nodes) => nodes.map((node) => node.receipts);
    expect(receipts(flood(policy))).toEqual(receipts(flood(diffusion)));
  });

  it('has its own hash when it imports nothing', async () => {
    const { sha256, files, compiled } = await compileFile(write({ 'p.ts': text }));
    expect(sha256).toBe(createHash('sha256').update(text).digest('hex'));
    expect(files).toEqual([{ path: 'p.ts', text, sha256 }]);
    expect(compiled.stateless).toBe(true);
  });

  it('lists and hashes what it imports, wherever the folder is', async () => {
    const compile = (delay) =>
      compileFile(
        write({
          'z/p.mjs': `import { delay } from '../lib/a.js';\nimport b from './b.json';\n${withHook('delay + b;')}`,
          'lib/a.ts': `export const delay: number = ${delay};`,
          'z/b.json': '1',
        }),
      );
    const [first, same, changed] = await Promise.all([compile(1), compile(1), compile(2)]);
    expect(first.files.map(({ path }) => path)).toEqual(['p.mjs', '../lib/a.ts', 'b.json']);
    expect(same.sha256).toBe(first.sha256);
    expect(changed.sha256).not.toBe(first.sha256);
  });

  it.each([
    [
      'CommonJS',
      `const { definePolicy } = require('earshot');\n${withRelay(FLOOD).replace('export default', 'module.exports =')}`,
    ],
    ['a namespace import', `import * as e from 'earshot';\ne.param.integer(1);\n${withRelay(FLOOD)}`],
    ['a variable named like a refused global', `const process = () => 1;\nprocess();\n${withRelay(FLOOD)}`],
    [
      'a class',
      `class R { transactions = 0; constructor(node) { this.node = node; }
        tell(tx) { for (const peer of this.node.peers) this.node.announce(tx, peer); }
        onTransaction(tx) { this.transactions++; this.tell(tx); } }
      export default { name: 'p', start: (node) => new R(node) };`,
    ],
    [
      'a fee that it made up itself',
      withHook('tx.fee = 2; if (tx.fee === 2) for (const peer of node.peers) node.announce(tx, peer);'),
    ],
  ])('may use %s', async (_, source) => {
    const nodes = flood(await load(write({ 'p.js': source })));
    expect(nodes.map((node) => node.receipts.length)).toEqual([1, 1, 1, 1, 1, 1]);
  });

  it.each([
    ['let count = 0;', '++count'],
    ['const seen = [];', 'seen.push(tx)'],
    ['const next = (() => { let n = 0; return () => ++n; })();', 'next()'],
    ['function f() {}', 'f.n = (f.n ?? 0) + 1'],
    ['const table = { n: 0 };', '((alias) => ++alias.n)(table)'],
    ['const table = { n: 0 }; const other = table;', '((alias) => ++alias.n)(other)'],
    ['const outer = { inner: { n: 0 } };', '((alias) => ++alias.n)(outer.inner)'],
    ['const table = { n: 0, next() { return ++this.n; } };', 'table.next()'],
    ['class C { static seen = []; }', 'C.seen.push(tx)'],
    ['class C { next() { return (this.constructor.n = (this.constructor.n ?? 0) + 1); } }', 'new C().next()'],
  ])('gives each node its own top level: %s', async (top, count) => {
    const body = `node.log(${count}); for (const peer of node.peers) node.announce(tx, peer);`;
    const nodes = flood(await load(write({ 'p.ts': `${top}\n${withHook(body)}` })));
    expect(nodes.flatMap((node) => node.logs)).toEqual(times(6, () => '1'));
  });

  it('sees peers come and go', async () => {
    const { world, node, ins } = star(await load(write({ 'p.ts': withHook('node.log(node.peers.length);') })), {
      inbound: 2,
    });
    node.broadcast(fakeTx(1));
    ins[0].leave();
    node.broadcast(fakeTx(2));
    world.peer(node, true);
    node.broadcast(fakeTx(3));
    expect(node.logs).toEqual(['2', '1', '2']);
  });

  it('may tick every 100 ms, keep a timer per peer and compare all pairs at a hub', async () => {
    const body = `const tick = () => node.after(100, tick); tick();
      for (const peer of node.peers) {
        const again = () => node.after(node.random.exponential(2000), again); again();
        node.announce(tx, peer, 1 + node.peers.filter((other) => other === peer).length);
      }`;
    const policy = await load(write({ 'p.ts': withHook(body) }));
    for (const [inbound, forMs] of [
      [1, 3_600_000],
      [300, 60_000],
    ]) {
      const { world, node, ins } = star(policy, { inbound });
      node.broadcast(fakeTx(1));
      world.run(forMs);
      expect(ins.every((peer) => peer.toldAt(fakeTx(1)) === 2)).toBe(true);
    }
  });
});

describe('a bad policy file', () => {
  const policyWith = (line) => `export default {\n  name: 'p',\n${line}\n  start: (node) => ({ ${FLOOD} }),\n};`;

  // The line that the message must name ends in //!
  it.each([
    ['a syntax error', withHook('const = 1; //!'), /Expected identifier/],
    ['a missing import', `\nimport './gone.js'; //!`, /Could not resolve/],
    ['a node: import', `\nimport fs from 'node:fs'; //!\nfs.x();`, /node:fs.*node\.random/],
    ['an unknown import', `\nimport { run } from 'earshot'; //!\nrun();`, /definePolicy and param.*no run/],
    ['a throw at top level', `\nthrow new Error('boom'); //!`, /boom \(during loading/],
    ['a bad default', `import { param } from 'earshot';\nparam.probability(2); //!`, /from 0 to 1/],
    ['an undeclared parameter', policyWith('params: { mean: 5 }, //!'), /Declare the parameter mean/],
    ['a mistyped key', policyWith('parms: {}, //!'), /Did you mean params/],
    ['a hook outside start', policyWith('onStem() {}, //!'), /belongs in the object that start returns/],
    ['a throw in timing', policyWith('timing: () => null.x, //!'), /TypeError.*during timing/],
    ['a bad timing', policyWith('timing: () => ({ scaleMs: -1 }), //!'), /scaleMs must be/],
    ['a mistyped timing', policyWith('timing: () => ({ scale: 1 }), //!'), /Did you mean scaleMs/],
    ['a throw in start', `export default { name: 'p',\nstart() {\nnull.x; //!\n} };`, /during start/],
    ['no relay', `export default { name: 'p',\nstart() {}, //!\n};`, /onTransaction/],
    ['no onTransaction', `export default { name: 'p',\nstart: () => ({}), //!\n};`, /onTransaction/],
    ['a mistyped hook', withRelay('onTransation() {}, //!'), /Did you mean onTransaction/],
    ['a mistyped optional hook', withRelay(`${FLOOD}\nonstem() {}, //!`), /Did you mean onStem/],
    ['a throw in a hook', withHook("throw new Error('boom'); //!"), /boom \(during onTransaction/],
    ['a thrown string', withRelay("onTransaction() { //!\nthrow 'boom'; },"), /threw boom/],
    ['a throw in a timer', withHook('node.after(5, () => {\nnull.x; //!\n});'), /during a timer/],
    [
      'a throw in a nested hook',
      withRelay('onOwn(tx) { node.fluff(tx); },\nonTransaction() { null.x; }, //!'),
      /^[^:]*:\d+: TypeError/,
    ],
    ['swapped arguments', withHook('node.announce(node.peers[0], tx); //!'), /needs a transaction.*got a peer/],
    ['a negative delay', withHook('node.after(-1, () => {}); //!'), /0 or more/],
    ['a timer without a function', withHook('node.after(1); //!'), /needs a function/],
    ['a change to node.peers', withHook('node.peers.pop(); //!'), /copy it first/],
    ['a bad request delay', withRelay(`${FLOOD}\nrequestDelayMs: () => NaN, //!`), /0 or more/],
    [
      'a bad announcer',
      withRelay(`${FLOOD}\nrequestDelayMs: () => 1,\nchooseAnnouncer: () => 1, //!`),
      /one of the peers/,
    ],
    ['an async hook', withRelay('async onTransaction() {}, //!'), /promise/],
    ['a returned promise', withHook('return Promise.resolve(); //!'), /promise/],
    ['a fee', withHook('node.log(tx.feeRate); //!'), /tx\.feeRate cannot be tested.*daemon:path=/],
    ['parents', withHook('const { parents = [] } = tx; //!'), /tx\.parents cannot be tested/],
    ['a replacement', withHook('if (tx.replaces) return; //!'), /tx\.replaces cannot be tested/],
    ['a fee filter', withHook('node.log(node.peers[0].feeFilter); //!'), /peer\.feeFilter cannot be tested/],
    ['a hook for blocks', withRelay(`${FLOOD}\nonBlock() {}, //!`), /onBlock cannot be tested.*no fees.*blocks/],
    ['a hook for blocks outside start', policyWith('onBlock() {}, //!'), /onBlock cannot be tested/],
    ['endless recursion', withHook('const f = () => f() + 1; //!\nf();'), /without end/],
    ['a timer of 0', withHook('const f = () => node.after(0, f); //!\nf();'), /schedules without end/],
    ['a 1 ms ticker', withHook('const f = () => node.after(1, f); //!\nf();'), /schedules without end/],
    [
      'doubling timers',
      withHook('const f = () => { node.after(999, f); node.after(999, f); }; //!\nf();'),
      /schedules without end/,
    ],
    ['endless announcements', withHook('for (;;) node.announce(tx, node.peers[0], 5); //!'), /schedules without end/],
    [
      'an endless stem',
      withRelay(`${FLOOD}\nonOwn(tx) { this.onStem(tx); },\nonStem(tx) { node.pushStem(tx, node.peers[0]); }, //!`),
      /stem goes round/,
    ],
    ['Math.random', withHook('node.log(Math.random()); //!'), /node\.random/],
    ['Date.now', withHook('node.log(Date.now()); //!'), /node\.now\(\)/],
    ['new Date', withHook('node.log(new Date()); //!'), /node\.now\(\)/],
    ['setTimeout', withHook('setTimeout(() => {}, 1); //!'), /node\.after/],
    ['process', withHook('node.log(process.pid); //!'), /only its node/],
    ['fetch', withHook('fetch(); //!'), /only its node/],
  ])('is reported with its line: %s', async (_, source, problem) => {
    const path = write({ 'p.ts': source });
    const line = source.split('\n').findIndex((text) => text.endsWith('//!')) + 1;
    const message = await failureOf(path);
    expect(message).toMatch(problem);
    expect(message.split(': ')[0]).toBe(`${path}:${line}`);
  });

  it('names the imported file that failed, the way the user wrote the path', async () => {
    for (const mistake of ['null.x', '= =']) {
      const files = { 'p.ts': `import { f } from './my lib/f';\n${withHook('f();')}` };
      const path = relative('.', write({ ...files, 'my lib/f.ts': `\n\nexport const f = () => ${mistake};` }));
      expect(await failureOf(path)).toContain(`${dirname(path)}/my lib/f.ts:3: `);
    }
  });

  it('says what is wrong when there is no line', async () => {
    expect(await failureOf(join(root, 'gone.ts'))).toMatch(/gone\.ts: There is no such/);
    expect(await failureOf(root)).toMatch(/must be a file/);
    expect(await failureOf(write({ 'p.py': '' }))).toMatch(/ends in \.ts/);
    expect(await failureOf(write({ 'p.ts': '' }))).toMatch(/p\.ts: .*export default/);
    expect(await failureOf(write({ 'p.ts': 'export default { start() {} };' }))).toMatch(/needs a name/);
  });
});
