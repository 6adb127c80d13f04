// Rows in which a mark follows the first id, in place of a delimiter: `a -> b`, `a: b c` and `a [b, c]`.
import { TopologyError } from '../../graph.js';
import { insideBrackets, masked, splitList, unquoted } from './lists.js';

export type Arrow = 'forward' | 'back' | 'both';

export interface Marks {
  readonly name: 'arrows' | 'colons' | 'brackets';
  /** A line without the mark is one field. */
  split(line: string): { fields: string[]; arrow?: Arrow };
}

const HEADED = '<?[-=]{1,9}>|<[-=]{1,9}|<>|[→←↔⇄⇒⇐⇔⟶⟵⟷]';
/** Ids hold dashes too, so a dash without a head must stand alone, or be all that parts the line. */
const ARROW = new RegExp(
  `${HEADED}|(?<=[\\s,;|])-{2,9}(?=[\\s,;|])|(?<=\\s)[-<>–—](?=\\s[^,;|]*$)|--(?<=^[^\\s,;|-]+--)(?=[^\\s,;|]+;?$)`,
);
const PATTERNS = { arrows: ARROW, colons: /:(?=\s|$)/, brackets: /[ ,](?=\[.*\]$)/ };

export function isArrow(field: string): boolean {
  return /^(<?[-=]+>|<[-=]+|<>|:?--+:?|[→←↔⇄⇒⇐⇔⟶⟵⟷])$/.test(field);
}

/** The mark that all of these lines have. */
export function findMarks(lines: string[], listsToo: boolean): Marks | undefined {
  for (const name of listsToo ? (['arrows', 'colons', 'brackets'] as const) : (['arrows'] as const)) {
    const parts = lines.map((line) => partAt(PATTERNS[name], line));
    if (parts.length === 0 || !parts.every((part) => part !== undefined)) continue;
    if (parts.some(({ left }) => (name === 'brackets' ? /^\[|[\s,;|]/ : /[\t,;|]/).test(masked(left)))) continue;
    if (name === 'arrows' && parts.every(({ right }) => right === '')) continue;
    const spaced = parts.some(({ left }) => masked(left).includes(' '));
    const weighted = parts.every(({ right }) => / [\d.]+$/.test(right)) && !parts.every(({ left }) => /\d$/.test(left));
    return {
      name,
      split(line) {
        const part = partAt(PATTERNS[name], line);
        // pandas starts its header with an empty cell.
        if (!part && name === 'brackets' && /^[,;]/.test(line)) return { fields: [] };
        if (!part) return { fields: [unquoted(line.replace(/^[\s,;|]+|[\s,;|]+$/g, ''))] };
        const right = spaced && weighted ? part.right.replace(/ ([\d.]+)$/, '\t$1') : part.right;
        if (name !== 'arrows')
          return { fields: [unquoted(part.left), ...splitList(insideBrackets(right) ?? right, spaced)] };
        if (ARROW.test(masked(right))) throw new TopologyError('it has a second arrow. Put one link on a line.');
        const ends = insideBrackets(right) ?? right.replace(/\s+[[{(].*[\]})]$/, '').replace(/ ?: /, '\t');
        return { fields: [unquoted(part.left), ...splitList(ends, spaced)], arrow: directionOf(part.mark) };
      },
    };
  }
  return undefined;
}

function partAt(pattern: RegExp, line: string): { left: string; mark: string; right: string } | undefined {
  const text = line.trim();
  const match = pattern.exec(masked(text));
  if (!match) return undefined;
  const left = text.slice(0, match.index).replace(/[\s,;|]{1,99}$/, '');
  const right = text.slice(match.index + match[0].length).replace(/^[\s,;|]+|[\s,;|]{1,99}$/g, '');
  return left === '' ? undefined : { left, mark: match[0], right };
}

function directionOf(arrow: string): Arrow {
  const [back, forward] = [/[<←⇐⟵]/, /[>→⇒⟶]/].map((head) => head.test(arrow));
  if (back === forward) return 'both';
  return back ? 'back' : 'forward';
}
