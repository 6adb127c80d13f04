// A comparison as Markdown, for a pull request.

import { asMarkdown, markdownCode, markdownText } from '../../report/markdown.js';
import { armsOf, type Comparison } from '../result.js';
import { answersOf } from './answer.js';
import { gridNotes, gridTable, transactionsText, warningsOf } from './tables.js';

export const SUMMARY_FILE = 'summary.md';

const bullets = (lines: readonly string[]): string => lines.map((line) => `- ${line}`).join('\n');

export function comparisonSummary(comparison: Comparison): string {
  const { baseline, sides, command, scenario } = comparison;
  const arms = armsOf(comparison.attacks);
  const fence = '`'.repeat(Math.max(3, ...(command.match(/`+/g) ?? []).map(({ length }) => length + 1)));
  const blocks = [
    ...answersOf(comparison).flatMap(({ policy, verdict, lines }) => [
      `### ${markdownCode(policy)} against ${markdownCode(baseline)}: ${verdict}`,
      bullets(lines.map(markdownText)),
    ]),
    ...warningsOf(comparison).map((warning) => `> **Warning:** ${markdownText(warning)}`),
    asMarkdown(gridTable(arms)),
    `<details><summary>How to read the table</summary>\n\n${bullets(gridNotes(arms).map(markdownText))}\n\n</details>`,
    `Earshot sent ${transactionsText(arms)} transactions for each figure, on ${markdownCode(String(scenario.topology))}.`,
    bullets(
      sides.map(
        ({ policy, version, sha256 }) =>
          `${markdownCode(policy)}: ${markdownText(version)}${sha256 ? `, SHA-256 ${markdownCode(sha256)}` : ''}`,
      ),
    ),
    `${fence}sh\n${command.replace(/[\r\n]/g, ' ')}\n${fence}`,
  ];
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}
