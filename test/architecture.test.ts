// What lint cannot see: cycles between files or folders, and code that tests the name of a kind.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, normalize } from 'node:path/posix';
import { expect, test } from 'vitest';
import { PACKAGE_ROOT } from '../orchestrator/support/files.js';

const SOURCES = ['node', 'supernode', 'topologies', 'orchestrator'].flatMap((top) =>
  readdirSync(join(PACKAGE_ROOT, top), { recursive: true })
    .filter((name) => name.endsWith('.ts'))
    .map((name) => ({ path: join(top, name), text: readFileSync(join(PACKAGE_ROOT, top, name), 'utf8') })),
);

/** An import between two folders links the two that lie side by side above them. */
function siblingFolders(from, to) {
  const [ours, theirs] = [from, to].map((path) => dirname(path).split('/'));
  const depth = ours.findIndex((name, at) => name !== theirs[at]);
  return depth < 0 || depth >= theirs.length ? [] : [[ours, theirs].map((path) => path.slice(0, depth + 1).join('/'))];
}

test.each([
  ['folder', siblingFolders],
  ['file', (from, to) => [[from, to.replace(/js$/, 'ts')]]],
])('no %s is in an import cycle', (_unit, linksOf) => {
  let imports = SOURCES.flatMap(({ path, text }) =>
    [...text.matchAll(/(?:from |import\()'(\.[^']+)'/g)].flatMap(([, target]) =>
      linksOf(path, normalize(join(dirname(path), target))),
    ),
  );
  expect(imports.length).toBeGreaterThan(100);
  // An import of one that imports nothing is in no cycle. What outlasts their removal leads into one.
  for (let before = 0; before !== imports.length; ) {
    before = imports.length;
    const importers = new Set(imports.map(([from]) => from));
    imports = imports.filter(([, to]) => importers.has(to));
  }
  expect([...new Set(imports.map((pair) => pair.join(' imports ')))]).toEqual([]);
});

test.each([
  ['an adversary', 'supernode/adversaries/', /(adversary|kind)\b.*'(eavesdropper|spies|snapshot|prober)'/i],
  ['a runtime', 'orchestrator/runtimes/', /'(virtual|processes|compose|swarm)'/],
])('the name of %s is tested only in %s and by the reader of records', (_kind, home, name) => {
  const compares = /[=!]==|\bcase |\.includes\(/;
  const offences = SOURCES.filter(({ path }) => !path.startsWith(home) && !path.startsWith('orchestrator/record/'))
    .flatMap(({ path, text }) => text.split('\n').map((line) => `${path}: ${line.trim()}`))
    .filter((line) => compares.test(line) && name.test(line));
  expect(offences).toEqual([]);
});

test('only the readers of specs, the servers and the runtimes ask whether a server is a daemon', () => {
  // The labels and the page say which build ran, and decide nothing by it.
  const homes =
    /^orchestrator\/(scenario|servers|runtimes|experiment\/(abilities|labels)|dashboard\/(describe|drawing|web))/;
  const offences = SOURCES.filter(
    ({ path, text }) => !homes.test(path) && /isDaemonSpec|\.daemon\b|experiment\.daemons|[{,] daemon [,}]/.test(text),
  );
  expect(offences.map(({ path }) => path)).toEqual([]);
});
