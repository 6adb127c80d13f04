import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { PACKAGE_ROOT } from '../orchestrator/support/files.js';
import { earshot, scratch } from './cli.js';

/** Saves the files and runs the commands of one section, in an empty folder. Each output has what the page `shows` of it. */
export async function followSection(page, heading) {
  const manual = readFileSync(join(PACKAGE_ROOT, 'docs', page), 'utf8');
  const [section] = new RegExp(`^## ${heading}$.*?^## `, 'ms').exec(manual);
  const [cwd, outputs] = [scratch(), []];
  for (const [, before, language, body] of section.matchAll(/(.*?)^```(\w+)\n(.*?)^```$/gms)) {
    if (language === 'sh') {
      const [command, ...args] = body.trim().split(/\s+/);
      const { code, stdout, stderr } = await earshot(args, { cwd });
      expect([command, code], stderr).toEqual(['earshot', 0]);
      outputs.push({ stdout, stderr });
    } else if (language === 'text') outputs.at(-1).shows = body;
    else writeFileSync(join(cwd, /Save this as `(.+?)`/.exec(before)[1]), body);
  }
  return { cwd, outputs };
}
