import { appendFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { formatComparison } from '../../../orchestrator/compare/present/tables.js';
import { openComparison } from '../../../orchestrator/compare/result.js';
import { compare } from '../../../orchestrator/index.js';
import { copyBuiltIn } from '../../../orchestrator/user-code/copy.js';
import { scratch } from '../../cli.js';
import { inputError, scratchFile } from '../scenarios.js';

const SMALL = {
  policy: 'trickle',
  topology: 'regular:n=8,d=3',
  adversary: ['eavesdropper', 'spies:p=0.1', 'active', 'prober'],
  estimator: 'first-timestamp',
  transactions: 20,
  threads: 1,
};

/** The comparison, and the arms that were run for it. It is stopped as the arm `stopAt` begins. */
async function attempt(keys, stopAt = 0) {
  const controller = new AbortController();
  const ran = new Set();
  const onProgress = (stage) => {
    const [, arm] = /^Arm (\d+)/.exec(stage) ?? [];
    if (arm) ran.add(Number(arm));
    if (ran.has(stopAt)) controller.abort();
  };
  return { comparison: await compare({ ...SMALL, ...keys }, { onProgress, signal: controller.signal }), ran: [...ran] };
}

test('an interrupted comparison has its finished arms and no verdict, and then runs only the rest', async () => {
  const out = scratch();
  await attempt({ out }, 6);
  const saved = await openComparison(out);
  expect(saved).toMatchObject({ status: 'interrupted', verdicts: [], attacks: { length: 3 } });
  expect(formatComparison(saved)).toContain('no verdict');
  const { comparison, ran } = await attempt({ out, threads: 2 });
  expect(ran).toEqual([6, 7, 8]);
  const textOf = (each) => JSON.stringify({ ...each, scenario: undefined }).replaceAll(each.comparison, '');
  expect(JSON.parse(textOf(comparison))).toEqual(JSON.parse(textOf((await attempt({ out: scratch() })).comparison)));
});

test.each([
  ['cut short', (text) => text.slice(0, 100)],
  ['edited', (text) => text.replace('"transactions":20', '"transactions":21')],
])('an arm whose file is %s is run again', async (_, damage) => {
  const out = scratch();
  const first = await attempt({ out });
  const file = join(out, 'arms', readdirSync(join(out, 'arms'))[0]);
  writeFileSync(file, damage(readFileSync(file, 'utf8')));
  expect(await attempt({ out })).toEqual({ comparison: first.comparison, ran: [expect.any(Number)] });
});

test("an arm's file that was copied over another's is not taken for it", async () => {
  const out = scratch();
  const first = await attempt({ out, until: 'end' });
  const [one, other] = readdirSync(join(out, 'arms')).map((name) => join(out, 'arms', name));
  writeFileSync(other, readFileSync(one));
  expect(await attempt({ out, until: 'end' })).toEqual({ comparison: first.comparison, ran: [expect.any(Number)] });
});

test('another command, or the same one on a changed file, is refused', async () => {
  const out = scratch();
  const [policy, helper] = copyBuiltIn('core-0.13', join(scratch(), 'mine.ts'));
  const topology = scratchFile('graph.txt', 'a b\nb c\nc a\n');
  const keys = { out, policy, topology };
  await attempt(keys, 2);
  await expect(attempt({ ...keys, seed: 2 })).rejects.toEqual(
    inputError(/another command.* earshot compare .*--seed 1/),
  );
  for (const [file, addition] of [
    [helper, '// edited'],
    [topology, 'c d\n'],
  ]) {
    const before = readFileSync(file);
    appendFileSync(file, addition);
    await expect(attempt(keys)).rejects.toEqual(inputError(/has changed/));
    writeFileSync(file, before);
  }
  expect((await attempt(keys)).comparison.status).toBe('complete');
});

test("a finding's file that was edited is kept, and never run", async () => {
  const out = scratch();
  const first = await attempt({ out, adversary: undefined, transactions: 5 });
  writeFileSync(join(out, 'audit/finding-1.ts'), "throw new Error('run');");
  expect(await attempt({ out, adversary: undefined, transactions: 5 })).toEqual({
    comparison: first.comparison,
    ran: [],
  });
  expect(readFileSync(join(out, 'audit-earlier/finding-1.ts'), 'utf8')).toContain('throw');
});

test("a folder of someone else's files is left alone", async () => {
  const out = scratch();
  scratchFile('request.json', '{"mine": true}', out);
  await expect(attempt({ out })).rejects.toEqual(inputError(/is in use/));
  expect(readdirSync(out)).toEqual(['request.json']);
});
