// A decision in words: what was found, and what is ruled out.

import type { Audit } from '../../audit/result.js';
import { criticalValue } from '../../stats/intervals.js';
import { fixed, signed } from '../../support/numbers.js';
import { listed } from '../../support/wording.js';
import { type Contrast, reported } from '../decide/contrasts.js';
import type { Decision } from '../decide/rule.js';
import { placeOf } from '../plan/arms.js';
import type { PolicyVerdict } from '../result.js';

/** Two equal policies stay unclear for ever, so the transactions needed are given for at least this difference. */
const SMALLEST_DIFFERENCE = 0.01;
const POWER = 0.8;

export const NOT_EXERCISED =
  'Nothing exercised the patch: on the same random numbers, every peer saw exactly what it saw under the baseline. ' +
  'Either the patch changes nothing that a peer can see, or its code never ran.';

type Finding = Pick<PolicyVerdict, 'attack' | 'theta' | 'transactionsNeeded'> & { readonly finding: string };

const most = (rows: readonly Contrast[], key: (row: Contrast) => number): Contrast =>
  rows.toSorted((a, b) => key(b) - key(a))[0];
const isDetection = ({ measure }: Contrast): boolean => measure === 'detection';
const bounds = (row: Contrast): string => `(${signed(reported(row).low)} to ${signed(reported(row).high)})`;
const points = (share: number): string => `${fixed(100 * share, 2)} points`;
/** So that a bound never claims more than its interval does. */
export const roundedUp = (value: number): string => fixed(Math.ceil(100 * value - 1e-9) / 100, 2);

/** Such as "under linked at θ = 1, for 10 transactions together". */
function where(row: Contrast): string {
  const whom = row.senders?.name ?? (row.together > 1 && `${row.together} transactions together`);
  return `${placeOf(row)}${whom ? `, for ${whom}` : ''}`;
}

function differenceText(row: Contrast): string {
  const size = Math.abs(row.value);
  return isDetection(row)
    ? `Detection is ${fixed(size)} ${row.value < 0 ? 'lower' : 'higher'} ${where(row)} ${bounds(row)}`
    : `Delivery is ${points(size)} lower ${where(row)}`;
}

function at({ attack, theta }: Contrast, finding: string): Finding {
  return { attack, theta, finding };
}

function unmetText(audit: Audit | undefined): string {
  const sameness = 'in each, the adversary saw exactly what it saw under the baseline.';
  if (audit?.findings.length) return `No attack met what the audit found: ${sameness}`;
  if (audit?.identical !== false) return NOT_EXERCISED;
  return (
    `No attack exercised the patch: ${sameness} The audit exercised it, but too seldom for a finding. ` +
    'Run earshot audit with more --transactions.'
  );
}

/** `rows` are those that were measured. */
export function findingOf(decision: Decision<Contrast>, rows: readonly Contrast[], audit?: Audit): Finding {
  const { verdict, harms, gains, open, exercised } = decision;
  if (!exercised) return at(rows[0], unmetText(audit));
  if (verdict === 'worse') return harmFinding(harms);
  if (gains.length === 0) {
    const nearest = most(
      rows,
      (row) => (isDetection(row) ? Math.abs(row.value) : row.value) / (row.high - row.low) || 0,
    );
    const size = Math.max(SMALLEST_DIFFERENCE, Math.abs(nearest.value));
    const found = isDetection(nearest)
      ? `Detection differs by ${signed(nearest.value)} ${where(nearest)} ${bounds(nearest)}`
      : differenceText(nearest);
    return unsettled(nearest, `${found}, which may be chance.`, size, `a difference of ${fixed(size)}`);
  }
  // The attacks that come first are the simplest, or those that the user asked for.
  const first = gains.find(({ isFinding }) => !isFinding) ?? gains[0];
  const best = most(gains, ({ attack, isCheck, high }) =>
    attack === first.attack && isCheck === first.isCheck ? -high : 0,
  );
  const gain = differenceText(best);
  if (verdict === 'better') {
    const weakest = most(rows.filter(isDetection), ({ value }) => value);
    const worstCase = `, and at worst differs by ${signed(weakest.value)} ${where(weakest)} ${bounds(weakest)}`;
    return at(best, `${gain}${weakest === best ? '' : worstCase}.`);
  }
  if (open.length === 0) return at(best, `${gain}, but no gain is proven against learned, which knows the policy.`);
  const widest = most(open, ({ high, margin }) => high / margin);
  const harm = isDetection(widest)
    ? `a rise of ${fixed(widest.margin, 2)}`
    : `a loss of ${points(widest.margin)} of delivery`;
  const size = Math.max(widest.value, widest.margin - widest.value);
  return unsettled(widest, `${gain}, but ${harm} is not ruled out ${where(widest)}.`, size, 'it');
}

