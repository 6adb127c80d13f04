import * as Plot from '@observablehq/plot';
import { type Chart, fontSizeAt, type Panel, panel, textWidth, WIDE, wrap } from './canvas.js';
import { dotStyle, type Key, legend, lineStyle } from './legend.js';
import { colourOf, DASHES, PAPER } from './theme.js';

export interface CurvePoint {
  /** A string on an axis of categories. */
  readonly x: number | string;
  readonly y: number;
  readonly low?: number;
  readonly high?: number;
  /** Written beside the point. */
  readonly note?: string;
}

export interface Curve extends Key {
  readonly points: readonly CurvePoint[];
}

export interface Axis {
  readonly label: string;
  readonly scale?: Plot.ScaleOptions;
  /** Without them, the scale chooses. */
  readonly ticks?: readonly (number | string)[];
  /** The ticks are words for rising values, so some may be left out, as numbers are. */
  readonly isOrdered?: boolean;
  readonly format?: string;
  /** For y alone. */
  readonly zeroLine?: boolean;
}

export interface CurvesOptions {
  readonly title: string;
  readonly x: Axis;
  readonly y: Axis;
  readonly curves: readonly Curve[];
  /** Sets measured points that share an x side by side, so that their intervals do not hide each other. */
  readonly dodge?: boolean;
}

const DODGE_STEP = 9;
const DODGE_WIDTH = 36;

/** From 0 to the first round number above every curve, and never above 1. */
export function rateAxis(label: string, curves: readonly Curve[]): Axis {
  const highest = Math.max(0.01, ...curves.flatMap(({ points }) => points.map(({ y, high }) => high ?? y)));
  return { label, scale: { domain: [0, Math.min(1, highest * 1.04)], nice: 6 } };
}

function marksOf(curve: Curve, dx: number): Plot.Markish {
  const { points, dash, measured, tone } = curve;
  const at = { x: 'x', y: 'y', dx };
  const bounded = points.filter(({ low }) => low !== undefined);
  const whisker = { stroke: colourOf(tone), strokeWidth: 1.25 };
  const cap = { ...whisker, x: 'x', dx, rotate: 90, length: 8, shape: 'arrow', r: 0 } as const;
  return [
    dash && Plot.line(points, { ...at, ...lineStyle(curve), strokeLinecap: 'butt' }),
    // A lone value of a formula has no neighbour to draw a line to.
    !measured && points.length === 1 ? Plot.vector(points, { ...cap, ...at, ...lineStyle(curve), length: 60 }) : null,
    Plot.ruleX(bounded, { x: 'x', y1: 'low', y2: 'high', dx, ...whisker }),
    ['low', 'high'].map((y) => Plot.vector(bounded, { ...cap, y })),
    measured ? Plot.dot(points, { ...at, ...dotStyle(curve) }) : null,
  ];
}

/** Every other tick, or fewer, where labels would touch. */
function thinned<Tick>(ticks: readonly Tick[], room: number, fontSize: number): Tick[] {
  const each = (Math.max(...ticks.map((tick) => String(tick).length)) * 0.56 + 0.5) * fontSize;
  const stride = Math.ceil((ticks.length * each) / room);
  return ticks.filter((_, index) => index % stride === 0);
}

/** Names cannot be guessed from their neighbours, so each is wrapped to its room, and none is left out. */
function nameLines(
  { ticks = [], isOrdered }: Axis,
  room: number,
  fontSize: number,
): Map<number | string, string[]> | undefined {
  if (isOrdered || ticks.length === 0 || ticks.some((tick) => typeof tick === 'number')) return undefined;
  return new Map(ticks.map((tick) => [tick, wrap(String(tick), room / ticks.length - 4, fontSize)]));
}

