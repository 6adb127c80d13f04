import * as Plot from '@observablehq/plot';
import { fontSizeAt, LINE_HEIGHT, type Panel, pixelPanel, textWidth, wrap } from './canvas.js';
import { colourOf, DASHES, type Dash, symbolOf } from './theme.js';

/** How a series looks. It has a line if it has a dash, and a symbol if it was measured. */
export interface Key {
  readonly label: string;
  readonly tone?: number;
  readonly dash?: Dash;
  readonly measured?: boolean;
}

const MARGIN = 12;
const SAMPLE_WIDTH = 30;
const TEXT_START = SAMPLE_WIDTH + 8;
const GAP = 18;

export function lineStyle({ tone, dash = 'solid', measured }: Key): Plot.MarkOptions {
  return { stroke: colourOf(tone), strokeWidth: measured ? 1.5 : 1.75, strokeDasharray: DASHES[dash] };
}

export function dotStyle({ tone }: Key): Plot.DotOptions {
  return { fill: colourOf(tone), symbol: symbolOf(tone), r: 4 };
}

/** Plot's own legends are HTML, which an SVG file cannot hold. This one fills as many columns as fit. */
export function legend(keys: readonly Key[], width: number): Panel {
  const fontSize = fontSizeAt(width);
  const room = width - 2 * MARGIN;
  const widest = TEXT_START + Math.max(0, ...keys.map(({ label }) => textWidth(label, fontSize)));
  const rows = Math.ceil(keys.length / Math.max(1, Math.floor((room + GAP) / (widest + GAP))));
  const top = 22;
  let [y, height] = [top, top];
  const marks = keys.map((key, index) => {
    if (index % rows === 0) y = top;
    const x = MARGIN + Math.floor(index / rows) * (widest + GAP);
    const lines = wrap(key.label, room - TEXT_START, fontSize);
    const entry = [
      key.dash && Plot.ruleY([y], { x1: x, x2: x + SAMPLE_WIDTH, ...lineStyle(key) }),
      key.measured ? Plot.dot([[x + SAMPLE_WIDTH / 2, y]], dotStyle(key)) : undefined,
      Plot.text(
        lines.map((_, line) => [x + TEXT_START, y + line * fontSize * LINE_HEIGHT]),
        { text: lines, textAnchor: 'start' },
      ),
    ];
    y += lines.length * fontSize * LINE_HEIGHT + 4;
    height = Math.max(height, y);
    return entry;
  });
  return pixelPanel(width, Math.ceil(height), marks);
}
