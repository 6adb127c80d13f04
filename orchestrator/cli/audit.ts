import { join } from 'node:path';
import type { Command } from 'commander';
import { REPORT_FILE, SUMMARY_FILE } from '../report/files.js';
import { RunError } from '../support/errors.js';
import type { Reporter } from '../support/reporter.js';
import { printable } from '../support/wording.js';
import { collect } from './flags.js';
import { withTerminal } from './terminal.js';

interface Flags {
  readonly policy?: string[];
  readonly baseline?: string[];
  readonly json?: boolean;
  readonly failOnFinding?: boolean;
}

export function registerAudit(program: Command): void {
  program
    .command('audit')
    .description('put one node among generated peers, and say what they can tell')
    .option(
      '--policy <spec>',
      'a built-in such as core-32, a file such as ./my-policy.ts, or daemon:path=FILE[,conf=FILE]',
      collect,
    )
    .option(
      '--baseline <spec>',
      'what to tell it apart from (default: none, which sets own transactions against relayed ones)',
      collect,
    )
    .option(
      '--transactions <count>',
      'how many to search with; more try more habits (default: 4000, or 2600 with a daemon)',
    )
    .option('--seed <number>', 'decides the habits and the coins (default: 1)')
    .option('--out <folder>', 'a new or empty folder for the results (default: runs/TIME-audit-NAME)')
    .option('--fail-on-finding', 'exit with 1 on a change, without a baseline on a sender finding, and on a warning')
    .option('--json', 'print the result as JSON')
    .action((flags: Flags) => withTerminal((reporter) => auditAndPrint(flags, reporter)));
}

async function auditAndPrint(
  { json, failOnFinding, policy, baseline, ...rest }: Flags,
  reporter: Reporter,
): Promise<void> {
  const { audit } = await import('../audit/audit.js');
  const { countOf, formatAudit } = await import('../audit/present/answer.js');
  const alone = (specs: string[] | undefined) => (specs?.length === 1 ? specs[0] : specs);
  const result = await audit({ policy: alone(policy), baseline: alone(baseline), ...rest }, reporter);
  console.log(json ? JSON.stringify(result, undefined, 2) : formatAudit(result));
  for (const warning of json ? result.warnings : []) console.error(printable(`warning: ${warning}`));
  console.error(printable(`Wrote ${join(result.audit, REPORT_FILE)} and ${join(result.audit, SUMMARY_FILE)}`));
  if (result.problem) throw new RunError(result.problem);
  // An audit with a warning cannot vouch for a build.
  const fails = countOf(result, baseline ? 'change' : 'sender') > 0 || result.warnings.length > 0;
  if (result.status !== 'complete' || (failOnFinding && fails)) process.exitCode = 1;
}
