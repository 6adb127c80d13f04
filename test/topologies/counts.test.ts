import { expect, test } from 'vitest';
import { readTopology, scratch, seeded } from './helpers.js';

const { file } = scratch();
const read = (text, options) => readTopology(file(text), seeded(), options);
const sizeOf = ({ topology }) => [topology.size, topology.links];

test.each([
  ['4 4\n2 4\n1 3\n2 4\n1 3\n', /METIS/],
  ['4 3 0\n2 3 4\n1\n1\n1\n', /METIS/],
  ['3 2 1\n2 7\n1 7 3 9\n2 9\n', /METIS/],
  ['{"id": "a", "peers": ["b"]}\n{"id": "b", "peers": []}\n', /JSON Lines/],
])('%j is refused by its name, with no advice that gives another graph', async (text, name) => {
  const { message } = await read(text).catch((error) => error);
  expect(message).toMatch(name);
  expect(message).not.toContain('format=');
});

test.each([
  ['4 17\n0 1\n1 2\n2 3\n', [4, 3]],
  ['4 17\n1 2\n2 3\n3 4\n', [4, 3]],
  ['3 3\n1 2 40\n2 3 15\n3 1 22\n', [3, 3]],
])('%j may open with counts, and the advice gives the graph', async (text, size) => {
  await expect(read(text)).rejects.toThrow(/may count the nodes and the links.*header=true/);
  expect(sizeOf(await read(text, { header: true }))).toEqual(size);
});

test("a Matrix Market file's line of sizes may be a comment", async () => {
  expect(sizeOf(await read('%%MatrixMarket matrix coordinate pattern symmetric\n% 4 4 2\n2 1\n3 2\n'))).toEqual([4, 2]);
});

test('ports that join several addresses into one node of DOT get a notice', async () => {
  const loaded = await read('graph { a:1 -- b:1; a:2 -- c:1 }');
  expect([sizeOf(loaded), loaded.notices]).toEqual([[3, 2], [expect.stringMatching(/port.*one node/)]]);
});
