import { CsvError, parse } from 'csv-parse/sync';
import { TopologyError } from '../../graph.js';
import { MAX_LINKS, MAX_NODES, MAX_ROW_LENGTH } from '../../limits.js';
import { lineAt } from '../../text.js';
import { counted } from '../../wording.js';
import { located } from '../builder.js';
import { DELIMITERS, type Delimiter, type ReadOptions } from '../options.js';
import { type Arrow, findMarks, type Marks } from './marked-rows.js';

export interface Row {
  /** The line on which the row ends. */
  line: number;
  /** Without the empty ones at the end. */
  fields: string[];
  /** Whether a delimiter follows the last field. */
  padded: boolean;
  /** The number of fields, the empty ones included. */
  width: number;
  arrow?: Arrow;
}

/** Titles and a header take at most this many rows. */
export const MAX_LEADING_ROWS = 6;
const SAMPLE_ROWS = 200;

export function isInteger(field: string): boolean {
  return /^\d+$/.test(field);
}

export function isNumber(field: string): boolean {
  return /^[-+]?(\d+([.,]\d*)?|\.\d+)(e[-+]?\d+)?$/i.test(field);
}

// Quoted fields are matched only to be stepped over, since a line inside one is no comment.
const COMMENT_OR_QUOTED = /(?<![^\r\n])[ \t]*(?:[#%]|sep=.(?![^\r\n]))[^\r\n]*|(?<![^\s,;|])(?:"[^"]*")+/g;
/** networkx ends each row with the edge's attributes as a Python dict, and leaves tuples unquoted. */
const PYTHON_DICT = /[ \t,;|]\{(?:['"].*)?\}[ \t]*$/gm;
const PYTHON_TUPLE = /(?<![^\s,;|])\([^()"\r\n]*\)(?![^\s,;|])/g;

/** Delimited text in a dialect that is found from the text itself. */
export class Table {
  /** The first whole-line comments. */
  readonly comments: { line: number; text: string }[] = [];
  commentCount = 0;
  readonly delimiter: Delimiter;
  /** Other delimiters that fit the rows as well. */
  readonly rivalDelimiters: Delimiter[];
  /** What parts the rows in place of the delimiter, if anything does. */
  readonly marks: Marks | undefined;
  readonly quotesFirstColumn: boolean;
  /** Whether networkx wrote it, in which case a row is two ids and nothing else. */
  readonly fromNetworkx: boolean;
  /** The first rows. */
  readonly sample: Row[] = [];
  readonly #text: string;
  readonly #quote: string;

  constructor(original: string, { delimiter, format, source }: ReadOptions) {
    checkLines(original);
    let text = this.#blankComments(original);
    const fitsAll = (pattern: RegExp): boolean => typicalLines(text).every((line) => line.search(pattern) >= 0);
    this.fromNetworkx = !/^source,target/.test(text) && fitsAll(PYTHON_DICT) && fitsAll(/[^\s,;|][ \t,;|]+\S.*\{/);
    if (this.fromNetworkx) text = text.replace(PYTHON_DICT, '');
    if (fitsAll(/^\([^()"]*,[^()"]*\)(?![^ \t,;|])/) && !text.includes('"')) text = text.replace(PYTHON_TUPLE, '"$&"');
    this.#text = text;
    this.#quote = fitsAll(/^'[^']*'[ \t,;|]+'[^']*'(?![^ \t,;|])/) && !/^source,target/.test(text) ? "'" : '"';
    this.quotesFirstColumn = fitsAll(/^"/);
    const plain = delimiter !== undefined || source !== undefined || /^source,target/.test(text);
    this.marks = plain ? undefined : findMarks(typicalLines(text), format !== 'edges');
    const fitting = delimiter ? [delimiter] : findDelimiters(text, this.#quote);
    this.delimiter = this.marks ? 'space' : fitting[0];
    this.rivalDelimiters = this.marks ? [] : fitting.slice(1);
    this.forEachRow(1, (row) => this.sample.push(row) < SAMPLE_ROWS);
  }

  /** Visits the rows that are not blank, for as long as `visit` returns true. */
  forEachRow(fromLine: number, visit: (row: Row) => boolean): void {
    const spaced = this.delimiter === 'space';
    const onRecord = (record: string[], line: number, arrow?: Arrow): boolean => {
      const fields = spaced ? withoutRemark(record.includes('') ? record.filter(Boolean) : record) : record;
      const width = fields.length;
      while (fields.at(-1) === '') fields.pop();
      return fields.length === 0 || visit({ line, fields, padded: fields.length < width, width, arrow });
    };
    const { marks } = this;
    const text = this.#text;
    if (!marks && text.includes(this.#quote)) {
      this.#parseQuoted(fromLine, onRecord);
      return;
    }
    // Large edge lists have no quotes, and splitting those is many times faster than parsing them.
    const separator = spaced && text.includes('\t') ? /[ \t]+/ : DELIMITERS[this.delimiter];
    const lineEnd = /\r\n?|\n|$/g;
    for (let line = 1, start = 0; start < text.length; line++, start = lineEnd.lastIndex) {
      lineEnd.test(text);
      if (line < fromLine) continue;
      const content = text.slice(start, lineEnd.lastIndex);
      const marked =
        marks &&
        located(
          () => `line ${line}`,
          () => marks.split(content),
        );
      const record = marked?.fields ?? content.split(separator).map((field) => field.trim());
      if (!onRecord(record, line, marked?.arrow)) return;
    }
  }

  /** Reads every row from a line on, and puts the line in front of any complaint. */
  readRows(fromLine: number, read: (row: Row) => void): void {
    let line = fromLine;
    const where = (): string => `line ${line}`;
    this.forEachRow(1, (row) => {
      line = row.line;
      if (line >= fromLine) located(where, () => read(row));
      return true;
    });
  }

  #parseQuoted(fromLine: number, onRecord: (record: string[], line: number) => boolean): void {
    const spaced = this.delimiter === 'space';
    const enough = new Error();
    let lastLine = fromLine - 1;
    try {
      parse(this.#text, {
        delimiter: spaced ? [' ', '\t'] : DELIMITERS[this.delimiter],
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
    const pattern = new RegExp(`(?<![^\\s,;|"'[({>])${escaped}(?![^\\s,;|"'\\])}:]|:\\S)`, 'g');
    return word !== '' && pattern.test(this.#text) && pattern.test(this.#text);
  }

  #blankComments(text: string): string {
    if (!/[#%]|sep=/.test(text)) return text;
    let [line, counted] = [1, 0];
    return text.replace(COMMENT_OR_QUOTED, (match, offset: number) => {
      if (match.startsWith('"')) return match;
      if (this.commentCount++ < SAMPLE_ROWS) {
        line += lineAt(text.slice(counted), offset - counted) - 1;
        counted = offset;
        this.comments.push({ line, text: match.replace(/[\s,;]{1,999}$/, '').trim() });
      }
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
function findDelimiters(text: string, quote: string): Delimiter[] {
  const unquoted = text
    .trimStart()
    .slice(0, 2 * MAX_ROW_LENGTH)
    .replace(quote === '"' ? /"[^"]*"/g : /'[^']*'/g, 'x');
  const header = /^(?:source|from)([\t;,|])(?:target|to)\b/i.exec(unquoted);
  const all = Object.keys(DELIMITERS) as Delimiter[];
  if (header && header[1] !== '\t') return all.filter((name) => DELIMITERS[name] === header[1]);
  const lines = typicalLines(unquoted).map((line) =>
    line.replace(/^ +| +$/g, '').replace(/ ?([;,|]) +| ([;,|])/g, '$1$2'),
  );
  // Two plain numbers settle it, whatever a later column holds.
  const spacedNumbers = firstLines(unquoted).some((line) => /^ *\d+(?: +\d+|\t\d+ +\S)/.test(line));
  if (spacedNumbers && lines.every((line) => /^\d+[ \t]+\d+(\s|$)/.test(line))) return ['space'];
  const count = (name: Delimiter): number => lines.filter((line) => line.includes(DELIMITERS[name])).length;
  const most = Math.max(...all.map(count));
  if (most === 0) return ['space'];
  const fitting = all.filter((name) => count(name) === most);
  const mixesTabsAndSpaces = most < lines.length && lines.every((line) => /\S[ \t]+\S/.test(line));
  return fitting[0] === 'tab' && mixesTabsAndSpaces ? ['space'] : fitting;
}

/** A lone `#` after the two ids starts a remark. A `#` within an id is part of the id. */
function withoutRemark(fields: string[]): string[] {
  const start = fields.indexOf('#', 2);
  return start < 0 ? fields : fields.slice(0, start);
}
