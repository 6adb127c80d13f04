import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { SaxesParser } from 'saxes';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { SNAPSHOT_FIGURE, TREE_FIGURES } from '../../../orchestrator/paper/figures.js';
import { measure } from '../../../orchestrator/paper/measure.js';
import { writePaper } from '../../../orchestrator/paper/paper.js';
import { firstTimestamp, reportingCentrality, trickleCentrality } from '../../../orchestrator/paper/points.js';
import { PACKAGE_ROOT } from '../../../orchestrator/support/files.js';
import { SILENT } from '../../../orchestrator/support/reporter.js';
import { diffusionFirstTimestamp, diffusionFirstTimestampPrinted } from '../../../supernode/theory.js';
import { earshot, earshotJson, scratch } from '../../cli.js';
import { scratchFile } from '../scenarios.js';

// EARSHOT_SNAPSHOT is always set, so that nothing is downloaded.
const withSnapshot = (path) => ({ env: { EARSHOT_SNAPSHOT: path } });
const rowsOf = (folder, name) => parse(readFileSync(join(folder, `${name}.csv`)), { columns: true, cast: true });
const filesOf = (figures) =>
  [...figures.flatMap(({ name }) => [`${name}.csv`, `${name}.svg`]), 'paper.html', 'summary.csv'].sort();

describe('earshot paper', () => {
  it('writes five figures, each with all its points, and the summary table', async () => {
    const standIn = withSnapshot(scratchFile('ring.csv', 'source,target\na,b\nb,c\nc,d\nd,a\n'));
    const { code, stdout, cwd } = await earshot(['paper', '--transactions', 4, '--out', 'paper'], standIn);
    const out = join(cwd, 'paper');
    const figures = [...TREE_FIGURES, SNAPSHOT_FIGURE];
    expect(code).toBe(0);
    expect(stdout).toContain(join('paper', 'paper.html'));
    expect(readdirSync(out).sort()).toEqual(filesOf(figures));
    const counts = figures.map(({ name }) => rowsOf(out, name).filter(({ transactions }) => transactions === 4).length);
    expect(counts).toEqual([2 * 15, 2 * 7, 2 * 10, 3 * 10, 3 * 10]);
    for (const { name, title } of figures) {
      const svg = readFileSync(join(out, `${name}.svg`), 'utf8');
      new SaxesParser({ xmlns: true }).write(svg).close();
      expect(svg).toContain(title);
      expect(svg).not.toContain('NaN');
    }
    const lines = rowsOf(out, 'diffusion-estimators').filter(({ kind, d }) => kind === 'theory' && d === 4);
    expect(lines.map(({ detection }) => detection.toFixed(3))).toEqual(['0.433', '0.549', '0.273']);
    expect(rowsOf(out, 'summary')).toHaveLength(8);
    expect(readFileSync(join(out, 'paper.html'), 'utf8')).not.toContain('missing');
  });

  it('draws the rest without the snapshot, and says what is missing', async () => {
    const { code, stdout, cwd } = await earshot(
      ['paper', '--transactions', 1, '--out', 'paper'],
      withSnapshot('gone.gexf'),
    );
    expect(code).toBe(0);
    expect(readdirSync(join(cwd, 'paper')).sort()).toEqual(filesOf(TREE_FIGURES));
    for (const text of [stdout, readFileSync(join(cwd, 'paper', 'paper.html'), 'utf8')]) {
      expect(text).toMatch(/snapshot is missing.*gone\.gexf.*EARSHOT_SNAPSHOT/);
    }
  });

  it('refuses a bad count and a folder in use', async () => {
    const none = await earshot(['paper', '--transactions', 0], withSnapshot('gone.gexf'));
    expect(none).toMatchObject({ code: 2, stderr: expect.stringContaining('--transactions cannot be') });
    const used = await earshot(['paper', '--out', scratchFile('mine', '')], withSnapshot('gone.gexf'));
    expect(used).toMatchObject({ code: 2, stderr: expect.stringContaining('is in use') });
  });

  it('keeps the finished figures when it is stopped, and draws no half one', async () => {
    vi.stubEnv('EARSHOT_SNAPSHOT', 'gone.gexf');
    onTestFinished(() => void vi.unstubAllEnvs());
    const stop = new AbortController();
    // Each of a point's two transactions reports progress, and the first figure has 15 points.
    let calls = 0;
    const reporter = { ...SILENT, signal: stop.signal, progress: () => ++calls === 2 * 17 && stop.abort() };
    const out = scratch();
    const { missing } = await writePaper({ transactions: 2, seed: 1, threads: 1, out }, reporter);
    expect(readdirSync(out).sort()).toEqual(filesOf(TREE_FIGURES.slice(0, 1)));
    expect(missing.at(-1)).toMatch(/interrupted before it finished trickle-maximum-likelihood, .*the summary table/);
  });
});

describe('a measured point', () => {
  it.each([firstTimestamp('trickle', 4, 3), trickleCentrality('ball-centrality', 3, 1), reportingCentrality(3, 1)])(
    'of $estimator is the same on any number of threads, and from the command that it names',
    async (reading) => {
      const on = async (threads) =>
        (await measure([reading], { transactions: 150, seed: 3, threads }, SILENT))(reading);
      const point = await on(1);
      expect(await on(2)).toEqual(point);
      const run = await earshotJson(point.command.split(' ').slice(1));
      expect(run.estimators[reading.estimator]).toMatchObject({
        detection: point.detection,
        low: point.low,
        high: point.high,
      });
    },
  );
});

describe('the reference script', () => {
  const check = (rows) => {
    const folder = dirname(
      scratchFile('rates.csv', `policy,estimator,d,theta,observed_until,value,trials\n${rows.join('\n')}\n`),
    );
    const script = ['scripts/run-ts.mjs', 'scripts/reference.ts', folder, '400'];
    return spawnSync(process.execPath, script, { cwd: PACKAGE_ROOT, encoding: 'utf8' });
  };
  const [corrected, printed] = [diffusionFirstTimestamp(4, 1), diffusionFirstTimestampPrinted(4, 1)];

  it('passes true rates', () => {
    const { status, stdout } = check([
      `diffusion,first-timestamp,4,1,end,${corrected},exact`,
      `diffusion,paper-formula,4,1,end,${printed},exact`,
    ]);
    expect(stdout).toContain('2 of 2 rows agree');
    expect(status).toBe(0);
  });

  it('fails the printed Theorem 3 as a rate, and refuses a row that it cannot check', () => {
    expect(check([`diffusion,first-timestamp,4,1,end,${printed},exact`])).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('DIFFERS'),
    });
    expect(check(['trickle,ball-centrality,4,1,step 2,0.4,100'])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('no check'),
    });
  });
});
