import { readFileSync, writeFileSync } from 'node:fs';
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

test('info says how it read a file, with the settings after its path', async () => {
  const cwd = scratch();
  writeFileSync(join(cwd, 'net.csv'), 'rtt;Caller;Callee;kind\n5;a;b;reconcile\n7;b;c;\n');
  const { stdout } = await earshot(['topology', 'info', 'net.csv:source=Caller,target=Callee'], { cwd });
  expect(stdout).toMatch(/edge list, split at semicolons\nEnds +Caller and Callee\nLeft out +rtt\n/);
  expect(stdout).toContain('1 ordinary, 1 reconcile');
});

test('a run leaves out block-relay-only links, and says that what remains is in pieces', async () => {
  const cwd = scratch();
  writeFileSync(join(cwd, 'net.csv'), 'source,target,type\na,b,\nb,c,block-relay-only\nc,d,\n');
  const flags = ['--topology', 'net.csv', '--runtime', 'virtual', '--transactions', 5, '--out', 'run'];
  const { topology } = await earshotJson(['run', ...flags], { cwd });
  expect(topology).toEqual({ nodes: 4, links: 2, components: 2, warning: expect.stringContaining('in 2 pieces') });
  expect((await earshot(['estimate', 'run'], { cwd })).stdout).toContain('warning: The graph is in 2 pieces');
  await earshot(['report', 'run'], { cwd });
  expect(readFileSync(join(cwd, 'run', 'report.html'), 'utf8')).toContain('The graph is not connected');
});
