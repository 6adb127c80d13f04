import { CsvError, parse } from 'csv-parse/sync';
import { TopologyError } from '../graph.js';
import { MAX_LINKS, MAX_NODES, MAX_ROW_LENGTH } from '../limits.js';
import { lineAt } from '../text.js';
import { counted } from '../wording.js';

export interface Row {
  /** The line on which the row ends. */
  line: number;
  /** Without the empty ones at the end. */
  fields: string[];
  /** Whether a delimiter follows the last field. */
  padded: boolean;
}

/** Titles and a header take at most this many rows. */
export const MAX_LEADING_ROWS = 6;
const SAMPLE_ROWS = 200;

/** In order of preference. A space stands for any run of spaces and tabs. */
const DELIMITERS = new Map([
  ['\t', 'tabs'],
  [';', 'semicolons'],
  [',', 'commas'],
  ['|', 'bars'],
  [' ', 'spaces'],
]);

// Quoted fields are matched only to be stepped over, since a line inside one is no comment.
const COMMENT_OR_QUOTED = /(?<![^\r\n])[ \t]*(?:[#%]|sep=.(?![^\r\n]))[^\r\n]*|(?<![^\s,;|])(?:"[^"]*")+/g;
/** networkx ends each row with the edge's attributes as a Python dict, and leaves tuples unquoted. */
const PYTHON_DICT = /[ \t,;|]\{(?:['"].*)?\}[ \t]*$/gm;
const PYTHON_TUPLES = /^(\([^()"\r\n]*\))([ \t,;|])(\([^()"\r\n]*\))/gm;

/** Delimited text in a dialect that is found from the text itself. */
export class Table {
  /** The first whole-line comments. */
  readonly comments: string[] = [];
  commentCount = 0;
  /** The names of the delimiters that fit the rows equally well, the chosen one first. */
  readonly fittingDelimiters: string[];
  /** Whether networkx wrote it, in which case a row is two ids and nothing else. */
  readonly fromNetworkx: boolean;
  /** The first rows. */
  readonly sample: Row[] = [];
  readonly #text: string;
  readonly #delimiter: string;
  readonly #quote: string;

  constructor(original: string) {
    checkLines(original);
    let text = this.#blankComments(original);
    const fitsAll = (pattern: RegExp): boolean => typicalLines(text).every((line) => line.search(pattern) >= 0);
    this.fromNetworkx = !/^source,target/.test(text) && fitsAll(PYTHON_DICT) && fitsAll(/[^\s,;|][ \t,;|]+\S.*\{/);
    if (this.fromNetworkx) text = text.replace(PYTHON_DICT, '');
    if (fitsAll(PYTHON_TUPLES)) text = text.replace(PYTHON_TUPLES, '"$1"$2"$3"');
    this.#text = text;
    this.#quote = fitsAll(/^'[^']*'[ \t,;|]+'[^']*'(?![^ \t,;|])/) && !/^source,target/.test(text) ? "'" : '"';
    const delimiters = findDelimiters(text, this.#quote);
    this.#delimiter = delimiters[0];
    this.fittingDelimiters = delimiters.map((delimiter) => DELIMITERS.get(delimiter) ?? delimiter);
    this.forEachRow(1, (row) => this.sample.push(row) < SAMPLE_ROWS);
  }

  /** Visits the rows that are not blank, for as long as `visit` returns true. */
  forEachRow(fromLine: number, visit: (row: Row) => boolean): void {
    const spaced = this.#delimiter === ' ';
    const onRecord = (record: string[], line: number): boolean => {
      const fields = spaced ? withoutRemark(record.filter(Boolean)) : record;
      const padded = fields.at(-1) === '';
      while (fields.at(-1) === '') fields.pop();
      return fields.length === 0 || visit({ line, fields, padded });
    };
    if (this.#text.includes(this.#quote)) {
      this.#parseQuoted(fromLine, onRecord);
      return;
    }
    // Large edge lists have no quotes, and splitting those is many times faster than parsing them.
    const separator = spaced ? /[ \t]+/ : this.#delimiter;
    let line = 0;
    for (const [, content] of this.#text.matchAll(/([^\r\n]*)(?:\r\n?|\n|$)/g)) {
      if (++line < fromLine) continue;
      const record = content.split(separator).map((field) => field.trim());
      if (!onRecord(record, line)) return;
    }
  }

  #parseQuoted(fromLine: number, onRecord: (record: string[], line: number) => boolean): void {
    const spaced = this.#delimiter === ' ';
    const enough = new Error();
    let lastLine = fromLine - 1;
    try {
      parse(this.#text, {
        delimiter: spaced ? [' ', '\t'] : this.#delimiter,
        record_delimiter: ['\r\n', '\n', '\r'],
        quote: this.#quote,
        escape: this.#quote,
        trim: !spaced,
        relax_quotes: true,
        relax_column_count: true,
        skip_empty_lines: true,
        max_record_size: MAX_ROW_LENGTH,
        from_line: fromLine,
        on_record: (record: string[], { lines }) => {
          lastLine = lines;
          if (!onRecord(record, lines)) throw enough;
          return null;
        },
      });
    } catch (error) {
      if (error === enough) return;
      if (!(error instanceof CsvError)) throw error;
      throw new TopologyError(
        `line ${lastLine + 1}: a quote here or just below is not closed where its id ends. Mend it.`,
      );
    }
  }

  /** Whether a word stands on its own in the text more than once. */
  repeats(word: string): boolean {
    const escaped = word.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
    const pattern = new RegExp(`(?<![^\\s,;|"'])${escaped}(?![^\\s,;|"'])`, 'g');
    return word !== '' && pattern.test(this.#text) && pattern.test(this.#text);
  }

  #blankComments(text: string): string {
    return text.replace(COMMENT_OR_QUOTED, (match) => {
      if (match.startsWith('"')) return match;
      if (this.commentCount++ < SAMPLE_ROWS) this.comments.push(match.trim());
      return '';
    });
  }
}

/** Refuses an oversized table in one quick pass, before the slow one. */
function checkLines(text: string): void {
  const maxLines = MAX_NODES + MAX_LINKS;
  const lineEnd = text.includes('\n') ? '\n' : '\r';
  for (let start = 0, lines = 1; start < text.length; lines++) {
    const found = text.indexOf(lineEnd, start);
    const end = found < 0 ? text.length : found;
    if (end - start > MAX_ROW_LENGTH) {
      const limit = counted(MAX_ROW_LENGTH, 'character');
      throw new TopologyError(`line ${lineAt(text, start)}: it is over the limit of ${limit}. Put one link on a line.`);
    }
    if (lines > maxLines)
      throw new TopologyError(`it is over the limit of ${counted(maxLines, 'line')}. Use a smaller graph.`);
    start = end + 1;
  }
}

/** Leaves out the first items, which may be titles, but keeps at least half. */
export function pastLeading<T>(items: T[]): T[] {
  return items.slice(Math.min(MAX_LEADING_ROWS, items.length >> 1));
}

function firstLines(text: string): string[] {
  const lines = text
    .trimStart()
    .slice(0, 2 * MAX_ROW_LENGTH)
    .split(/[\r\n]+/, SAMPLE_ROWS);
  return lines.filter((line) => /[^\s,;|]/.test(line));
}

function typicalLines(text: string): string[] {
  return pastLeading(firstLines(text));
}

/** The delimiters that split the most lines. */
function findDelimiters(text: string, quote: string): string[] {
  const unquoted = text
    .trimStart()
    .slice(0, 2 * MAX_ROW_LENGTH)
    .replace(quote === '"' ? /"[^"]*"/g : /'[^']*'/g, 'x');
  const header = /^(?:source|from)([\t;,|])(?:target|to)\b/i.exec(unquoted);
  if (header && header[1] !== '\t') return [header[1]];
  const lines = typicalLines(unquoted).map((line) =>
    line.replace(/^ +| +$/g, '').replace(/ ?([;,|]) +| ([;,|])/g, '$1$2'),
  );
  // Two plain numbers settle it, whatever a later column holds.
  const spacedNumbers = firstLines(unquoted).some((line) => /^ *\d+(?: +\d+|\t\d+ +\S)/.test(line));
  if (spacedNumbers && lines.every((line) => /^\d+[ \t]+\d+(\s|$)/.test(line))) return [' '];
  const count = (delimiter: string): number => lines.filter((line) => line.includes(delimiter)).length;
  const most = Math.max(...[...DELIMITERS.keys()].map(count));
  if (most === 0) return [' '];
  const fitting = [...DELIMITERS.keys()].filter((delimiter) => count(delimiter) === most);
  const mixesTabsAndSpaces = most < lines.length && lines.every((line) => /\S[ \t]+\S/.test(line));
  return fitting[0] === '\t' && mixesTabsAndSpaces ? [' '] : fitting;
}

/** A lone `#` after the two ids starts a remark. A `#` within an id is part of the id. */
function withoutRemark(fields: string[]): string[] {
  const start = fields.indexOf('#', 2);
  return start < 0 ? fields : fields.slice(0, start);
}
