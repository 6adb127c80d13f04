// Checks every row of a folder's CSV files of reference rates against virtual time and the closed forms:
// node scripts/run-ts.mjs scripts/reference.ts FOLDER [TRIALS]

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { withTerminal } from '../orchestrator/cli/terminal.js';
import { type Measurements, measure } from '../orchestrator/paper/measure.js';
import {
  firstTimestamp,
  type PaperRate,
  type PaperRun,
  reportingCentrality,
  strictFirstTimestamp,
  trickleCentrality,
} from '../orchestrator/paper/points.js';
import { aligned } from '../orchestrator/report/table.js';
import { parseValues } from '../orchestrator/scenario/scenario.js';
import { exitCodeOf, InputError, messageOf } from '../orchestrator/support/errors.js';
import * as theory from '../supernode/theory.js';
import { fileProblem } from '../topologies/wording.js';

interface Row {
  readonly policy: PaperRun['policy'];
  readonly estimator: string;
  /** Absent for the snapshot. */
  readonly d?: number;
  readonly theta: number;
  readonly observed_until?: string;
  readonly value: number;
  readonly trials: number | 'exact';
}

const STANDARD_ERRORS = 4;
/** Trials that end at the first report are cheap, so they get this many times as many. */
const SHORT_TRIALS = 5;
/** The reference gives four decimals. */
const ROUNDING = 0.000051;

const FORMULAS: Record<string, (d: number, theta: number) => number> = {
  'trickle paper-formula': theory.trickleFirstTimestampBound,
  'diffusion paper-formula': theory.diffusionFirstTimestampPrinted,
  'trickle paper-upper-bound': theory.trickleLikelihoodUpperBound,
  'diffusion paper-limit': theory.reportingCentralityLimit,
};

function readRows(folder: string): Row[] {
  const options = { columns: true, cast: true, bom: true, skip_empty_lines: true };
  try {
    const names = readdirSync(folder).filter((name) => name.endsWith('.csv'));
    return names.sort().flatMap((name) => parse(readFileSync(join(folder, name)), options) as unknown as Row[]);
  } catch (error) {
    throw new InputError(`Cannot read the rates in ${folder}: ${fileProblem(error)}`);
  }
}

function formulaOf({ policy, estimator, d, theta }: Row): number | undefined {
  return d === undefined ? undefined : FORMULAS[`${policy} ${estimator}`]?.(d, theta);
}

/** A row that is not understood is an error, so that none goes unchecked. */
function readingOf(row: Row): PaperRate {
  const { policy, estimator, d, theta, observed_until: until = 'end' } = row;
  const trickle = policy === 'trickle';
  if (until === 'end' && trickle && estimator === 'first-timestamp/strict') return strictFirstTimestamp(d, theta);
  if (until === 'end' && /^first-timestamp(\/shared|\/source-wins)?$/.test(estimator))
    return firstTimestamp(policy, d, theta);
  if (
    d &&
    trickle &&
    until === `step ${d + 1}` &&
    (estimator === 'ball-centrality' || estimator === 'timestamp-rumor-centrality')
  ) {
    return trickleCentrality(estimator, d, theta);
  }
  if (d && !trickle && until === '101 reports' && estimator === 'reporting-centrality')
    return reportingCentrality(d, theta);
  throw new InputError(`There is no check for the row ${Object.values(row).join()}.`);
}

/** Our value, and how far it may lie from the row's. */
function oursFor(row: Row, measurements: Measurements): { value: number; allowed: number; z?: number } {
  const formula = formulaOf(row);
  if (formula !== undefined) return { value: formula, allowed: ROUNDING };
  const found = measurements(readingOf(row));
  if (!found) throw new InputError('It was interrupted, so nothing is checked.');
  const sourceWins = row.estimator.endsWith('/source-wins');
  const value = sourceWins ? found.leading : found.detection;
  // The reference states no variance, so that of our trials stands for both.
  const variance = sourceWins ? value * (1 - value) : found.variance;
  const error = Math.sqrt(variance * (1 / found.transactions + (row.trials === 'exact' ? 0 : 1 / row.trials)));
  return { value, allowed: STANDARD_ERRORS * error, z: (value - row.value) / error };
}

function measureRows(rows: readonly Row[], trials: string): Promise<Measurements> {
  const readings = rows.filter((row) => formulaOf(row) === undefined).map(readingOf);
  const { transactions, seed } = parseValues({ transactions: trials });
  const isShort = ({ point }: PaperRate): boolean => point.until === 'reports:1';
  return withTerminal(async (reporter) => {
    const short = await measure(
      readings.filter(isShort),
      { transactions: SHORT_TRIALS * transactions, seed },
      reporter,
    );
    const long = await measure(
      readings.filter((reading) => !isShort(reading)),
      { transactions, seed },
      reporter,
    );
    return (reading) => short(reading) ?? long(reading);
  });
}

async function check([folder, trials = '4000']: string[]): Promise<boolean> {
  const rows = folder ? readRows(folder) : [];
  if (rows.length === 0) throw new InputError('Name a folder that holds CSV files of reference rates.');
  const measurements = await measureRows(rows, trials);
  const checked = rows.map((row) => {
    const ours = oursFor(row, measurements);
    return { row, ...ours, agrees: Math.abs(ours.value - row.value) <= ours.allowed };
  });
  const lines = checked.map(({ row, value, allowed, z, agrees }) => [
    ...[row.policy, row.estimator, row.d ?? 'snapshot', row.theta],
    ...[row.value, value, allowed].map((rate) => rate.toFixed(4)),
    z?.toFixed(2) ?? '',
    agrees ? 'ok' : 'DIFFERS',
  ]);
  console.log(aligned([['policy', 'estimator', 'd', 'θ', 'reference', 'ours', 'allowed', 'z', ''], ...lines]));
  const zs = checked.flatMap(({ z }) => z ?? []);
  const agreeing = checked.filter(({ agrees }) => agrees).length;
  console.log(
    `\n${agreeing} of ${rows.length} rows agree: ${zs.length} are simulated, and ${rows.length - zs.length} are formulas.`,
  );
  if (zs.length > 0) {
    const [largest, typical] = [Math.max(...zs.map(Math.abs)), Math.hypot(...zs) / Math.sqrt(zs.length)];
    console.log(
      `In standard errors, the largest difference is ${largest.toFixed(2)}, and the root mean square ${typical.toFixed(2)}.`,
    );
  }
  return agreeing === rows.length;
}

try {
  process.exitCode = (await check(process.argv.slice(2))) ? 0 : 1;
} catch (error) {
  if (exitCodeOf(error) === undefined) throw error;
  console.error(`error: ${messageOf(error)}`);
  process.exitCode = exitCodeOf(error);
}
