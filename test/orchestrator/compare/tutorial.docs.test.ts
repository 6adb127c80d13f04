import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PACKAGE_ROOT } from '../../../orchestrator/support/files.js';
import { earshot, scratch } from '../../cli.js';

test("the tutorial's commands work as written, in a folder with no node_modules", async () => {
  const [page] = /^## Tutorial$.*?^## /ms.exec(readFileSync(join(PACKAGE_ROOT, 'docs/comparing.md'), 'utf8'));
  const cwd = scratch();
  const outputs = [];
  for (const [, before, language, body] of page.matchAll(/(.*?)^```(\w+)\n(.*?)^```$/gms)) {
    if (language === 'sh') {
      const [command, ...args] = body.trim().split(/\s+/);
      const { code, stdout, stderr } = await earshot(args, { cwd });
      expect([command, code], stderr).toEqual(['earshot', 0]);
      outputs.push({ stdout, stderr });
    } else if (language === 'text') {
      // The figures move when an estimator improves. The verdict must not.
      expect(outputs.at(-1).stdout).toContain(/^.* against diffusion: \w+\./m.exec(body)[0]);
    } else writeFileSync(join(cwd, /Save this as `(.+?)`/.exec(before)[1]), body);
  }
  const [trace, , , confirmation] = outputs;
  expect(trace.stdout).toContain('inbound peers wait');

  const folder = join(cwd, /Wrote (\S+)report\.html/.exec(confirmation.stderr)[1]);
  const { confirmations } = JSON.parse(readFileSync(join(folder, 'comparison.json'), 'utf8'));
  const confirmed = { theta: 8, sockets: { runtime: 'processes', transactions: 100, delivery: 1 } };
  expect(confirmations).toMatchObject([confirmed, confirmed]);
  for (const { sockets, virtual, warnings } of confirmations) {
    expect(virtual.rate).toBe(sockets.rate);
    if (sockets.fidelity.verdict === 'ok') expect(warnings).toEqual([]);
  }
  expect(readFileSync(join(folder, 'report.html'), 'utf8')).toContain('<svg');
}, 900_000);
