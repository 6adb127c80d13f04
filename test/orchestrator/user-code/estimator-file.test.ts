import { join } from 'node:path';
import { expect, test } from 'vitest';
import { guarded } from '../../../orchestrator/estimation/user-estimator.js';
import { estimate, run } from '../../../orchestrator/index.js';
import { loadEstimators } from '../../../orchestrator/scenario/estimators.js';
import { readScenarioFile } from '../../../orchestrator/scenario/file.js';
import { InfiniteTree } from '../../../topologies/infinite-tree.js';
import { scratch } from '../../cli.js';
import { scratchFile } from '../scenarios.js';
import { useOwnCache } from '../scored.js';

useOwnCache();

const SMALL = { runtime: 'virtual', topology: 'regular:n=12,d=4', transactions: 30, threads: 1 };
const ran = (keys) => run({ ...SMALL, out: scratch(), ...keys });
const withBody = (body, more = '') =>
  `export default {\n  name: 'mine', ${more}\n  prepare: (setting, model) => ({ nodes }) => {\n${body}\n  },\n};`;
const FIRST = 'return { nodes: [nodes[0]], scores: [1] };';

test('a file in TypeScript, with imports and capitals in its path, scores as the built-in that it restates', async () => {
  const folder = scratch();
  scratchFile('Pick.ts', 'export const first = (nodes: Int32Array): number[] => [nodes[0]];', folder);
  const imports =
    "import { ok } from 'node:assert'; import type { Estimator } from 'earshot'; import { first } from './Pick.js';";
  const file = scratchFile(
    'Mine.ts',
    imports + withBody('ok(nodes); return { nodes: first(nodes), scores: [1] };'),
    folder,
  );
  const { estimators } = await ran({ estimator: `First-Timestamp, ${file}` });
  expect(estimators.mine.detection).toBe(estimators['first-timestamp'].detection);
  expect(estimators.mine.detection).toBeGreaterThan(0.1);
});

test('a saved run never runs the file that it names', async () => {
  const file = scratchFile('counted.js', `globalThis.loads = (globalThis.loads ?? 0) + 1;\n${withBody(FIRST)}`);
  const summary = await ran({ estimator: file });
  const again = await estimate(summary.run);
  expect([globalThis.loads, Object.keys(again.estimators)]).toEqual([1, ['first-timestamp']]);
  expect(again.notices).toEqual([expect.stringContaining('counted.js is left out')]);
  expect((await estimate(summary.run, { estimators: [file] })).estimators).toEqual(summary.estimators);
});

test('a file that needs all timestamps gets them', async () => {
  const body = 'return { nodes: nodes.length > setting.graph.size ? [0] : [], scores: [1] };';
  const file = scratchFile('all.js', withBody(body, 'needsAllTimestamps: true,'));
  expect((await ran({ estimator: file, theta: 2 })).estimators.mine.answered).toBe(1);
});

test('an edited file trains anew, though its version is the same', async () => {
  const folder = scratch();
  const answered = async (model) => {
    const training = `training: { version: 1, train: async () => ${model} },`;
    const file = scratchFile('trained.js', withBody('return { nodes: model, scores: model };', training), folder);
    return (await ran({ estimator: file })).estimators.mine.answered;
  };
  expect([await answered('[]'), await answered('[1]')]).toEqual([0, 1]);
});

test("in a scenario file, an estimator's path is relative to that file", async () => {
  const folder = scratch();
  const file = scratchFile('check.yaml', 'estimator: learned, Mine.ts', folder);
  expect(await readScenarioFile(file, ['estimator'])).toEqual({ estimator: `learned,${join(folder, 'Mine.ts')}` });
});

test.each([
  ['export default {', /bad.js:1: Expected/],
  ['\nnull.x;', /bad.js:2: TypeError/],
  ['', /must end in `export default/],
  ["export default { name: 'p', start() {} };", /looks like a policy/],
  ['export default { prepare() {} };', /needs a name/],
  ["export default { name: 'learned', prepare() {} };", /built-in estimator's name/],
  ["export default { name: 'mine', prepare() {} };", /prepare must return a function/],
  [withBody('nodes.no.such;'), /bad.js:4: TypeError/],
  [withBody('return 3;'), /it must return \{ nodes, scores \}/],
  [withBody(FIRST, "objection: () => 'it is shy.',"), /mine does not fit: it is shy/],
  [withBody(FIRST, "training: { async train() { throw new Error('no data'); } },"), /bad.js:2: Error: no data/],
])('%j is refused with its place', async (text, message) => {
  await expect(ran({ estimator: scratchFile('bad.js', text) })).rejects.toThrow(message);
});

test('a file cannot end the command', async () => {
  const estimator = scratchFile('exits.js', withBody('process.exit(0);'));
  await expect(ran({ estimator })).rejects.toThrow(/exits\.js:4.*cannot call process\.exit/);
});

test('a file says how many reports it needs', async () => {
  const [file] = await loadEstimators([scratchFile('few.js', withBody(FIRST, 'reportsNeeded: () => 3,'))]);
  expect(guarded(file).reportsNeeded({ graph: new InfiniteTree(3) })).toBe(3);
});
