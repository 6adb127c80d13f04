import { performance } from 'node:perf_hooks';
import { Script } from 'node:vm';
import { expect, it, onTestFinished, vi } from 'vitest';
import { PolicyScript } from '../../../node/policy-file/script.js';
import { compileFile } from '../../../orchestrator/user-code/compile.js';
import { scratchFile } from '../scenarios.js';

async function evaluate(expression) {
  const { compiled } = await compileFile(scratchFile('p.js', `export default\n${expression};`));
  return new PolicyScript(compiled).evaluate();
}

function spyOn(object, method) {
  const spy = vi.spyOn(object, method);
  onTestFinished(() => spy.mockRestore());
  return spy;
}

it.each([
  ["/^(ab|cd)+$/.test('abcd')", true],
  ["RegExp('(?<n>\\\\d)+', 'g').exec('a12').groups.n", '2'],
  ["'a1b22'.replace(/(\\d|x)+/g, '-').split(/-/)", ['a', 'b', '']],
  ["[...'a1b2'.matchAll('\\\\d')].map(({ index }) => index)", [1, 3]],
  ["['ab'.search('b'), 'ab'.match('c'), undefined?.text.match('a')]", [1, null, undefined]],
  ["({ own: 7, match(text) { return this.own + text; } }).match('(')", '7('],
  ['[/a/ instanceof RegExp, String(new RegExp(/a/gi))]', [true, '/a/gi']],
])('%s means what it does anywhere', async (expression, value) => {
  expect(await evaluate(expression)).toEqual(value);
});

it.each([
  ["/^[0-7]/.test('a'.repeat(64))", false],
  ["/^(?:00|ff)\\d/.test('a'.repeat(64))", false],
  ["/(a+)+$/.test('aa')", true],
  ["/(a|a)*$/.test('aa')", true],
  ["/a*a*a*a*a*b/.test('a'.repeat(20) + 'b')", true],
  ["new RegExp('(a+)+$').test('aa')", true],
  ["'aa'.match('(a+)+$')", true],
  ["'aa'.split(/(a+)+$/)", true],
])('%s pays for a timer only if it repeats something', async (expression, timed) => {
  const runs = spyOn(Script.prototype, 'runInContext');
  await evaluate(expression);
  expect(runs.mock.calls.length > 0).toBe(timed);
});

it('stops a call whose few steps take seconds', async () => {
  let nowMs = 0;
  spyOn(performance, 'now').mockImplementation(() => (nowMs += 500));
  spyOn(process, 'cpuUsage').mockImplementation(() => ({ user: 1000 * nowMs, system: 0 }));
  await expect(evaluate('(() => { for (let turn = 0; turn < 99; turn++); })()')).rejects.toThrow(/p\.js:2: .*for 5 s/);
});

it('stops a call that fills buffers, even if it catches the error', async () => {
  const hoard =
    '(() => { const kept = []; for (;;) try { kept.push(new Uint8Array(3e7).fill(1, 0, 1e6)); } catch {} })()';
  await expect(evaluate(hoard)).rejects.toThrow(/p\.js:2: The policy allocates without end/);
});
