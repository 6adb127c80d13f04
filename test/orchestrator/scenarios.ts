import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { prepare } from '../../orchestrator/scenario/prepare.js';
import { parseScenario, readScenario } from '../../orchestrator/scenario/scenario.js';
import { SILENT } from '../../orchestrator/support/reporter.js';
import { scratch } from '../cli.js';

const SMALL = { runtime: 'virtual', topology: 'regular:n=16,d=4', transactions: 12 };

export const virtualScenario = (keys = {}) => parseScenario({ ...SMALL, ...keys });
/** The same, for keys that may name an adversary's file. */
export const scenarioOf = (keys) => readScenario({ ...SMALL, ...keys });

export const experimentOf = async (keys, reporter = SILENT) => prepare(await scenarioOf(keys), reporter);

export function scratchFile(name, content, folder = scratch()) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

export function programThatSays(words) {
  const path = scratchFile('Program', `#!/bin/sh\necho '${words}'\n`);
  chmodSync(path, 0o755);
  return path;
}

/** It passes for a daemon until it is started. */
export const fakeBuild = (version = '31.0.0') => programThatSays(`Bitcoin Core daemon version v${version}`);

export async function listOf(items) {
  const list = [];
  for await (const item of items) list.push(item);
  return list;
}

export const inputError = (message) =>
  expect.objectContaining({ name: 'InputError', message: expect.stringMatching(message) });
