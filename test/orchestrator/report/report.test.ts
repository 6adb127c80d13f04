import { mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { parseHTML } from 'linkedom';
import { describe, expect, it } from 'vitest';
import { writeReport } from '../../../orchestrator/cli/write-report.js';
import { percent } from '../../../orchestrator/support/numbers.js';
import { SILENT } from '../../../orchestrator/support/reporter.js';
import { earshot, earshotJson, scratch } from '../../cli.js';
import { inputError, scratchFile } from '../scenarios.js';
import { editJson, savedComparison, savedRun } from './samples.js';

async function reportOf(folder, options) {
  const source = readFileSync(await writeReport(folder, SILENT, options), 'utf8');
  expect(source).not.toMatch(/NaN|undefined|\bnull\b|Infinity|\[object/);
  const { document } = parseHTML(source);
  const texts = (selector) =>
    [...document.querySelectorAll(selector)].map((node) => node.textContent.replace(/\s+/g, ' '));
  return { texts, text: texts('main')[0] };
}

const interval = ({ detection, low, high }) => `${detection.toFixed(3)} (${low.toFixed(3)} to ${high.toFixed(3)})`;

describe("a run's report", () => {
  it('gives the scores of the run, and a command that repeats them', async () => {
    const { out, summary } = await savedRun({ policy: 'trickle', theta: 2, transactions: 60, seed: 7 });
    const { texts, text } = await reportOf(out);
    expect(texts('td')[0]).toBe(interval(summary.estimators['first-timestamp']));
    expect(text).toContain('The theory is for an infinite tree');
    expect(texts('h2')).toEqual(expect.arrayContaining(['Results', 'Relay', 'Fidelity', 'Scenario']));
    const repeated = await earshotJson(texts('pre').at(-1).split(' ').slice(1));
    expect(repeated.estimators).toEqual(summary.estimators);
  });

  it.each([
    [{ topology: 'tree:d=3', until: 'reports:1' }, 'How often the sender is found'],
    [{ topology: 'line:n=1', transactions: 1 }, 'How often the sender is found'],
    [{ theta: 0 }, 'How fast a transaction spreads'],
    [{ adversary: 'spies:p=0.2' }, 'How often the sender is found'],
    [{ topology: 'tree:d=3,depth=3', adversary: 'snapshot:at=1s' }, "By the sender's degree"],
    [{ policy: 'trickle', adoption: 0.5 }, "By the sender's policy"],
    [{ clients: 16 }, "By the sender's role"],
    [{ wallet: 3 }, 'As a wallet sends more'],
    [{ estimator: 'posterior' }, 'Can the probabilities be believed?'],
  ])('of %j draws "%s"', async (keys, title) => {
    expect((await reportOf((await savedRun(keys)).out)).texts('h3')).toContain(title);
  });

  it('scores other estimators when asked, and names them in its command', async () => {
    const { texts } = await reportOf((await savedRun({ policy: 'trickle' })).out, { estimators: ['ball-centrality'] });
    expect(texts('tbody th')[0]).toBe('ball-centrality');
    expect(texts('pre').at(-1)).toContain('--estimator ball-centrality');
  });

  it('claims no rate without the truth', async () => {
    const { out } = await savedRun();
    rmSync(join(out, 'truth.csv'));
    const { texts, text } = await reportOf(out);
    expect(text).toContain('no truth file');
    expect(texts('thead th')).not.toContain('Detection');
    expect(texts('thead th')).not.toContain('Sender');
  });

  it('warns above the results of a run that failed, and of timing that nothing vouches for', async () => {
    const { out } = await savedRun();
    editJson(join(out, 'run.json'), (run) => {
      Object.assign(run, { status: 'failed', problem: 'A host died.' });
      run.setup.transactions = 50;
      run.scenario.runtime = 'processes';
    });
    const { texts } = await reportOf(out);
    expect(texts('main > [role=alert]')).toEqual([
      expect.stringMatching(/failed.*A host died.*12 of its 50 transactions/),
      expect.stringContaining('distorted'),
    ]);
  });

  it('takes the place of an earlier one without following a link', async () => {
    const { out } = await savedRun();
    const other = scratchFile('notes.txt', 'mine');
    symlinkSync(other, join(out, 'report.html'));
    await reportOf(join(out, 'run.json'));
    expect(readFileSync(other, 'utf8')).toBe('mine');
  });

  it('leaves nothing behind when it is stopped or cannot write', async () => {
    const { out } = await savedRun();
    const before = readdirSync(out);
    await expect(writeReport(out, { ...SILENT, signal: AbortSignal.abort() })).rejects.toThrow('no report was written');
    mkdirSync(join(out, 'report.html'));
    await expect(writeReport(out, SILENT)).rejects.toThrow(/Cannot write .*it is a folder/);
    expect(readdirSync(out).sort()).toEqual([...before, 'report.html'].sort());
  });
});

describe("a comparison's report", () => {
  it('gives the verdict and every arm, and says what the plot leaves out', async () => {
    const { out, results } = await savedComparison('--theta', '1,4', '--adversary', 'eavesdropper');
    const { texts } = await reportOf(out);
    expect(texts('.banner strong')).toEqual([expect.stringMatching(/^trickle: (worse|unclear)$/)]);
    expect(texts('h2')).toContain('What the audit of trickle found, for finding-1');
    expect(texts('h3').slice(-4)).toEqual([
      'Against the baseline',
      'How soon a node gives itself away',
      'Privacy against latency',
      'What extra links buy: eavesdropper',
    ]);
    expect(texts('td')).toEqual(expect.arrayContaining(results.map(({ strongest }) => interval(strongest))));
    await expect(writeReport(out, SILENT, { estimators: ['learned'] })).rejects.toEqual(
      inputError(/cannot be scored again/),
    );

    editJson(join(out, 'comparison.json'), ({ results: arms, confirmations }) => {
      Object.assign(arms[3], { delivery: 0.1, reach50Ms: null, reach90Ms: null });
      confirmations.push({
        policy: 'trickle',
        theta: 1,
        sockets: arms[2],
        virtual: arms[2],
        agrees: false,
        warnings: ['It is slower.'],
      });
    });
    const doubtful = await reportOf(out);
    expect(doubtful.texts('figcaption').at(-2)).toContain('never reaching 90 %: trickle at θ = 4');
    expect(doubtful.texts('main > [role=alert]')).toEqual([expect.stringContaining('It is slower.')]);

    editJson(join(out, 'comparison.json'), (all) =>
      Object.assign(all, { status: 'interrupted', results: [], verdicts: [] }),
    );
    expect((await reportOf(out)).text).toContain('the 0 arms that finished');
  });

  it('needs no θ against spies', async () => {
    const { texts } = await reportOf((await savedComparison('--adversary', 'spies:p=0.2')).out);
    expect(texts('h3').slice(-2)).toEqual(['Against the baseline', 'Privacy against latency']);
    expect(texts('thead th')).not.toContain('θ');
  });
});

it('refuses a folder that holds no result', async () => {
  expect(await earshot(['report', scratch()])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('holds neither'),
  });
  await expect(writeReport(join(scratch(), 'gone'), SILENT)).rejects.toEqual(inputError(/does not exist/));
});

it('rounds no share to all or to none', () => {
  const shown = [0, 0.0001, 0.2914, 0.99996, 1].map((share) => percent(share).replace('\u00a0', ' '));
  expect(shown).toEqual(['0 %', '0.01 %', '29.1 %', 'over 99.99 %', '100 %']);
  expect([percent(0.996, 0), percent(0.004, 0), percent(0.29, 0)]).toEqual(['99.6 %', '0.4 %', '29 %']);
});
