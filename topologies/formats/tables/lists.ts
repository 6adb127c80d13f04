// Several ids in one piece of text.

const BRACKETED = /^(?:\[(.*)\]|\{(.*)\}|(?:c|list|set)\((.*)\)|character\(0\))$/s;
const QUOTED = /(?<![^\s,;|<>=-])(?:(?:"(?:[^"\\]|\\.)*")+|'(?:[^'\\]|\\.)*')(?![^\s,;|:<>=-])/g;

/** What is inside a list as Python, JSON or R prints one. */
export function insideBrackets(text: string): string | undefined {
  const match = BRACKETED.exec(text.trim());
  return match ? (match[1] ?? match[2] ?? match[3] ?? '') : undefined;
}

/** The text with each quoted id blotted out, so that nothing inside one is taken for punctuation. */
export function masked(text: string): string {
  return text.replace(QUOTED, (id) => 'x'.repeat(id.length));
}

/** Undoes the quoting of CSV, JSON or Python. */
export function unquoted(text: string): string {
  if (!/^(["']).*\1$/s.test(text)) return text;
  return text.slice(1, -1).replace(/\\u([\da-f]{4})|\\(["'\\])|""/gi, (pair, code, character) => {
    if (code) return String.fromCharCode(Number.parseInt(code, 16));
    return character ?? (text.startsWith('"') ? '"' : pair);
  });
}

/** Splits at the first kind of delimiter that the text has, and otherwise at spaces unless ids hold them. */
export function splitList(text: string, idsHoldSpaces: boolean): string[] {
  const mask = masked(text);
  const spaces = !idsHoldSpaces || /^x+( +x+)+$/.test(mask);
  const delimiter = [...'\t;|,'].find((character) => mask.includes(character)) ?? (spaces ? ' ' : '\0');
  let start = 0;
  return mask.split(delimiter).flatMap(({ length }) => {
    const item = text.slice(start, start + length).trim();
    start += length + 1;
    return item === '' ? [] : unquoted(item);
  });
}