export function curvesPanel(
  { x, y, curves, dodge }: Omit<CurvesOptions, 'title'>,
  width: number,
  height = width < WIDE ? 290 : 380,
): Panel {
  const fontSize = fontSizeAt(width);
  const [marginLeft, marginRight] = [Math.round(4.4 * fontSize), 16];
  const room = width - marginLeft - marginRight;
  const measured = curves.filter((curve) => curve.measured);
  const step = dodge ? Math.min(DODGE_STEP, (DODGE_WIDTH * width) / WIDE / Math.max(1, measured.length - 1)) : 0;
  const offsetOf = (curve: Curve): number => (measured.indexOf(curve) - (measured.length - 1) / 2) * step;
  const inset = Math.max(16, (step * measured.length) / 2);
  const names = nameLines(x, room - 2 * inset, fontSize);
  const nameHeight = Math.max(0, ...[...(names?.values() ?? [])].map(({ length }) => length - 1)) * fontSize;
  const ticks = names ? x.ticks : x.ticks ? thinned(x.ticks, room, fontSize) : width < WIDE ? 4 : 7;
  const tickText = (tick: number | string): string => names?.get(tick)?.join('\n') ?? String(tick);
  const noted = curves.flatMap(({ points, tone }) =>
    points.flatMap(({ x, y, note }) => (note ? { x, y, note, tone } : [])),
  );
  const label = { labelAnchor: 'center', labelArrow: 'none', fontVariant: 'normal' } as const;
  return panel({
    width,
    height: height + nameHeight,
    marginTop: 16,
    marginBottom: Math.round(3.4 * fontSize) + nameHeight,
    marginLeft,
    marginRight,
    x: { inset, ...x.scale },
    y: y.scale,
    marks: [
      Plot.gridY({ ticks: 6, strokeOpacity: 0.14 }),
      Plot.frame({ anchor: 'bottom' }),
      y.zeroLine ? Plot.ruleY([0], { strokeDasharray: DASHES.dashed }) : null,
      Plot.axisX({
        ...label,
        label: x.label,
        ticks,
        tickFormat: x.ticks ? tickText : x.format,
        labelOffset: 3.1 * fontSize + nameHeight,
      }),
      Plot.axisY({
        ...label,
        label: y.label,
        ticks: 6,
        tickFormat: y.format,
        tickSize: 0,
        tickPadding: 7,
        labelOffset: marginLeft - 10,
      }),
      curves.filter((curve) => !curve.measured).map((curve) => marksOf(curve, 0)),
      measured.map((curve) => marksOf(curve, offsetOf(curve))),
      noted.length > 0 ? notesMark(noted, curves, fontSize - 2) : null,
    ],
  });
}

/** Measured points with their intervals, and lines of theory. */
export function curvesChart(options: CurvesOptions): Chart {
  return { title: options.title, panels: (width) => [curvesPanel(options, width), legend(options.curves, width)] };
}

export interface NotedPoint {
  readonly x: number | string;
  readonly y: number;
  readonly note: string;
  readonly tone?: number;
}

/** Its centre and its size, in pixels. */
interface Box {
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
}

const DOT_SIZE = 14;
/** Lines up or down from a point's own, nearest first. */
const SHIFTS = [0, 0.7, -0.7, 1.2, -1.2, 2, -2];

function overlap(a: Box, b: Box): boolean {
  return 2 * Math.abs(a.x - b.x) < a.width + b.width && 2 * Math.abs(a.y - b.y) < a.height + b.height;
}

/** Writes each point's note in the nearest place that is free of points, lines and other notes. A note with no room is left out. */
function notesMark(points: readonly NotedPoint[], curves: readonly Curve[], fontSize: number): Plot.Markish {
  const render: Plot.RenderFunction = (index, scales, values, dimensions, context, next) => {
    const { width: right, height, marginLeft, marginBottom } = dimensions;
    const [x, y] = [Array.from<number>(values.x ?? []), Array.from<number>(values.y ?? [])];
    const taken: Box[] = Array.from(index, (at) => ({ x: x[at], y: y[at], width: DOT_SIZE, height: DOT_SIZE }));
    for (const [from, to] of curves.flatMap(({ points: all }) => all.slice(1).map((next, at) => [all[at], next]))) {
      const [xs, ys] = [[from.x, to.x].map((each) => scales.x?.(each)), [from.y, to.y].map((each) => scales.y?.(each))];
      const steps = Math.ceil(Math.hypot(xs[1] - xs[0], ys[1] - ys[0]) / 4);
      const along = ([start, end]: number[], step: number): number => start + ((end - start) * step) / steps;
      for (let step = 1; step < steps; step++)
        taken.push({ x: along(xs, step), y: along(ys, step), width: 2, height: 2 });
    }
    const isFree = (box: Box): boolean =>
      box.x - box.width / 2 > marginLeft &&
      box.x + box.width / 2 < right &&
      box.y > box.height / 2 &&
      box.y + box.height / 2 < height - marginBottom &&
      !taken.some((other) => overlap(box, other));
    const placed = index.filter((at) => {
      const width = textWidth(points[at].note, fontSize);
      const aside = (width + DOT_SIZE) / 2 + 2;
      const box = SHIFTS.flatMap((shift) =>
        [aside, -aside].map((dx) => ({ x: x[at] + dx, y: y[at] + shift * fontSize, width, height: fontSize })),
      ).find(isFree);
      if (!box) return false;
      taken.push(box);
      [x[at], y[at]] = [box.x, box.y];
      return true;
    });
    return next?.(placed, scales, Object.assign({}, values, { x, y }), dimensions, context) ?? null;
  };
  const fill = { value: ({ tone }: NotedPoint) => colourOf(tone), scale: null };
  const halo = { stroke: PAPER.light, strokeWidth: 4 };
  return Plot.text(points, { x: 'x', y: 'y', text: 'note', fill, ...halo, fontSize, render });
}