/** The largest loss and the largest rise in detection, with the other attacks under which each shows. */
function harmFinding(harms: readonly Contrast[]): Finding {
  const kinds = [harms.filter((row) => !isDetection(row)), harms.filter(isDetection)].filter(
    ({ length }) => length > 0,
  );
  // Harm to all senders is named before that to some of them.
  const firsts = kinds.map((rows) => most(rows, ({ low, senders }) => low - Number(senders !== undefined)));
  const sentences = firsts.map((first, kind) => {
    const others = kinds[kind].map(({ attack }) => attack).filter((attack) => attack !== first.attack);
    const also = `, and ${isDetection(first) ? 'higher' : 'lower'} under ${listed(others)} too`;
    return `${differenceText(first)}${others.length > 0 ? also : ''}.`;
  });
  const lead = harms.every(({ isCheck }) => isCheck) ? ['It looked better until it faced the standard attacks.'] : [];
  return at(firsts[0], [...lead, ...sentences].join(' '));
}

/** Adds how many transactions find a true difference of `size` four times in five, rounded up to two digits. */
function unsettled(row: Contrast, found: string, size: number, what: string): Finding {
  const { doubts, standardError, tail, transactions } = row;
  const room = size - doubts.lag - doubts.training;
  if (room <= 0 && doubts.lag > 0) return at(row, `${found} The timing was too distorted to tell. Lower --rate.`);
  // With --transactions in virtual time the estimators train in full.
  const reach = (criticalValue(tail) + criticalValue(1 - POWER)) * standardError;
  const count = transactions * Math.max(1.5, (reach / (size - doubts.lag)) ** 2);
  const unit = 10 ** Math.max(0, Math.floor(Math.log10(count)) - 1);
  const transactionsNeeded = Math.ceil(count / unit) * unit;
  const training = doubts.training > 0 ? ', with the estimators trained in full' : '';
  const advice = `About ${transactionsNeeded.toLocaleString('en-US')} transactions would settle ${what}${training}.`;
  return { ...at(row, `${found} ${advice}`), transactionsNeeded };
}

export function riseText(ruledOut: number, others = ''): string {
  return `No ${others}attack that was made gains ${ruledOut > 0 ? `more than ${roundedUp(ruledOut)}` : 'anything'}`;
}

/** What the intervals of all these rows leave open. */
export function boundOf(rows: readonly Contrast[]): Required<Pick<PolicyVerdict, 'ruledOut' | 'bound'>> {
  const highest = (some: readonly Contrast[]): number => Math.max(0, ...some.map((row) => reported(row).high));
  const detections = rows.filter(isDetection);
  // Where every sender might be found, a figure would pass for a bound and be none.
  const bounded = detections.filter(({ baseline, high }) => baseline + high < 1);
  const unbounded = detections.filter((row) => !bounded.includes(row) && reported(row).high > highest(bounded));
  const loss = `falls by at most ${points(highest(rows.filter((row) => !isDetection(row))))}.`;
  const rise = riseText(highest(bounded), unbounded.length > 0 ? 'other ' : '');
  const bound = [
    unbounded.length > 0 && `No rise is ruled out under ${listed(unbounded.map(({ attack }) => attack))}.`,
    bounded.length > 0 ? `${rise}, and delivery ${loss}` : `Delivery ${loss}`,
  ];
  return { ruledOut: highest(detections), bound: bound.filter(Boolean).join(' ') };
}
