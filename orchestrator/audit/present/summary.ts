// An audit as Markdown, for a pull request.
import { markdownBlock, markdownCode, markdownList, markdownText, sidesAsMarkdown } from '../../report/markdown.js';
import type { Audit } from '../result.js';
import { coverageOf, KINDS, transcriptText, verdictOf, warningsOf } from './answer.js';

export function auditSummary(audit: Audit): string {
  const { policy, baseline, findings, untested, sides, command } = audit;
  const blocks = [
    `### ${markdownCode(policy)}${baseline === undefined ? '' : ` against ${markdownCode(baseline)}`}: ${verdictOf(audit)}`,
    ...warningsOf(audit).map((warning) => `> **Warning:** ${markdownText(warning.replaceAll('\n', ' '))}`),
    ...findings.flatMap((finding) => [
      `**${KINDS[finding.kind]}:** ${markdownText(finding.sentence)}`,
      `<details><summary>One case</summary>\n\n${markdownBlock(transcriptText(finding), 'text')}\n\n</details>`,
    ]),
    markdownList([...coverageOf(audit), ...untested.map((sentence) => `Not tried: ${sentence}`)].map(markdownText)),
    sidesAsMarkdown(sides),
    markdownBlock(command, 'sh'),
  ];
  return `${blocks.join('\n\n')}\n`;
}
