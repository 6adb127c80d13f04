import { TopologyError } from '../graph.js';
import { lineAt } from '../text.js';
import { quoted } from '../wording.js';
import { located } from './builder.js';

/** Text as a stream of tokens, with one to look ahead at. */
export class Tokens {
  /** Empty at the end of the text. */
  next = '';
  readonly #text: string;
  readonly #format: string;
  readonly #blank: RegExp;
  readonly #tokenEnd: (text: string, start: number) => number;
  #start = 0;

  /** `blank` matches one stretch of space or one comment. `tokenEnd` gives `start` where no token starts. */
  constructor(text: string, format: string, blank: RegExp, tokenEnd: (text: string, start: number) => number) {
    this.#text = text;
    this.#format = format;
    this.#blank = new RegExp(blank.source, 'y');
    this.#tokenEnd = tokenEnd;
  }

  /** Runs a parser from the first token, and puts the line in front of any complaint. */
  parse(parser: () => void): void {
    located(
      () => `line ${lineAt(this.#text, this.#start)}`,
      () => {
        this.take();
        parser();
      },
    );
  }

  take(): string {
    const taken = this.next;
    this.#start += taken.length;
    for (this.#blank.lastIndex = this.#start; this.#blank.test(this.#text); ) this.#start = this.#blank.lastIndex;
    this.next = this.#text.slice(this.#start, this.#tokenEnd(this.#text, this.#start));
    if (this.next === '' && this.#start < this.#text.length) {
      this.next = this.#text.slice(this.#start, this.#start + 20).split(/\s/)[0];
      throw this.unexpected('an id in closed double quotes');
    }
    return taken;
  }

  /** Takes the next token if it is this one, in any letter case. */
  skip(token: string): boolean {
    const found = this.next.length === token.length && this.next.toLowerCase() === token;
    if (found) this.take();
    return found;
  }

  expect(token: string): void {
    if (!this.skip(token)) throw this.unexpected(`"${token}"`);
  }

  unexpected(wanted: string): TopologyError {
    const found = this.next === '' ? 'the end of the file' : quoted(this.next);
    return new TopologyError(
      `the ${this.#format} is broken (${found} in place of ${wanted}). Mend it, or export it again.`,
    );
  }
}

/** Where a match of a sticky pattern ends. */
export function endOf(pattern: RegExp, text: string, start: number): number {
  pattern.lastIndex = start;
  return pattern.test(text) ? pattern.lastIndex : start;
}
