import { appendFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { rowsOf } from '../../../orchestrator/experiment/wire-log.js';
import { openStoredRun } from '../../../orchestrator/record/open.js';
import { TableReader } from '../../../orchestrator/record/table-reader.js';
import { TableWriter } from '../../../orchestrator/record/table-writer.js';
import { RecordWriter } from '../../../orchestrator/record/writer.js';
import { scoreRecord } from '../../../orchestrator/run/score.js';
import { scratch } from '../../cli.js';
import { trialsOf } from '../experiments.js';
import { experimentOf, inputError, listOf, scratchFile, virtualScenario } from '../scenarios.js';

async function saved(keys = {}, labels = undefined) {
  const out = scratch();
  const { setup, population, programs } = await experimentOf(keys);
  const experiment = { setup, population: labels ? { ...population, labels } : population };
  const trials = trialsOf({ ...experiment, programs }, setup.transactions);
  const writer = new RecordWriter(virtualScenario({ ...keys, out }), experiment);
  for (const trial of trials) writer.add(trial);
  writer.finish('complete');
  return { out, experiment, trials };
}

async function readAll(directory) {
  const record = await openStoredRun(directory);
  const [sightings, truths, spreads] = await Promise.all(
    [record.sightings(), record.truths(), record.spreads()].map(listOf),
  );
  return { record, sightings, truths, spreads };
}

const edit = (path, change) => writeFileSync(path, change(readFileSync(path, 'utf8')));
const editManifest = (out, keys) =>
  edit(join(out, 'run.json'), (text) => JSON.stringify({ ...JSON.parse(text), ...keys }));

test.each([
  {},
  { theta: 0 },
  { topology: 'line:n=1', transactions: 1 },
  { theta: 3, allTimestamps: true, until: 'reports:2' },
  { adversary: 'spies:p=0.3', policy: 'dandelion++', rate: 2 },
  { adversary: 'eavesdropper+spies:p=0.3', policy: 'clover', transactions: 3 },
  { policy: 'clover', transactions: 3 },
  { adversary: 'snapshot:at=1s' },
  { latency: 'regional:year=2019', swallow: 0.2, clients: 3, adoption: 0.5, others: 'trickle', churn: 'up=9s,down=1s' },
  { topology: 'tree:d=3', until: 'reports:5' },
  { topology: 'tree:d=3', until: 'reports:3', adversary: 'spies:p=0.3' },
])('a record of %j reads back to the last bit', async (keys) => {
  const { out, experiment, trials } = await saved(keys);
  const { record, sightings, truths, spreads } = await readAll(out);
  expect(record).toMatchObject({ status: 'complete', transactions: trials.length });
  expect(record.scenario).toEqual(virtualScenario({ ...keys, out }));
  expect(record.experiment).toEqual(experiment);
  expect(sightings).toEqual(trials.map(({ sighting }) => sighting));
  expect(truths).toEqual(trials.map(({ truth }) => truth));
  expect(spreads.map(({ hops }) => hops)).toEqual(trials.flatMap(({ spread }) => (spread ? [spread] : [])));
});

test('a listener on independent trials has no column that could say nothing', async () => {
  const { out } = await saved({ transactions: 1 });
  expect(readFileSync(join(out, 'observations.csv'), 'utf8')).toMatch(/^tx,node,time_ms,spy,via\n0,\d+,[\d.]+,,inv\n/);
});

test('every number is written as JavaScript writes it, and reads back the same', () => {
  const nanoseconds = fc.integer({ min: 0, max: 2 ** 52 }).map((count) => count / 1e6);
  const anyNumber = fc.double({ min: 0, noNaN: true, noDefaultInfinity: true });
  const numbers = fc.sample(
    fc.oneof(
      fc.nat(),
      fc.nat().map((count) => count / 1e6),
      nanoseconds,
      anyNumber,
    ),
    { seed: 1, numRuns: 3000 },
  );
  const out = scratch();
  const writer = new TableWriter(out, 'spies', []);
  for (const number of numbers) writer.number(0).number(number).endRow();
  writer.write();
  writer.commit();
  writer.close();
  expect(readFileSync(writer.path, 'utf8')).toBe(`tx,node\n${numbers.map((number) => `0,${number}\n`).join('')}`);
  const reader = new TableReader(out, 'spies', { format: 4, omittedColumns: [] });
  expect(numbers.map(() => reader.next() && reader.number(1))).toEqual(numbers);
  reader.close();
});

test('awkward ids read back the same, and none is a formula to a spreadsheet', async () => {
  const labels = ['=1+1', '+1', '-1', '@A1', "'=1", ' =1', '\t=1', 'a,"b"', 'a\nb', 'a\r\nb', '#', 'θ😀', ' ', '007'];
  const { out } = await saved({ topology: `line:n=${labels.length}` }, labels);
  expect((await openStoredRun(out)).experiment.population.labels).toEqual(labels);
  const tables = readdirSync(out).filter((name) => name.endsWith('.csv'));
  const cells = tables.flatMap((name) => parse(readFileSync(join(out, name))).flat());
  expect(cells).toContain("'=1+1");
  expect(cells.filter((cell) => /^\s*[=+\-@]/.test(cell))).toEqual([]);
});

test('traffic that was not counted reads back as missing', async () => {
  const out = scratch();
  const experiment = await experimentOf();
  const [{ sighting, truth }] = trialsOf(experiment, 1);
  const uncounted = { ...truth, messages: Number.NaN, bytes: Number.NaN };
  const writer = new RecordWriter(virtualScenario({ out }), experiment);
  writer.add({ sighting, truth: uncounted });
  writer.finish('interrupted');
  expect((await readAll(out)).truths).toEqual([uncounted]);
});

test('a folder that holds anything is never written to', async () => {
  const { out, experiment } = await saved();
  const before = readFileSync(join(out, 'run.json'));
  expect(() => new RecordWriter(virtualScenario({ out }), experiment)).toThrow(/never overwritten/);
  expect(readFileSync(join(out, 'run.json'))).toEqual(before);
});

test('without the truth files, the sightings are the same', async () => {
  const { out, trials } = await saved();
  for (const name of ['truth.csv', 'truth-spread.csv']) rmSync(join(out, name));
  const { record, ...rows } = await readAll(out);
  expect(record.hasTruth).toBe(false);
  expect(rows).toEqual({ sightings: trials.map(({ sighting }) => sighting), truths: [], spreads: [] });
});

describe('a record whose writer is gone', () => {
  const orphaned = { status: 'running', transactions: 0, updated: '2020-01-01T00:00:00Z' };

  test('holds just the finished transactions, wherever the last write was cut', async () => {
    const { out, trials } = await saved({ transactions: 3 });
    editManifest(out, orphaned);
    appendFileSync(join(out, 'observations.csv'), '3,1,0.5,\n3,2,0.');
    const whole = readFileSync(join(out, 'transactions.csv'), 'utf8');
    for (let length = whole.indexOf('\n') + 1; length <= whole.length; length++) {
      writeFileSync(join(out, 'transactions.csv'), whole.slice(0, length));
      const finished = trials.slice(0, whole.slice(0, length).split('\n').length - 2);
      const { record, sightings, truths } = await readAll(out);
      expect(record.status).toBe('killed');
      expect(sightings.map((sighting, tx) => ({ sighting, truth: truths[tx] }))).toEqual(
        finished.map(({ sighting, truth }) => ({ sighting, truth })),
      );
    }
  });

  test('differs from one that is still being written', async () => {
    const out = scratch();
    const writer = new RecordWriter(virtualScenario({ out }), await experimentOf());
    expect(await openStoredRun(out)).toMatchObject({ status: 'running', transactions: 0 });
    writer.finish('failed', 'A host died.');
    expect(await openStoredRun(out)).toMatchObject({ status: 'failed', problem: 'A host died.' });
  });
});

describe('a damaged record is refused', () => {
  const withoutLine = (number) => (text) => text.split('\n').toSpliced(number, 1).join('\n');

  test.each(['nodes', 'links', 'observations', 'transactions', 'truth', 'truth-spread'])(
    'when %s.csv is cut short or loses a row',
    async (name) => {
      for (const change of [(text) => text.slice(0, -4), withoutLine(2), () => '']) {
        const { out } = await saved();
        edit(join(out, `${name}.csv`), change);
        await expect(readAll(out)).rejects.toEqual(inputError(`damaged: .*${name}.csv`));
      }
    },
  );

  test('when a spreadsheet saved it with semicolons', async () => {
    const { out } = await saved();
    edit(join(out, 'observations.csv'), (text) => text.replaceAll(',', ';'));
    await expect(readAll(out)).rejects.toEqual(inputError(/A spreadsheet or an editor may have saved over it/));
  });

  test('when its ids were saved in a code page', async () => {
    const { out } = await saved({ topology: 'line:n=2' }, ['Zürich', 'Genève']);
    writeFileSync(join(out, 'nodes.csv'), readFileSync(join(out, 'nodes.csv'), 'utf8'), 'latin1');
    await expect(openStoredRun(out)).rejects.toEqual(inputError(/in a code page/));
  });

  test('with a message and no crash, whatever was done to it', async () => {
    const { out } = await saved({ adversary: 'spies:p=0.3', topology: 'line:n=5', transactions: 3 });
    const piece = fc.constantFrom('', ',', '\n', '"', '-1', '9', '1e99', 'x', 'null', '{', '\0');
    const edits = fc.tuple(fc.constantFrom(...readdirSync(out)), fc.nat(), fc.nat(4), piece);
    const property = fc.asyncProperty(edits, async ([name, place, cut, put]) => {
      const text = readFileSync(join(out, name), 'utf8');
      const at = place % text.length;
      writeFileSync(join(out, name), text.slice(0, at) + put + text.slice(at + cut));
      await readAll(out)
        .catch((error) => expect(error).toEqual(inputError(/./)))
        .finally(() => writeFileSync(join(out, name), text));
    });
    await fc.assert(property, { seed: 1, numRuns: 500 });
  });
});

test('what is no record of this format is told apart', async () => {
  const { out } = await saved();
  editManifest(out, { format: 5 });
  await expect(openStoredRun(out)).rejects.toEqual(inputError(/Install a newer Earshot/));
  await expect(openStoredRun(join(out, 'nowhere'))).rejects.toEqual(inputError(/does not exist/));
  const folder = scratch();
  await expect(openStoredRun(folder)).rejects.toEqual(inputError(/has no run.json/));
  scratchFile('comparison.json', '{}', folder);
  await expect(openStoredRun(folder)).rejects.toEqual(inputError(/holds a comparison/));
});

test('a record of format 1 from real sockets keeps its verdict and its scores', async () => {
  const record = await openStoredRun(fileURLToPath(new URL('../../fixtures/record-v1-sockets', import.meta.url)));
  expect(await scoreRecord(record, { threads: 1 })).toMatchObject({
    runtime: 'processes',
    processes: 2,
    adversary: 'spies:p=0.4',
    transactions: 4,
    delivery: null,
    fidelity: { verdict: 'ok', measured: { hopMs: 10.4 } },
    estimators: { 'first-timestamp': { detection: 1 } },
  });
});

test('a record of format 2, with stems, probes and kinds of link, keeps its scores', async () => {
  const record = await openStoredRun(fileURLToPath(new URL('../../fixtures/record-v2', import.meta.url)));
  expect(await scoreRecord(record, { threads: 1 })).toMatchObject({
    adversary: 'prober+spies:p=0.2',
    transactions: 3,
    delivery: 1,
    invEntries: { mean: expect.closeTo(111, 0) },
    estimators: { 'first-timestamp': { detection: expect.closeTo(1 / 6) } },
  });
});

test('a record of format 3, with new links, batches and wallets, keeps its wire and its scores', async () => {
  const record = await openStoredRun(fileURLToPath(new URL('../../fixtures/record-v3', import.meta.url)));
  const wire = { messages: 0, onNewLinks: 0, inBatches: 0 };
  for await (const { messages } of record.sightings()) {
    wire.messages += messages.commands.length;
    wire.onNewLinks += messages.linkAgesMs.filter(Number.isFinite).length;
    wire.inBatches += messages.batches.filter(Boolean).length;
  }
  expect(wire).toMatchInlineSnapshot(`
    {
      "inBatches": 52,
      "messages": 52,
      "onNewLinks": 12,
    }
  `);
  expect(await scoreRecord(record, { threads: 1, estimators: ['first-timestamp'] })).toMatchObject({
    transactions: 4,
    estimators: { 'first-timestamp': { detection: 1, wallet: [{ wallets: 2 }, { transactions: 2, detection: 1 }] } },
  });
});

test('a record of format 4 gives the one value of each column that it omits', async () => {
  const record = await openStoredRun(fileURLToPath(new URL('../../fixtures/record-v4', import.meta.url)));
  const rows = (await listOf(record.sightings())).flatMap(({ messages }) => rowsOf(messages));
  const usual = { link: 0, linkAgeMs: Infinity, gapMs: NaN, command: 'inv', size: 1, place: 0, reported: true };
  expect(rows).toMatchObject(Array(3 * 8).fill(usual));
});
