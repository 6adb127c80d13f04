// A comparison as Markdown, for a pull request.

import {
  asMarkdown,
  markdownBlock,
  markdownCode,
  markdownList,
  markdownText,
  sidesAsMarkdown,
} from '../../report/markdown.js';
import { armsOf, type Comparison } from '../result.js';
import { answersOf } from './answer.js';
import { gridNotes, gridTable, transactionsText, warningsOf } from './tables.js';

export function comparisonSummary(comparison: Comparison): string {
  const { baseline, sides, command, scenario } = comparison;
  const arms = armsOf(comparison.attacks);
  const figures = [
    asMarkdown(gridTable(arms)),
    `<details><summary>How to read the table</summary>\n\n${markdownList(gridNotes(arms).map(markdownText))}\n\n</details>`,
    `Earshot sent ${transactionsText(arms)} transactions for each figure, on ${markdownCode(String(scenario.topology))}.`,
  ];
  const blocks = [
    ...answersOf(comparison).flatMap(({ policy, verdict, lines }) => [
      `### ${markdownCode(policy)} against ${markdownCode(baseline)}: ${verdict}`,
      markdownList(lines.map(markdownText)),
    ]),
    ...warningsOf(comparison).map((warning) => `> **Warning:** ${markdownText(warning)}`),
    ...(arms.length > 0 ? figures : []),
    sidesAsMarkdown(sides),
    markdownBlock(command.replace(/[\r\n]/g, ' '), 'sh'),
  ];
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}
