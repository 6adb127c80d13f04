// Why a policy is worse: the finding whose adversary gains the most, or else the likeliest of the audit's.

import { partsOf } from '../../../supernode/signs/measures.js';
import { transcriptText } from '../../audit/present/answer.js';
import type { Finding } from '../../audit/result.js';
import { fixed } from '../../support/numbers.js';
import type { Contrast, MeasuredPair } from '../decide/contrasts.js';
import type { ContrastTable } from '../decide/table.js';
import { strongestOf } from '../measure/measure.js';
import type { PlannedFinding } from '../plan/findings.js';
import type { EvidenceKind, PolicyVerdict } from '../result.js';

const NO_FINDING =
  'The audit found no change in one node, so the cause is too small for it, or lies in how nodes work together.';

function evidenceOf({ sign, habit }: Finding): EvidenceKind {
  const { name, command, measure } = partsOf(sign);
  if (measure.aspect === 'order') return 'order';
  if (measure.aspect === 'content' || !/^(inv|stem inv|getdata|notfound|\w*tx)$/.test(command)) return 'messages';
  if (habit.age !== undefined && habit.age !== 'old') return 'new-links';
  if (habit.act !== undefined) return 'served';
  return name === 'size' || name === 'gap' ? 'batching' : 'timing';
}

function walletSentence({ policy, baseline }: MeasuredPair, together: number): string {
  const [[own, ownAlone], [other, otherAlone]] = [policy, baseline].map(({ detection }) =>
    [together, 1].map((size) => fixed(strongestOf(detection.summary, size).detection, 2)),
  );
  return (
    `Each transaction of a wallet gives fresh evidence: ${together} together raise detection from ${ownAlone} to ${own}, ` +
    `against ${otherAlone} to ${other} under the baseline.`
  );
}

const linesOf = (planned: PlannedFinding | undefined): string[] =>
  planned ? transcriptText(planned.finding).split('\n') : [];

/** `unmeasured` are the findings that are harm by themselves. A policy that only loses transactions has no cause. */
export function causeOf(
  harms: readonly Contrast[],
  findings: readonly PlannedFinding[],
  unmeasured: readonly PlannedFinding[],
  table: ContrastTable,
): Pick<PolicyVerdict, 'why' | 'cause'> {
  const rises = harms.filter(({ measure }) => measure === 'detection').sort((a, b) => b.low - a.low);
  if (rises.length === 0) {
    const [planned] = unmeasured;
    const place = { attack: planned?.attack, theta: null };
    return { why: [], cause: planned && { sentence: planned.finding.sentence, ...place, caught: linesOf(planned) } };
  }
  // Wallets magnify any leak, so they are the cause only where single transactions show none.
  const singles = rises.filter(({ together }) => together === 1);
  const row =
    singles.find(({ attack }) => findings.some((planned) => planned.attack === attack)) ?? singles[0] ?? rises[0];
  const { attack, theta, together, pair, value: gain } = row;
  const likelihoodOf = (planned: PlannedFinding): number =>
    2 * Number(planned.attack === attack) + Number(planned.finding.exposesOwn);
  const [planned] = findings.toSorted((a, b) => likelihoodOf(b) - likelihoodOf(a)) as (PlannedFinding | undefined)[];
  const ofWallets = together > 1 && walletSentence(table.measuredOf(pair) as MeasuredPair, together);
  const sentence = [planned?.finding.sentence, ofWallets].filter(Boolean).join(' ') || NO_FINDING;
  const evidence = together > 1 ? 'wallet' : planned && evidenceOf(planned.finding);
  return { why: evidence ? [{ evidence, gain }] : [], cause: { sentence, attack, theta, caught: linesOf(planned) } };
}
