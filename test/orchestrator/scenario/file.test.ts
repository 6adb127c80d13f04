import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readScenarioInput } from '../../../orchestrator/cli/flags.js';
import { flagOf, SCENARIO_KEYS } from '../../../orchestrator/scenario/keys.js';
import { parseScenario } from '../../../orchestrator/scenario/scenario.js';
import { scratch } from '../../cli.js';
import { inputError, scratchFile } from '../scenarios.js';

const TEXT = readFileSync(new URL('../../fixtures/scenario-v1.yaml', import.meta.url), 'utf8');
const MEANING = {
  topology: 'regular:n=12,d=4',
  orient: 'balanced',
  latency: 'regional:year=2015',
  swallow: 0.1,
  churn: 'up=10min,down=1min',
  clients: 2,
  policy: 'trickle:step=200ms',
  adoption: 0.5,
  others: 'diffusion:mean=1s',
  adversary: 'eavesdropper:servers=0.75',
  theta: 2,
  maxConnections: 125,
  allTimestamps: true,
  estimator: ['first-timestamp', 'first-timestamp-raw'],
  transactions: 4,
  until: 'end',
  rate: 0.5,
  sources: 'random',
  wallet: 2,
  seed: 7,
  relaySeed: 8,
  runtime: 'virtual',
  threads: 1,
};

const read = async (content, folder) =>
  parseScenario(await readScenarioInput(scratchFile('s.yaml', content, folder), {}));

test.each([
  ['as the first release wrote it', TEXT],
  ['with a byte-order mark', `\uFEFF${TEXT}`],
  ['in UTF-16', Buffer.from(`\uFEFF${TEXT}`, 'utf16le')],
  ['in a code page', Buffer.from(`# Zürich\n${TEXT}`, 'latin1')],
  ['with CRLF and blank lines', TEXT.replaceAll('\n', '\r\n\r\n')],
  ['with no-break spaces', TEXT.replaceAll(': ', ':\u00a0')],
  ['in capitals', TEXT.toUpperCase()],
  ['as JSON', JSON.stringify(MEANING)],
  ['gzipped', gzipSync(TEXT)],
])('a scenario %s means the same', async (_how, content) => {
  expect(await read(content)).toEqual(MEANING);
});

test('paths are taken from the folder of the file', async () => {
  const file = scratchFile('s.yaml', 'topology: Net.csv\npolicy: ./Mine.ts:mean=2s\nout: results\n');
  const [topology, policy, out] = ['Net.csv', 'Mine.ts:mean=2s', 'results'].map((name) => join(dirname(file), name));
  expect(await readScenarioInput(file, {})).toEqual({ topology, policy, out });
});

const aliasBomb = Array.from({ length: 30 }, (_, n) => `&a${n + 1} [${`*a${n}, `.repeat(9)}]`).join();

test.each([
  ['nothing', '# later\n', /it is empty/],
  ['a title line', `My experiment\n${TEXT}`, /line \d.*Start a title or a comment with #/],
  ['a mistyped key', 'seed: 1\ntopolgy: line\n', /line 2.*Did you mean topology\?/],
  ['a key given twice', 'relay-seed: 1\nrelaySeed: 2\n', /line 2.*given twice/],
  ['a key with no value', 'theta:\n', /theta has no value/],
  ['a second document', 'seed: 1\n---\nseed: 2\n', /second document/],
  ['a path in a code page', Buffer.from('topology: Zürich.csv\n', 'latin1'), /Save it as UTF-8/],
  ['deep nesting', `theta: ${'['.repeat(10_000)}`, /nested deeper/],
  ['an alias bomb', `estimator: [&a0 x, ${aliasBomb}]`, /aliases cannot be expanded/],
  ['an alias inside itself', 'estimator: &a [*a]\n', /aliases cannot be expanded/],
  ['a gzip bomb', gzipSync(' '.repeat(2 ** 21)), /limit of 1 MiB/],
])('a file with %s is refused with its cause', async (_what, content, message) => {
  await expect(read(content)).rejects.toEqual(inputError(message));
});

test('a mangled file is read or refused, and never crashes the reader', async () => {
  const folder = scratch();
  const piece = fc.oneof(
    fc.string({ maxLength: 3 }),
    fc.constantFrom('\n', ': ', '- ', '&a ', '*a', '!!int ', '? ', '\t'),
  );
  const edits = fc.array(fc.tuple(fc.nat(TEXT.length), fc.nat(8), piece), { minLength: 1, maxLength: 3 });
  const property = fc.asyncProperty(edits, async (all) => {
    const text = all.reduce((now, [at, cut, put]) => now.slice(0, at) + put + now.slice(at + cut), TEXT);
    await read(text, folder).catch((error) => expect(error).toEqual(inputError(/./)));
  });
  await fc.assert(property, { seed: 1, numRuns: 400 });
});

test("the manual's example is a scenario, and the manual names every flag", async () => {
  const manual = readFileSync(new URL('../../../docs/command-line.md', import.meta.url), 'utf8');
  expect(await read(/```yaml\n(.*?)```/s.exec(manual)[1])).toMatchObject({ policy: 'dandelion++', adoption: 0.5 });
  expect(SCENARIO_KEYS.map(flagOf).filter((flag) => !manual.includes(`| \`${flag}\` |`))).toEqual([]);
});
