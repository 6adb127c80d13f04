// A figure as a plot and as a table.

import type { Chart } from '../report/plots/canvas.js';
import { type Curve, curvesChart, rateAxis } from '../report/plots/curves.js';
import { asCsv, type Cell } from '../report/table.js';
import type { Figure } from './figures.js';
import type { Measurements } from './measure.js';

const AXES = { d: 'Degree of the tree, d', theta: "The eavesdropper's links to each server, θ" };

export function figureChart({ title, against, xs, measured, theory }: Figure, measurements: Measurements): Chart {
  const curves: Curve[] = [
    ...measured.map(({ label, tone, at }) => ({
      label,
      tone,
      measured: true,
      points: xs.flatMap((x) => {
        const found = measurements(at(x));
        return found ? { x, y: found.detection, low: found.low, high: found.high } : [];
      }),
    })),
    ...theory.map(({ at, ...key }) => ({ ...key, points: everyWhole(xs).map((x) => ({ x, y: at(x) })) })),
  ];
  return curvesChart({ title, x: { label: AXES[against], ticks: xs }, y: rateAxis('Detection', curves), curves });
}

function everyWhole(xs: readonly number[]): number[] {
  return Array.from({ length: xs[xs.length - 1] - xs[0] + 1 }, (_, index) => xs[0] + index);
}

/** With six decimals, which is more than any of these figures is good to. */
export function csv([headings, ...rows]: readonly (readonly Cell[])[]): string {
  const rounded = (cell: Cell): Cell => (typeof cell === 'number' ? Number(cell.toFixed(6)) : cell);
  return asCsv({ headings: headings.map(String), rows: rows.map((row) => row.map(rounded)) });
}

/** One row to a point. A row of theory has no interval, count or command. */
export function figureCsv({ against, xs, measured, theory }: Figure, measurements: Measurements): string {
  return csv([
    ['series', 'kind', against, 'detection', 'low', 'high', 'transactions', 'estimator', 'command'],
    ...measured.flatMap(({ label, at }) =>
      xs.flatMap((x) => {
        const found = measurements(at(x));
        if (!found) return [];
        const { detection, low, high, transactions, command } = found;
        return [[label, 'measured', x, detection, low, high, transactions, at(x).estimator, command]];
      }),
    ),
    ...theory.flatMap(({ label, at }) => xs.map((x) => [label, 'theory', x, at(x), '', '', '', '', ''])),
  ]);
}
