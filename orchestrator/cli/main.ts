#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command, CommanderError } from 'commander';
import { printError } from '../support/errors.js';
import { PACKAGE_ROOT } from '../support/files.js';
import { registerAudit } from './audit.js';
import { registerCompare } from './compare.js';
import { registerDemo } from './demo.js';
import { registerNewFile } from './new-file.js';
import { guardOutput } from './output.js';
import { registerPaper } from './paper.js';
import { registerRoles } from './role.js';
import { registerRun } from './run.js';
import { registerEstimate, registerReport, registerView } from './saved-run.js';
import { registerStudy } from './study.js';
import { registerTopology } from './topology.js';

const { version, description } = JSON.parse(readFileSync(join(PACKAGE_ROOT, 'package.json'), 'utf8'));
const program = new Command('earshot').description(description).version(version).exitOverride();
const COMMANDS = [
  registerAudit,
  registerRun,
  registerEstimate,
  registerCompare,
  registerStudy,
  registerNewFile,
  registerDemo,
  registerView,
  registerReport,
  registerPaper,
  registerTopology,
  registerRoles,
];
for (const register of COMMANDS) register(program);

guardOutput();

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
  else process.exitCode = printError(error);
}
