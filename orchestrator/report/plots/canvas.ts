import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import { html, Markup } from '../../support/html.js';
import { printable } from '../../support/wording.js';
import { DARK_PLOT_STYLE, FONT, INK, PAPER } from './theme.js';

/** A strip of a picture: its title, its plot or its legend. */
export interface Panel {
  readonly height: number;
  readonly markup: Markup;
}

/** A plot that can be laid out at any width, since scaling one down would leave a phone with tiny text. */
export interface Chart {
  readonly title: string;
  panels(width: number): Panel[];
}

export const WIDE = 680;
export const NARROW = 340;
export const LINE_HEIGHT = 1.25;
const TITLE_SIZE = 17;

export function fontSizeAt(width: number): number {
  return width < WIDE ? 13 : 15;
}

/** A generous guess, since there is no browser to measure with. */
export function textWidth(text: string, fontSize: number): number {
  let ems = 0;
  for (const character of text) {
    if (/[ ijlft.,:;/()'-]/.test(character)) ems += 0.33;
    else if (/[mwMW@%]|[^\0-\u{2e7f}]/u.test(character)) ems += 1;
    else ems += /[A-Z]/.test(character) ? 0.74 : 0.57;
  }
  return ems * fontSize;
}

/** Breaks after spaces and punctuation where it can, and inside a word where it must. */
export function wrap(text: string, width: number, fontSize: number): string[] {
  const fits = (line: string): boolean => textWidth(line.trimEnd(), fontSize) <= width;
  const words = printable(text).split(/(?<=[ /,:-])/);
  const lines = [''];
  for (const piece of words.flatMap((word) => (fits(word) ? [word] : [...word]))) {
    if (fits(lines[lines.length - 1] + piece)) lines[lines.length - 1] += piece;
    else lines.push(piece);
  }
  return lines.map((line) => line.trim());
}

export function panel(options: Plot.PlotOptions & { width: number; height: number }): Panel {
  const { document } = parseHTML('<html></html>');
  const svg = Plot.plot({ ...options, document });
  svg.querySelector('style')?.remove();
  return { height: options.height, markup: new Markup(svg.innerHTML) };
}

export function bottomAxis(label: string, width: number): Plot.Markish {
  const [labelOffset, ticks] = [3.1 * fontSizeAt(width), width < WIDE ? 4 : 7];
  return [
    Plot.frame({ anchor: 'bottom' }),
    Plot.axisX({ label, labelAnchor: 'center', labelArrow: 'none', labelOffset, ticks }),
  ];
}

/** A panel whose x and y are pixels. */
export function pixelPanel(width: number, height: number, marks: Plot.Markish[]): Panel {
  const pixels = { type: 'identity', axis: null } as const;
  return panel({ width, height, margin: 0, x: pixels, y: pixels, marks });
}

export function titlePanel(title: string, width: number): Panel {
  const lines = wrap(title, width - 40, TITLE_SIZE);
  const text = Plot.text([[12, 14]], {
    text: () => lines.join('\n'),
    textAnchor: 'start',
    lineAnchor: 'top',
    lineHeight: LINE_HEIGHT,
    fontSize: TITLE_SIZE,
    fontWeight: 'bold',
  });
  return pixelPanel(width, Math.ceil(18 + lines.length * TITLE_SIZE * LINE_HEIGHT), [text]);
}

function stack(title: string, width: number, panels: readonly Panel[], style?: Markup): Markup {
  let height = 0;
  const groups = panels.map((next) => {
    const group = html`<g transform="translate(0,${height})">${next.markup}</g>`;
    height += next.height;
    return group;
  });
  return html`<svg xmlns="http://www.w3.org/2000/svg" class="plot" role="img" aria-label="${printable(title)}"
 width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" color="${INK.light}" fill="currentColor"
 font-family="${FONT}" font-size="${fontSizeAt(width)}" text-anchor="middle">${style}
<rect width="${width}" height="${height}" fill="${PAPER.light}"/>${groups}</svg>`;
}

/** For a page, which gives the title and the dark colours. */
export function inlineSvg(chart: Chart, width: number): Markup {
  return stack(chart.title, width, chart.panels(width));
}

/** A whole SVG file. */
export function standaloneSvg(chart: Chart): string {
  const panels = [titlePanel(chart.title, WIDE), ...chart.panels(WIDE)];
  return `${stack(chart.title, WIDE, panels, new Markup(`<style>${DARK_PLOT_STYLE}</style>`)).text}\n`;
}
