// An audit's answer in sentences, which the terminal, the summary and the page all show.
import { amount, whole } from '../../support/numbers.js';
import { counted, printable } from '../../support/wording.js';
import type { Audit, Finding } from '../result.js';

export const KINDS: Readonly<Record<Finding['kind'], string>> = {
  change: 'Change',
  sender: 'Sender',
  arrival: 'Arrival',
};

export function countOf({ findings }: Audit, kind: Finding['kind']): number {
  return findings.filter((finding) => finding.kind === kind).length;
}

/** What follows the names of the servers. */
export function verdictOf(audit: Audit): string {
  const [changes, senders, arrivals] = (['change', 'sender', 'arrival'] as const).map((kind) => countOf(audit, kind));
  if (audit.status === 'failed' && audit.findings.length === 0) return 'the audit failed';
  const soFar = audit.status === 'complete' ? '' : ' so far';
  if (audit.baseline !== undefined)
    return changes > 0 ? `${counted(changes, 'change')} that a peer can see${soFar}` : `no change was found${soFar}`;
  const own =
    senders > 0
      ? 'a peer can tell its own transactions from relayed ones'
      : `nothing${soFar} told its own transactions from relayed ones`;
  const time =
    arrivals > 0
      ? `${counted(arrivals, 'sign')} ${arrivals > 1 ? 'give' : 'gives'} away the time of arrival`
      : 'nothing told the time of arrival sooner than listening';
  return `${own}, and ${time}`;
}

export function warningsOf({ status, problem, warnings }: Audit): string[] {
  const ending = {
    complete: [],
    interrupted: ['The audit was stopped, and covers only what it had finished.'],
    failed: [`The audit failed: ${problem}`],
  };
  return [...ending[status], ...warnings];
}

const points = (bound: number): string => `${Math.ceil(100 * bound)}`;

/** What was tried, and what that rules out. */
export function coverageOf(audit: Audit): string[] {
  const { transactions, habits, signs, hours, ruledOut } = audit.tried;
  const isClean = countOf(audit, audit.baseline === undefined ? 'sender' : 'change') === 0;
  return [
    audit.hasMore && 'Other signs differ too, and were not followed up.',
    `Earshot tried ${counted(habits, 'habit')} and ${counted(signs, 'sign')} on ${whole(transactions)} transactions, over ${amount(hours)} hours of the node's time.`,
    isClean &&
      audit.status !== 'failed' &&
      ruledOut !== undefined &&
      `For a peer that only listens, no sign's share differs between ${audit.baseline === undefined ? 'own and relayed transactions' : 'the two'} by more than ${points(ruledOut.listeners)} points. ` +
        `Over the peers with any one other trait, the bound is typically ${points(ruledOut.median)} points, and ${points(ruledOut.worst)} for the least tried.`,
    !isClean && 'A finding is not yet harm. earshot compare measures how many more senders are found.',
  ].filter((sentence) => sentence !== false);
}

export function transcriptText({ transcripts }: Finding): string {
  return transcripts.map(({ title, lines }) => [`${title}:`, ...lines].join('\n')).join('\n');
}

export function formatAudit(audit: Audit): string {
  const { policy, baseline, findings, untested } = audit;
  const lines = [
    `${policy}${baseline === undefined ? '' : ` against ${baseline}`}: ${verdictOf(audit)}.`,
    ...warningsOf({ ...audit, status: audit.status === 'failed' ? 'complete' : audit.status }).map(
      (warning) => `  Warning: ${warning}`,
    ),
    ...findings.flatMap((finding, at) => [
      '',
      `${at + 1}. ${KINDS[finding.kind]}: ${finding.sentence}`,
      ...transcriptText(finding)
        .split('\n')
        .map((line) => `     ${line}`),
    ]),
    '',
    ...coverageOf(audit),
    ...untested.map((sentence) => `Not tried: ${sentence}`),
  ];
  return lines.map(printable).join('\n');
}
