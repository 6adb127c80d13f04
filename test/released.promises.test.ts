// What was written or stored for a release still works. Each release made its own fixtures: never make them anew.
import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { builtFile } from '../orchestrator/support/files.js';
import { earshot, earshotJson, scratch } from './cli.js';

const fixture = (name) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));
const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));
const RELEASED = readJson(fixture('interface-v1.json'));

function folderWith(name) {
  const cwd = scratch();
  cpSync(fixture(name), join(cwd, name), { recursive: true });
  return cwd;
}

/** Such as `.results[].strongest.low`. */
function keyPaths(value, path = '') {
  if (Array.isArray(value)) return value.flatMap((item) => keyPaths(item, `${path}[]`));
  if (typeof value !== 'object' || value === null) return [];
  return Object.entries(value).flatMap(([key, item]) => [`${path}.${key}`, ...keyPaths(item, `${path}.${key}`)]);
}

describe('programs', () => {
  test.each(Object.entries(RELEASED.flags))('earshot %s has every flag', async (command, flags) => {
    const { stdout } = await earshot([...command.split(' '), '--help']);
    const offered = [...stdout.matchAll(/^ {2}(--[a-z-]+(?: [<[])?)/gm)].map(([, flag]) => flag);
    expect(offered).toEqual(expect.arrayContaining(flags.split(', ')));
  });

  test.each(RELEASED.commands)('earshot $command has every key of its JSON', async ({ command, keys }) => {
    const printed = await earshotJson(command.split(' '), { cwd: folderWith('record-v1') });
    const present = new Set(keyPaths(printed));
    expect(keys.split(' ').filter((key) => !present.has(key))).toEqual([]);
  });

  test('a program that uses the whole library', () => {
    const program = [fixture('library-program.mjs'), pathToFileURL(builtFile('index.js')).href];
    const printed = JSON.parse(execFileSync(process.execPath, program, { cwd: scratch(), encoding: 'utf8' }));
    expect(printed).toEqual({ ...RELEASED.library, members: expect.arrayContaining(RELEASED.library.members) });
  });

  describe('a policy file that uses every hook', () => {
    const policy = `${fixture('every-hook.ts')}:mean=500ms,fluff=0.4,weight=1.5,hops=3,order=shuffled,talk=true`;
    const flags = ['run', '--policy', policy, '--topology', 'regular:n=12,d=4'];

    test('has each of them called', async () => {
      const { stdout } = await earshot([...flags, '--churn', 'up=3s,down=300ms', '--trace']);
      const called = new Set([...stdout.matchAll(/called (\w+)/g)].map(([, hook]) => hook));
      expect([...called].sort().join(' ')).toBe(
        'chooseAnnouncer onAnnouncement onConnect onDisconnect onOwn onStem onTransaction requestDelayMs serves',
      );
    });

    test.each([['--runtime virtual'], ['--hosts 2 --rate 20 --speed 5']])('delivers with %s', async (where) => {
      const summary = await earshotJson([...flags, '--transactions', 20, ...where.split(' ')]);
      expect(summary).toMatchObject({ status: 'complete', transactions: 20, delivery: 1 });
    });
  });
});

describe('what was stored', () => {
  test.each(Object.entries(RELEASED.scores))('%s gives the same scores, and a report', async (name, scores) => {
    const cwd = folderWith(name);
    expect(await earshotJson(['estimate', name], { cwd })).toMatchObject(scores);
    expect(await earshot(['report', name], { cwd })).toMatchObject({ code: 0 });
  });

  test('an audit gives a summary with its sentence and its transcripts', async () => {
    const cwd = folderWith('audit-v1');
    const [{ sentence, transcripts }] = readJson(fixture('audit-v1/audit.json')).findings;
    expect(await earshot(['report', 'audit-v1'], { cwd })).toMatchObject({ code: 0 });
    const summary = readFileSync(join(cwd, 'audit-v1/summary.md'), 'utf8');
    for (const text of [sentence, ...transcripts.flatMap(({ lines }) => lines)]) expect(summary).toContain(text.trim());
  });

  test('a comparison gives a report with its verdict, its arms and its confirmations', async () => {
    const cwd = folderWith('comparison-v1');
    const { verdicts, results, confirmations } = readJson(fixture('comparison-v1/comparison.json'));
    expect(await earshot(['report', 'comparison-v1'], { cwd })).toMatchObject({ code: 0 });
    const page = readFileSync(join(cwd, 'comparison-v1/report.html'), 'utf8');
    const detections = [
      ...results.map(({ strongest }) => strongest.detection),
      ...confirmations.map(({ sockets }) => sockets.estimators['first-timestamp'].detection),
    ];
    for (const text of [verdicts[0].reason, ...detections.map((rate) => rate.toFixed(3))]) expect(page).toContain(text);
  });

  // Models are read in supernode/estimators/learned.statistics.test.ts, and scenarios in orchestrator/scenario/file.test.ts.
});

describe('the third release', () => {
  const inCopy = () => join(folderWith('third-release'), 'third-release');
  const stored = (name) => readJson(fixture(`third-release/${name}`));

  test('a comparison gives a report with its finding and its checks', async () => {
    const cwd = inCopy();
    const { verdicts, checks } = stored('comparison/comparison.json');
    expect(await earshot(['report', 'comparison'], { cwd })).toMatchObject({ code: 0 });
    const page = readFileSync(join(cwd, 'comparison/report.html'), 'utf8');
    expect(checks.length).toBeGreaterThan(0);
    for (const text of [verdicts[0].finding, ...checks.map(({ check }) => `Checked ${check}`)])
      expect(page).toContain(text);
  });

  test('a study gives the figures that it gave', async () => {
    const { cells } = await earshotJson(['study', '--join', 'study'], { cwd: inCopy() });
    expect(cells).toEqual(stored('study/study.json').cells);
  });

  test('a study of wallets keeps its figures for each payment alone, and says so', async () => {
    const { cells, notices } = await earshotJson(['study', '--join', 'wallet-study'], { cwd: inCopy() });
    expect(cells).toEqual(stored('wallet-study/study.json').cells);
    expect(notices).toContainEqual(expect.stringContaining("each of a wallet's payments alone"));
  });

  test('a study that lacks a run shows the rest, and says why it cannot go on', async () => {
    const cwd = inCopy();
    const { command, cells } = stored('study/layout.json');
    rmSync(join(cwd, 'study/runs', `${cells[1].runs[0].id}.json`));
    const { stdout } = await earshot(['study', '--join', 'study', '--json'], { cwd });
    expect(JSON.parse(stdout).cells).toEqual(stored('study/study.json').cells.slice(0, 1));
    expect(await earshot([...command.split(' ').slice(1), '--out', 'study'], { cwd })).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('another version or build of Earshot began'),
    });
  });
});

