// A study's cells as one figure: which key gives the curves, which the x axis, and which the panels.

import type { Chart } from '../report/plots/canvas.js';
import { type Axis, type Curve, rateAxis } from '../report/plots/curves.js';
import { gridChart } from '../report/plots/grid.js';
import { dashOf } from '../report/plots/theme.js';
import { counted, listed } from '../support/wording.js';
import type { Layout } from './layout.js';
import { axisName, uncapitalised, valueName } from './names.js';
import type { Estimate, StudyCell } from './result.js';

const DRAWN: Readonly<Record<Layout['draw'], { label: string; of(cell: StudyCell): Estimate | null }>> = {
  detection: { label: 'Detection', of: ({ detection: mean, low, high }) => ({ mean, low, high }) },
  delay: {
    label: 'Seconds to reach 90 % of nodes',
    of: ({ reach90Ms: time }) => time && { mean: time.mean / 1000, low: time.low / 1000, high: time.high / 1000 },
  },
  traffic: {
    label: 'Kilobytes per transaction',
    of: ({ bytes }) => bytes && { mean: bytes.mean / 1000, low: bytes.low / 1000, high: bytes.high / 1000 },
  },
};
/** Values that differ by more than this factor go on a logarithmic axis. */
const LINEAR_RANGE = 50;
/** Measured values are the ticks, unless two are closer than this share of the axis for each letter of a label. */
const ROOM_PER_LETTER = 0.035;

const distinct = <Value>(values: readonly Value[]): Value[] => [...new Set(values)];

function valueIn(cell: StudyCell, key: string): string | number {
  return key === 'policy' || key === 'estimator' ? cell[key] : cell.values[key];
}

function numericAxis(label: string, values: readonly number[]): Axis {
  const xs = values.toSorted((a, b) => a - b);
  const isWide = xs[0] > 0 && Number(xs.at(-1)) > LINEAR_RANGE * xs[0];
  const places = isWide ? xs.map(Math.log) : xs;
  const least = (Number(places.at(-1)) - places[0]) * ROOM_PER_LETTER;
  const ticks = [0];
  for (let next = 1; next < xs.length; next++) {
    const last = Number(ticks.at(-1));
    if (places[next] - places[last] >= (least * `${xs[last]}${xs[next]}`.length) / 2) ticks.push(next);
  }
  return { label, ticks: ticks.map((place) => xs[place]), ...(isWide && { scale: { type: 'log' } }) };
}

function estimatorNote({ draw, curves }: Layout, cells: readonly StudyCell[]): string | false {
  if (draw !== 'detection' || curves === 'estimator') return false;
  const [tried, drawn] = [
    cells.flatMap(({ estimators }) => Object.keys(estimators)),
    cells.map((cell) => cell.estimator),
  ];
  return distinct(drawn).length === 1
    ? `The estimator is ${drawn[0]}.`
    : `The estimator is the strongest at each point, of ${listed(tried)}.`;
}

function noteOf(layout: Layout, cells: readonly StudyCell[], hasWallets: boolean): string {
  const [{ graphs }] = cells;
  const sizes = distinct(cells.map(({ transactions }) => transactions));
  const size = layout.senders
    ? counted(layout.senders, 'sender')
    : sizes.length === 1 && counted(sizes[0], 'transaction');
  const sent = size ? `, with ${size}${graphs > 1 ? ' on each' : ''}` : '';
  const payments = layout.format > 1 ? "all of a wallet's payments together" : "each of a wallet's payments alone";
  return [
    graphs > 1
      ? `Points are means of ${counted(graphs, 'graph')}${sent}. Bars are 95 % intervals that cover the variation between graphs.`
      : `Points are from one graph${sent}. Bars are 95 % intervals for that graph.`,
    hasWallets && layout.draw === 'detection' && `Detection is from ${payments}.`,
    estimatorNote(layout, cells),
  ]
    .filter(Boolean)
    .join(' ');
}

export function studyChart(layout: Layout, measured: readonly StudyCell[], hasWallets: boolean): Chart {
  const { keys, curves: curveKey, draw } = layout;
  const { label, of } = DRAWN[draw];
  const cells = measured.flatMap((cell) =>
    curveKey === 'estimator'
      ? Object.entries(cell.estimators).map(([estimator, rate]) => ({ ...cell, ...rate, estimator }))
      : cell,
  );
  const valuesOf = (key: string, among = cells): (string | number)[] =>
    distinct(among.map((cell) => valueIn(cell, key)));
  const policies = valuesOf('policy');
  const [xKey = curveKey, ...panelKeys] = [...keys, ...(policies.length > 1 ? ['policy'] : [])].filter(
    (key) => key !== curveKey,
  );
  const xs = valuesOf(xKey);
  const isNumeric = xs.every((x) => typeof x === 'number');
  // An axis already says what its values are, so only those that have a name of their own get it.
  const nameOf = (value: string | number): string => (xKey === 'sources' ? valueName(xKey, value) : String(value));
  const x: Axis = isNumeric
    ? numericAxis(axisName(xKey), xs)
    : { label: axisName(xKey), ticks: xs.map(nameOf), scale: { type: 'point', domain: xs.map(nameOf) } };

  const curvesOf = (shown: readonly StudyCell[]): Curve[] =>
    valuesOf(curveKey).map((value, tone) => {
      const points = shown.flatMap((cell) => {
        const found = valueIn(cell, curveKey) === value && of(cell);
        return found
          ? { ...found, x: isNumeric ? valueIn(cell, xKey) : nameOf(valueIn(cell, xKey)), y: found.mean }
          : [];
      });
      if (isNumeric) points.sort((a, b) => Number(a.x) - Number(b.x));
      // Nothing lies between two names, so no line joins them.
      const dash = isNumeric && xKey !== curveKey ? dashOf(tone) : undefined;
      return { label: valueName(curveKey, value), tone, points, measured: true, dash };
    });
  const all = curvesOf(cells);
  const highest = Math.max(1e-9, ...all.flatMap(({ points }) => points.map(({ high = 0 }) => high)));
  const panelOf = (cell: StudyCell): string => panelKeys.map((key) => valueName(key, valueIn(cell, key))).join('\n');
  const onePolicy = curveKey !== 'policy' && policies.length === 1 ? `, under ${policies[0]}` : '';
  return gridChart({
    title: `${label} by ${uncapitalised(x.label)}${onePolicy}`,
    x,
    y: draw === 'detection' ? rateAxis(label, all) : { label, scale: { domain: [0, highest], nice: true } },
    dodge: xKey !== curveKey,
    panels: distinct(cells.map(panelOf)).map((title) => ({
      title: title.split('\n'),
      curves: curvesOf(cells.filter((cell) => panelOf(cell) === title)),
    })),
    keys: all,
    note: noteOf(layout, measured, hasWallets),
  });
}
