import * as Plot from '@observablehq/plot';
import { textWidth } from './canvas.js';
import { colourOf, PAPER } from './theme.js';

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

/** Writes each point's note in the nearest free place. A note with no room is left out. */
export function notesMark(points: readonly NotedPoint[], fontSize: number): Plot.Markish {
  const render: Plot.RenderFunction = (index, scales, values, dimensions, context, next) => {
    const { width: right, height, marginLeft, marginBottom } = dimensions;
    const [x, y] = [Array.from<number>(values.x ?? []), Array.from<number>(values.y ?? [])];
    const taken: Box[] = Array.from(index, (at) => ({ x: x[at], y: y[at], width: DOT_SIZE, height: DOT_SIZE }));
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