describe('the second release', () => {
  const inCopy = () => join(folderWith('second-release'), 'second-release');
  const stored = (name) => readJson(fixture(`second-release/${name}`));

  // Its messages took no time at all, and each now takes a nanosecond.
  const toMicrosecond = (ms) => expect.closeTo(ms, 3);

  // These read its records, and run its copies of three built-in policies and an estimator file.
  test.each(Object.entries(stored('results.json')))('earshot %s gives what it gave', async (command, given) => {
    const { notices = [], reach90Ms, ...scores } = given;
    const summary = await earshotJson(command.split(' '), { cwd: inCopy() });
    expect(summary).toMatchObject({ ...scores, reach90Ms: { mean: toMicrosecond(reach90Ms.mean) } });
    expect(summary.notices).toEqual(expect.arrayContaining(notices));
  });

  test.each(['diffusion', 'trickle'])('a seed gives its reports under %s', async (policy) => {
    const cwd = inCopy();
    await earshotJson([...stored(`record-${policy}/run.json`).command.split(' ').slice(1), '--out', 'again'], { cwd });
    const reportsIn = (record, time) =>
      readFileSync(join(cwd, record, 'observations.csv'), 'utf8')
        .split('\n')
        .slice(1, -1)
        .map((row) =>
          row
            .split(',')
            .slice(0, 5)
            .with(2, time(Number(row.split(',')[2]))),
        );
    expect(reportsIn('again', Number)).toEqual(reportsIn(`record-${policy}`, toMicrosecond));
  });

  test('a record of sockets gives a report', async () => {
    expect(await earshot(['report', 'record-sockets'], { cwd: inCopy() })).toMatchObject({ code: 0 });
  });

  test.each(['comparison', 'comparison-unfinished'])('%s shows each finished arm', async (name) => {
    const cwd = inCopy();
    const arms = stored(`${name}/comparison.json`).attacks.flatMap(({ results }) => results);
    expect(arms.length).toBeGreaterThan(1);
    expect(await earshot(['report', name], { cwd })).toMatchObject({ code: 0 });
    const page = readFileSync(join(cwd, name, 'report.html'), 'utf8');
    for (const { strongest } of arms) expect(page).toContain(strongest.detection.toFixed(3));
  });

  describe('its unfinished comparison', () => {
    const goOn = [
      ...stored('comparison-unfinished/request.json').command.split(' ').slice(1),
      '--out',
      'comparison-unfinished',
    ];

    test('says why it cannot go on', async () => {
      const cwd = inCopy();
      expect(await earshot(goOn, { cwd })).toMatchObject({
        code: 2,
        stderr: expect.stringMatching(/another version of Earshot began/),
      });
    });
  });
});
