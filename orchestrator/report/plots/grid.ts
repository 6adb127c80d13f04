import {
  BOLD,
  type Chart,
  fontSizeAt,
  notePanel,
  type Panel,
  sideBySide,
  stacked,
  textPanel,
  WIDE,
  wrap,
} from './canvas.js';
import { type Curve, type CurvesOptions, curvesPanel } from './curves.js';
import { type Key, legend } from './legend.js';

export interface GridOptions extends Omit<CurvesOptions, 'curves'> {
  /** They share their axes. Each part of a title starts a line, and a lone panel needs none. */
  readonly panels: readonly { readonly title: readonly string[]; readonly curves: readonly Curve[] }[];
  readonly keys: readonly Key[];
  readonly note: string;
}

const PANEL_HEIGHT = 250;
/** With more names than this on the x axis, a panel needs the whole width. */
const MOST_NARROW_NAMES = 3;

/** Plots of curves, two to a row where they fit, over one legend and one note. */
export function gridChart({ panels, keys, note, ...shared }: GridOptions): Chart {
  const names = shared.x.ticks?.filter((tick) => typeof tick === 'string').length ?? 0;
  const rowsAt = (width: number): Panel[] => {
    if (panels.length === 1) return [curvesPanel({ ...shared, curves: panels[0].curves }, width)];
    const columns = width >= WIDE && names <= MOST_NARROW_NAMES ? 2 : 1;
    const [each, fontSize] = [width / columns, fontSizeAt(width / columns)];
    const drawn = panels.map(({ title, curves }, place) => {
      const mark = `(${place < 26 ? String.fromCharCode(97 + place) : place + 1}) `;
      const lines = title.flatMap((part, at) => wrap(at === 0 ? mark + part : part, each - 16, BOLD * fontSize));
      const heading = textPanel(lines, each, fontSize, { fontWeight: 'bold' });
      return stacked([heading, curvesPanel({ ...shared, curves }, each, PANEL_HEIGHT)]);
    });
    return Array.from({ length: Math.ceil(drawn.length / columns) }, (_, row) =>
      sideBySide(drawn.slice(row * columns, (row + 1) * columns), each),
    );
  };
  return { title: shared.title, panels: (width) => [...rowsAt(width), legend(keys, width), notePanel(note, width)] };
}
