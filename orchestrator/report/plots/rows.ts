import * as Plot from '@observablehq/plot';
import { bottomAxis, type Chart, fontSizeAt, type Panel, panel } from './canvas.js';
import { rateAxis } from './curves.js';
import { dotStyle, type Key, legend, lineStyle } from './legend.js';
import { colourOf, type Dash } from './theme.js';

export interface Level {
  readonly label: string;
  readonly value: number;
}

export interface Row extends Level {
  readonly tone: number;
  readonly low: number;
  readonly high: number;
  /** Values to compare this row with. Those of one label look alike in every row. */
  readonly levels: readonly Level[];
}

export interface RowsOptions {
  readonly title: string;
  readonly axis: string;
  readonly rows: readonly Row[];
  /** A line through all the rows. */
  readonly floor: Level | undefined;
}

const ROW_HEIGHT = 58;
const LEVEL_DASHES: readonly Dash[] = ['solid', 'dashed', 'dashDot'];

function plotPanel({ axis, rows, floor }: RowsOptions, width: number, keys: ReadonlyMap<string, Key>): Panel {
  const fontSize = fontSizeAt(width);
  const marginBottom = Math.round(3.4 * fontSize);
  const values = [
    ...rows.flatMap(({ high, levels }) => [high, ...levels.map(({ value }) => value)]),
    floor?.value ?? 0,
  ];
  const level = ({ label, value }: Level, y1: number, y2: number): Plot.Markish =>
    Plot.ruleX([value], { y1, y2, ...lineStyle(keys.get(label) as Key), strokeWidth: 2 });
  return panel({
    width,
    height: rows.length * ROW_HEIGHT + marginBottom + 8,
    marginTop: 8,
    marginBottom,
    marginLeft: 20,
    marginRight: 20,
    x: rateAxis(axis, [{ label: axis, points: values.map((y) => ({ x: 0, y })) }]).scale,
    y: { domain: [rows.length, 0], axis: null },
    marks: [
      bottomAxis(axis, width),
      rows.map((row, index) => {
        const y = index + 0.64;
        const stroke = colourOf(row.tone);
        return [
          Plot.text([row.label], { y: index + 0.2, frameAnchor: 'left', fontWeight: 'bold' }),
          Plot.ruleY([y], { strokeOpacity: 0.08, strokeWidth: 20 }),
          [...(floor ? [floor] : []), ...row.levels].map((each) => level(each, y - 0.27, y + 0.27)),
          Plot.ruleY([y], { x1: row.low, x2: row.high, stroke, strokeWidth: 3 }),
          Plot.ruleX([row.low, row.high], { y1: y - 0.1, y2: y + 0.1, stroke, strokeWidth: 2 }),
          Plot.dot([[row.value, y]], { ...dotStyle(row), r: 6 }),
        ];
      }),
    ],
  });
}

/** One rate to a row, with its interval and the values to read it against. */
export function rowsChart(options: RowsOptions): Chart {
  const labels = new Set(options.rows.flatMap(({ levels }) => levels.map(({ label }) => label)));
  const keys = new Map<string, Key>();
  if (options.floor) keys.set(options.floor.label, { label: options.floor.label, dash: 'dotted' });
  for (const [index, label] of [...labels].entries()) {
    keys.set(label, { label, dash: LEVEL_DASHES[index % LEVEL_DASHES.length], tone: 6 - (index % 7) });
  }
  return {
    title: options.title,
    panels: (width) => [plotPanel(options, width, keys), legend([...keys.values()], width)],
  };
}
