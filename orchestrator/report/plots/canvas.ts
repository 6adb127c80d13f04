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
/** Bold letters are this much wider, in the widest font that may stand in for ours. */
export const BOLD = 1.18;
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
  const words = printable(text).split(/(?<=[ /,:+-])(?!\+)/);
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
  return textPanel(wrap(title, width - 24, BOLD * TITLE_SIZE), width, TITLE_SIZE, { fontWeight: 'bold' });
}

/** Small print below a plot, which travels with its file. */
export function notePanel(note: string, width: number): Panel {
  const fontSize = fontSizeAt(width) - 2;
  const { height, markup } = textPanel(wrap(note, width - 24, fontSize), width, fontSize, {}, 4);
  return { height: height + 6, markup };
}

export function textPanel(
  lines: readonly string[],
  width: number,
  fontSize: number,
  style: Plot.TextOptions,
  top = 14,
): Panel {
  const text = Plot.text([[12, top]], {
    text: () => lines.join('\n'),
    textAnchor: 'start',
    lineAnchor: 'top',
    lineHeight: LINE_HEIGHT,
    fontSize,
    ...style,
  });
  return pixelPanel(width, Math.ceil(top + 4 + lines.length * fontSize * LINE_HEIGHT), [text]);
}

export function stacked(panels: readonly Panel[]): Panel {
  let height = 0;
  const groups = panels.map((next) => {
    const group = html`<g transform="translate(0,${height})">${next.markup}</g>`;
    height += next.height;
    return group;
  });
  return { height, markup: html`${groups}` };
}

/** Panels of this width each, with their lower edges in line. */
export function sideBySide(panels: readonly Panel[], width: number): Panel {
  const height = Math.max(...panels.map((each) => each.height));
  const groups = panels.map(
    (each, place) =>
      html`<g transform="translate(${place * width},${height - each.height})" font-size="${fontSizeAt(width)}">${each.markup}</g>`,
  );
  return { height, markup: html`${groups}` };
}

/** XML allows none of these, even as a reference. */
const NOT_XML = /(?![\t\n\r])[\p{Cc}\p{Cs}\ufffe\uffff]/gu;

function stack(title: string, width: number, panels: readonly Panel[], style?: Markup): Markup {
  const { height, markup } = stacked(panels);
  const { text } = html`<svg xmlns="http://www.w3.org/2000/svg" class="plot" role="img" aria-label="${printable(title)}"
 width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" color="${INK.light}" fill="currentColor"
 font-family="${FONT}" font-size="${fontSizeAt(width)}" text-anchor="middle">${style}
<rect width="${width}" height="${height}" fill="${PAPER.light}"/>${markup}</svg>`;
  return new Markup(text.replace(NOT_XML, '\ufffd'));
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
