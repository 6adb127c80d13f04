import { expect, test } from 'vitest';
import { earshot } from '../../cli.js';

test('--trace takes --threads', async () => {
  const traced = await earshot(['run', '--topology', 'line:n=3', '--trace', '--threads', 1]);
  expect(traced).toMatchObject({ code: 0, stdout: expect.stringContaining('Transaction 0') });
});

test('a list of values in a spec points to earshot study', async () => {
  const refused = await earshot(['run', '--adversary', 'spies:p=0.02,0.1']);
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining('earshot study with --vary') });
});
