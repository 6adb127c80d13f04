// A command reads each file once, so an edit while it runs changes nothing.
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { study } from '../../../orchestrator/index.js';
import { scratch } from '../../cli.js';
import { scratchFile } from '../scenarios.js';

const policy = (ownMs) => `export default { name: 'p', start: (node) => ({ onTransaction(tx, from) {
  for (const peer of node.peers) node.announce(tx, peer, node.random.exponential(from ? 1000 : ${ownMs}));
} }) };`;
const adversary = (theta) => `export default { name: 'a', means: () => ({ supernode: { theta: ${theta} } }) };`;
const estimator = (node) => `export default { name: 'e', prepare: () => () => ({ nodes: [${node}], scores: [1] }) };`;

test.each([
  ['policy', 'p.js', policy(1000), policy(1)],
  ['adversary', 'a.js', adversary(1), adversary(20)],
  ['estimator', 'e.js', estimator(0), estimator(1)],
  ['topology', 'g.txt', 'a b\nb c\nc d\n', 'a b\n'],
])("a study's %s is the one that it planned with", async (key, name, before, after) => {
  const path = scratchFile(name, before);
  const keys = { topology: 'line:n=5', [key]: path, graphs: 3, transactions: 40, threads: 1 };
  const untouched = await study({ ...keys, out: scratch() });
  const edited = await study({ ...keys, out: scratch() }, { onProgress: () => writeFileSync(path, after) });
  expect(edited.cells).toEqual(untouched.cells);
});
