import { rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { toCell } from '../../topologies/cells.js';
import { fileProblem } from '../../topologies/file-errors.js';
import { printable } from '../../topologies/wording.js';
import { RunError } from '../errors.js';
import { type ArmResult, COMPARISON_FILE, type Comparison } from './result.js';

export const COMPARISON_CSV = 'comparison.csv';

type Cell = string | number | boolean | null | undefined;

function columnsOf(arm: ArmResult): Record<string, Cell> {
  const { strongest, difference, deliveryDifference } = arm;
  const perEstimator = Object.entries(arm.estimators).map(([name, { detection }]) => [
    `detection_${name.replaceAll('-', '_')}`,
    detection,
  ]);
  return {
    policy: arm.policy,
    baseline: arm.baseline,
    theta: arm.theta,
    transactions: arm.transactions,
    estimator: strongest.estimator,
    detection: strongest.detection,
    low: strongest.low,
    high: strongest.high,
    difference: difference?.value,
    difference_low: difference?.low,
    difference_high: difference?.high,
    delivery: arm.delivery,
    delivery_difference: deliveryDifference?.value,
    reach50_ms: arm.reach50Ms?.mean,
    reach90_ms: arm.reach90Ms?.mean,
    messages: arm.messages?.mean,
    bytes: arm.bytes?.mean,
    fidelity: arm.fidelity.verdict,
    verdict: arm.verdict,
    ...Object.fromEntries(perEstimator),
  };
}

function csvOf({ results }: Comparison): string {
  const rows = results.map(columnsOf);
  const cell = (value: Cell): string => (typeof value === 'string' ? toCell(value) : String(value ?? ''));
  return [Object.keys(rows[0] ?? {}), ...rows.map(Object.values)].map((row) => `${row.map(cell).join()}\n`).join('');
}

/** Writes the JSON and the CSV. An earlier version stays whole until the new one is. */
export async function saveComparison(comparison: Comparison): Promise<void> {
  const files = {
    [COMPARISON_FILE]: `${JSON.stringify(comparison, undefined, 2)}\n`,
    [COMPARISON_CSV]: csvOf(comparison),
  };
  for (const [name, text] of Object.entries(files)) {
    const path = join(comparison.comparison, name);
    try {
      await writeFile(`${path}.new`, text);
      await rename(`${path}.new`, path);
    } catch (error) {
      throw new RunError(`Cannot write ${printable(path)}: ${fileProblem(error)}`);
    }
  }
}
