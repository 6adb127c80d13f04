import { rmdirSync } from 'node:fs';
import { claimDirectory } from '../record/directory.js';
import { runtimeOf } from '../runtimes/index.js';
import { parseValues, type Scenario } from '../scenario/scenario.js';
import { exitCodeOf, InputError, messageOf } from '../support/errors.js';
import { keepingNotices, type Reporter } from '../support/reporter.js';
import { type Arm, commandOf, planArms, readRequest } from './arms.js';
import { confirmations, onSockets } from './confirm.js';
import { COMPARISON_FORMAT, type Comparison, saveComparison } from './result.js';
import { sweep } from './sweep.js';

export interface CompareOptions {
  readonly confirm?: boolean;
  /** How many transactions each confirmation sends. */
  readonly confirmTransactions?: string;
}

/** Compares policies with a baseline, and writes the result's folder. An abort keeps what is finished. */
export async function compare(
  input: Readonly<Record<string, unknown>>,
  options: CompareOptions,
  outer: Reporter,
): Promise<Comparison> {
  const { confirm = false } = options;
  const notices: string[] = [];
  const reporter = keepingNotices(outer, notices);
  const request = readRequest(input, confirm);
  const { shared, policies } = request;
  const floods = readConfirmTransactions(options, shared);
  const arms = await planArms(request, reporter);
  const socketArmOf = (arm: Arm): Arm => onSockets(arm, request, floods);

  const directory = claimDirectory(shared.out, `compare-${arms.at(-1)?.label}`);
  const swept = await sweep(arms, directory, reporter).catch((error: unknown) => {
    if (shared.out === undefined) removeIfEmpty(directory);
    throw error;
  });
  const { rate, until } = arms[0].scenario;
  const comparison: Comparison = {
    format: COMPARISON_FORMAT,
    comparison: directory,
    status: swept.status,
    command: [commandOf(request), confirm && '--confirm', floods && `--confirm-transactions ${floods}`]
      .filter(Boolean)
      .join(' '),
    scenario: {
      ...shared,
      policy: policies,
      theta: shared.theta === undefined ? undefined : request.thetas,
      rate,
      until,
    },
    baseline: arms[0].label,
    verdicts: swept.verdicts,
    results: swept.results,
    confirmations: [],
    notices,
  };
  await saveComparison(comparison);
  if (!confirm || swept.status !== 'complete') return comparison;
  try {
    for await (const confirmation of confirmations(comparison, arms, socketArmOf, reporter)) {
      comparison.confirmations.push(confirmation);
    }
  } catch (error) {
    if (reporter.signal.aborted) comparison.status = 'interrupted';
    else if (exitCodeOf(error) === undefined) throw error;
    else comparison.problem = `The confirmation on sockets failed: ${messageOf(error)}`;
  }
  await saveComparison(comparison);
  return comparison;
}

function readConfirmTransactions(
  { confirm, confirmTransactions }: CompareOptions,
  scenario: Scenario,
): number | undefined {
  if (confirmTransactions === undefined) return undefined;
  if (!confirm)
    throw new InputError('--confirm-transactions does not apply without --confirm. Add that, or leave it out.');
  if (runtimeOf(scenario).keepsRealTime) {
    throw new InputError('--confirm-transactions does not apply: the sweep is on sockets already. Use --transactions.');
  }
  try {
    return parseValues({ transactions: confirmTransactions }).transactions;
  } catch (error) {
    throw new InputError(messageOf(error).replace('--transactions', '--confirm-transactions'));
  }
}

function removeIfEmpty(directory: string): void {
  try {
    rmdirSync(directory);
  } catch {
    // It holds the record of the run that failed.
  }
}
