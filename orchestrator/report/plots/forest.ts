import * as Plot from '@observablehq/plot';
import { bottomAxis, type Chart, fontSizeAt, type Panel, panel } from './canvas.js';
import { dotStyle, type Key, legend } from './legend.js';
import { colourOf, DASHES } from './theme.js';

export interface Effect {
  /** The label of its series. */
  readonly series: string;
  readonly value: number;
  readonly low: number;
  readonly high: number;
}

export interface ForestOptions {
  readonly title: string;
  readonly axis: string;
  readonly series: readonly Key[];
  readonly groups: readonly { readonly label: string; readonly effects: readonly Effect[] }[];
  /** For amounts, which have no side below zero. */
  readonly fromZero?: boolean;
}

/** In pixels: a line for each effect, and this many more for a group's label. */
const LINE = 13;
const LABEL_LINES = 2.4;

function plotPanel({ axis, series, groups, fromZero }: ForestOptions, width: number): Panel {
  const fontSize = fontSizeAt(width);
  const marginBottom = Math.round(3.4 * fontSize);
  let line = 0;
  const marks = groups.map(({ label, effects }) => {
    const top = line;
    line += LABEL_LINES + effects.length;
    return [
      Plot.ruleY([top], { strokeOpacity: 0.14 }),
      Plot.text([label], { y: top + 1, frameAnchor: 'left', fontWeight: 'bold' }),
      effects.map(({ series: name, value, low, high }, place) => {
        const key = series.find((each) => each.label === name) as Key;
        const y = top + LABEL_LINES + place;
        return [
          Plot.ruleY([y], { x1: low, x2: high, stroke: colourOf(key.tone), strokeWidth: 2 }),
          Plot.dot([[value, y]], dotStyle(key)),
        ];
      }),
    ];
  });
  // The same on both sides, so that zero is in the middle and clear of the labels.
  const reach = Math.max(0.01, ...groups.flatMap(({ effects }) => effects.flatMap(({ low, high }) => [-low, high])));
  return panel({
    width,
    height: line * LINE + marginBottom + 8,
    marginTop: 8,
    marginBottom,
    marginLeft: 20,
    marginRight: 20,
    x: { domain: [fromZero ? 0 : -reach, reach], nice: true },
    y: { domain: [line, 0], axis: null },
    marks: [bottomAxis(axis, width), fromZero ? null : Plot.ruleX([0], { strokeDasharray: DASHES.dashed }), marks],
  });
}

/** Differences with their intervals, in labelled groups, either side of zero. */
export function forestChart(options: ForestOptions): Chart {
  return { title: options.title, panels: (width) => [plotPanel(options, width), legend(options.series, width)] };
}
