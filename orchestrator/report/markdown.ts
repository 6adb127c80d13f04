import { printable } from '../support/wording.js';
import { type Cell, cellText, type Table } from './table.js';

/** GitHub makes links of mentions, issue numbers and addresses whatever their escapes, but not across this character. */
const WORD_JOINER = '\u2060';

/** Text that stays text, inside a line. */
export function markdownText(text: string): string {
  return printable(text)
    .replace(/[\\`*_[\]<>|~&$]/g, '\\$&')
    .replace(/[@#]|:(?=\/\/|[\w+-]+:)|www(?=\.)/gi, `$&${WORD_JOINER}`);
}

export function markdownCode(text: string): string {
  const ticks = '`'.repeat(Math.max(0, ...(text.match(/`+/g) ?? []).map(({ length }) => length)) + 1);
  const pad = ticks.length > 1 ? ' ' : '';
  return `${ticks}${pad}${printable(text)}${pad}${ticks}`;
}

export function asMarkdown({ headings, rows }: Table): string {
  const field = (cell: Cell): string => {
    const text = markdownText(cellText(cell));
    return typeof cell === 'object' && cell?.mood === 'bad' ? `**${text}**` : text;
  };
  const lines = [headings.map(field), headings.map(() => '---'), ...rows.map((row) => row.map(field))];
  return lines.map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

/** The lines are Markdown already. */
export function markdownList(lines: readonly string[]): string {
  return lines.map((line) => `- ${line}`).join('\n');
}

export function markdownBlock(text: string, language: string): string {
  const fence = '`'.repeat(Math.max(3, ...(text.match(/`+/g) ?? []).map(({ length }) => length + 1)));
  return `${fence}${language}\n${text}\n${fence}`;
}

/** What each side of a comparison or an audit was made with. */
export function sidesAsMarkdown(sides: readonly { policy: string; version: string; sha256?: string }[]): string {
  return markdownList(
    sides.map(
      ({ policy, version, sha256 }) =>
        `${markdownCode(policy)}: ${markdownText(version)}${sha256 ? `, SHA-256 ${markdownCode(sha256)}` : ''}`,
    ),
  );
}
