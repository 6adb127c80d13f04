import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { earshot, earshotJson, scratch } from '../../cli.js';

test('info counts a graph', async () => {
  expect(await earshotJson(['topology', 'info', 'line:n=9'])).toMatchObject({ nodes: 9, links: 8, components: 1 });
  expect((await earshot(['topology', 'info', 'line:n=9'])).stdout).toMatch(/Degree +1 to 2, median 2, mean 1.78/);
});

test('convert writes the graph that a run with the same flags uses, and overwrites nothing', async () => {
  const cwd = scratch();
  const flags = ['--seed', 5, '--orient', 'balanced'];
  const convert = () => earshot(['topology', 'convert', 'regular:n=10,d=3', 'net.gexf', ...flags], { cwd });
  const linksOf = async (out, ...scenario) => {
    await earshotJson(['run', '--runtime', 'virtual', '--transactions', 1, '--out', out, ...scenario], { cwd });
    return readFileSync(join(cwd, out, 'links.csv'), 'utf8');
  };
  expect((await convert()).code).toBe(0);
  expect(await linksOf('a', '--topology', 'net.gexf')).toBe(
    await linksOf('b', '--topology', 'regular:n=10,d=3', ...flags),
  );
  expect(await convert()).toMatchObject({ code: 2, stderr: expect.stringContaining('already exists') });
});

test('an infinite tree has nothing to count', async () => {
  const { code, stderr } = await earshot(['topology', 'info', 'tree:d=4']);
  expect([code, stderr]).toEqual([2, expect.stringContaining('Give it a depth')]);
});
