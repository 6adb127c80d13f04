import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { prepare } from '../../orchestrator/scenario/prepare.js';
import { parseScenario } from '../../orchestrator/scenario/scenario.js';
import { SILENT } from '../../orchestrator/support/reporter.js';
import { scratch } from '../cli.js';

export const virtualScenario = (keys = {}) =>
  parseScenario({ runtime: 'virtual', topology: 'regular:n=16,d=4', transactions: 12, ...keys });

export const experimentOf = (keys, reporter = SILENT) => prepare(virtualScenario(keys), reporter);

export function scratchFile(name, content, folder = scratch()) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

export async function listOf(items) {
  const list = [];
  for await (const item of items) list.push(item);
  return list;
}

export const inputError = (message) =>
  expect.objectContaining({ name: 'InputError', message: expect.stringMatching(message) });
