import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { followSection } from '../../manual.js';

test("the tutorial's commands work as written, in a folder with no node_modules", async () => {
  const { cwd, outputs } = await followSection('comparing.md', 'Tutorial');
  // The figures move when an estimator improves. The verdict must not.
  for (const { stdout, shows } of outputs.filter((output) => output.shows))
    expect(stdout).toContain(/^.* against diffusion: .*\./m.exec(shows)[0]);
  const [trace, , , confirmation] = outputs;
  expect(trace.stdout).toContain('inbound peers wait');

  const folder = join(cwd, /Wrote (\S+)report\.html/.exec(confirmation.stderr)[1]);
  const { confirmations } = JSON.parse(readFileSync(join(folder, 'comparison.json'), 'utf8'));
  const confirmed = { theta: 1, sockets: { runtime: 'processes', transactions: 100, delivery: 1 } };
  expect(confirmations).toMatchObject([confirmed, confirmed]);
  for (const { sockets, virtual, warnings } of confirmations) {
    expect(virtual.rate).toBe(sockets.rate);
    if (sockets.fidelity.verdict === 'ok') expect(warnings).toEqual([]);
  }
  expect(readFileSync(join(folder, 'report.html'), 'utf8')).toContain('<svg');
});
