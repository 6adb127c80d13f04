#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command, CommanderError } from 'commander';
import { printError } from '../errors.js';
import { PACKAGE_ROOT } from '../paths.js';
import * as compare from './compare.js';
import * as demo from './demo.js';
import * as estimate from './estimate.js';
import * as paper from './paper.js';
import * as report from './report.js';
import * as role from './role.js';
import * as run from './run.js';
import * as topology from './topology.js';
import * as view from './view.js';

const { version, description } = JSON.parse(readFileSync(join(PACKAGE_ROOT, 'package.json'), 'utf8'));
const program = new Command('earshot').description(description).version(version).exitOverride();
for (const command of [run, estimate, compare, demo, view, report, paper, topology, role]) command.register(program);

// A reader such as `head` may leave early. The run still has its record to finish.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
  else process.exitCode = printError(error);
}
