import * as theory from '../../supernode/theory.js';
import { detectionCell, type Table, table } from '../report/table.js';
import { fixed } from '../support/numbers.js';
import { csv } from './figure-output.js';
import { exactUnderTrickle } from './figures.js';
import type { Measurement, Measurements } from './measure.js';
import { firstTimestamp, type PaperRate, reportingCentrality, trickleCentrality } from './points.js';

interface SummaryCell {
  readonly reading: PaperRate;
  readonly theorem: string;
  readonly formula: string;
  /** The value of the paper's formula. */
  readonly paper: number;
  readonly exact?: number;
}

export interface SummaryRow extends SummaryCell, Measurement {
  readonly estimator: string;
  readonly policy: string;
  readonly theta: number;
}

/** The paper takes the Bitcoin network to be about 8-regular. */
export const SUMMARY_DEGREE = 8;

function cellsAt(theta: number): SummaryCell[] {
  const d = SUMMARY_DEGREE;
  return [
    {
      reading: firstTimestamp('trickle', d, theta),
      theorem: 'Theorem 1',
      formula: 'θ/(d ln 2) · [Ei(2^d ln ρ) − Ei(ln ρ)], where ρ = (d−1)/(d−1+θ)',
      paper: theory.trickleFirstTimestampBound(d, theta),
      exact: exactUnderTrickle('first-timestamp', d, theta),
    },
    {
      reading: firstTimestamp('diffusion', d, theta),
      theorem: 'Theorem 3',
      formula: 'θ/(d−2) · ln((d+θ−2)/θ)',
      paper: theory.diffusionFirstTimestampPrinted(d, theta),
      exact: theory.diffusionFirstTimestamp(d, theta),
    },
    {
      reading: trickleCentrality('timestamp-rumor-centrality', d, theta),
      theorem: 'Theorem 2',
      formula: '1 − d/(2(θ+d))',
      paper: theory.trickleLikelihoodUpperBound(d, theta),
    },
    {
      reading: reportingCentrality(d, theta),
      theorem: 'Theorem 4',
      formula: '1 − d(1 − I½(1/(d−2), 1 + 1/(d−2)))',
      paper: theory.reportingCentralityLimit(d),
    },
  ];
}

/** The paper's table has each formula at θ = 1 and at any θ, for which 4 stands here. */
export const SUMMARY_TABLE: readonly SummaryCell[] = [...cellsAt(1), ...cellsAt(4)];

export function summaryRows(measurements: Measurements): SummaryRow[] {
  return SUMMARY_TABLE.flatMap((cell) => {
    const { estimator, point } = cell.reading;
    const found = measurements(cell.reading);
    return found ? { ...cell, ...found, estimator, policy: point.policy, theta: point.theta } : [];
  });
}

const CSV_COLUMNS = [
  'estimator',
  'policy',
  'theta',
  'detection',
  'low',
  'high',
  'transactions',
  'exact',
  'paper',
  'theorem',
  'command',
] as const;

export function summaryCsv(rows: readonly SummaryRow[]): string {
  return csv([
    ['d', ...CSV_COLUMNS],
    ...rows.map((row) => [SUMMARY_DEGREE, ...CSV_COLUMNS.map((column) => row[column])]),
  ]);
}

export function summaryTable(rows: readonly SummaryRow[]): Table {
  return table(rows, [
    ['Estimator', ({ estimator }) => estimator],
    ['Policy', ({ policy }) => policy],
    ['θ', ({ theta }) => theta],
    ['Measured', detectionCell],
    ['Exact', ({ exact }) => fixed(exact)],
    ["The paper's formula", ({ paper, theorem }) => ({ text: fixed(paper), aside: `(${theorem})` })],
  ]);
}
