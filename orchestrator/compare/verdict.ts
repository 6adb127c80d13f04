import { criticalValue } from '../stats/intervals.js';
import { fixed, signed } from '../support/numbers.js';
import { isAt, type Place, placeOf } from './arms.js';
import { ASKING_ATTACKS, EAVESDROPPER } from './attacks.js';
import type { Difference, PolicyVerdict } from './result.js';

export const ERROR_RATE = 0.05;
/** Delivery has a margin besides, and seldom varies at all, so most of the error rate goes to detection. */
const DELIVERY_SHARE = 0.1;
/** Delivery may be lower by this much. */
export const DELIVERY_MARGIN = 0.005;
/** The smallest difference in detection that a comparison sets out to find. Wallets are fewer, and gain more by a leak. */
const SOUGHT = { transaction: 0.05, wallet: 0.1 };
/** Two equal policies stay unclear for ever, so the transactions needed are given for at least this difference. */
const SMALLEST_DIFFERENCE = 0.01;
const POWER = 0.8;

/** A policy less the baseline, under one attack at one θ. */
export interface Contrast extends Place {
  /** How many transactions of one wallet are scored together. */
  readonly together: number;
  /** How many each arm sent. */
  readonly transactions: number;
  readonly tails: Tails;
  readonly detection: Difference;
  readonly standardError: number;
  readonly delivery: Difference;
  /** Detection among each kind of sender alone, where there are several. */
  readonly bySender?: readonly (Difference & { readonly senders: string })[];
  /** Present if the policy's strongest estimator does worse than a blind guess, by more than chance. */
  readonly belowBlindGuess?: { readonly detection: number; readonly blindGuess: number };
  /** Either arm ran on sockets that did not keep time, and the lag could explain much of the difference. */
  readonly distorted: boolean;
}

/** The chance that is left beyond each end of an interval. */
export interface Tails {
  readonly detection: number;
  readonly delivery: number;
}

/** Bonferroni's shares of the error rate, from the number of estimators at each point. */
export function tailsFor(estimators: readonly number[]): Tails {
  return {
    detection: (ERROR_RATE * (1 - DELIVERY_SHARE)) / (2 * estimators.reduce((sum, count) => sum + count)),
    delivery: (ERROR_RATE * DELIVERY_SHARE) / (2 * estimators.length),
  };
}

export type Ruling = Pick<PolicyVerdict, 'verdict' | 'reason' | 'attack' | 'theta' | 'transactionsNeeded'>;

export const isLossy = ({ value }: Difference): boolean => value < -DELIVERY_MARGIN - 1e-12;
export const losesDelivery = (delivery: Difference): boolean => isLossy(delivery) && delivery.high < 0;

export const soughtFor = ({ together }: Contrast): number => (together > 1 ? SOUGHT.wallet : SOUGHT.transaction);

/** What a contrast shows by more than chance. */
export const shows = {
  harm: ({ detection, delivery }: Contrast): boolean => detection.low > 0 || losesDelivery(delivery),
  gain: ({ detection }: Contrast): boolean => detection.high < 0,
};

export function isTradeOff(points: readonly Contrast[]): boolean {
  const harmed = points.filter(shows.harm);
  return harmed.length > 0 && points.some((point) => shows.gain(point) && !harmed.some((other) => isAt(other, point)));
}

function least(points: readonly Contrast[], key: (point: Contrast) => number): Contrast | undefined {
  return points.toSorted((a, b) => key(a) - key(b))[0];
}

const bounds = ({ low, high }: Difference): string => `(${signed(low)} to ${signed(high)})`;

/** Such as "under linked at θ = 1, for 10 transactions together". */
function where(point: Contrast): string {
  return `${placeOf(point)}${point.together > 1 ? `, for ${point.together} transactions together` : ''}`;
}

function detectionText(point: Contrast, difference = point.detection, subject = 'Detection'): string {
  const { value } = difference;
  return `${subject} is ${fixed(Math.abs(value))} ${value < 0 ? 'lower' : 'higher'} ${where(point)} ${bounds(difference)}`;
}

function deliveryText(point: Contrast): string {
  return `Delivery is ${fixed(-100 * point.delivery.value, 2)} points lower ${placeOf(point)}`;
}

export const listed = (items: readonly string[]): string => new Intl.ListFormat('en-GB').format(new Set(items));

function ruling(
  verdict: Ruling['verdict'],
  { attack, theta }: Contrast,
  reason: string,
  transactionsNeeded?: number,
): Ruling {
  return { verdict, attack, theta, reason, ...(transactionsNeeded && { transactionsNeeded }) };
}

export function verdictOn(points: readonly Contrast[]): Ruling {
  const harm = harmIn(points);
  if (harm) return harm;
  const lossy = least(
    points.filter(({ delivery }) => isLossy(delivery)),
    ({ delivery }) => delivery.high,
  );
  if (lossy) {
    const count = needed(lossy.delivery, -lossy.delivery.value, lossy.transactions, lossy.tails.delivery);
    return ruling('unclear', lossy, `${deliveryText(lossy)}, which may be chance. ${settling(count)} it.`, count);
  }
  const mayBeChance = (point: Contrast, lead = ''): Ruling => {
    const size = Math.max(SMALLEST_DIFFERENCE, Math.abs(point.detection.value));
    const count = needed(point.detection, size, point.transactions, point.tails.detection);
    const found = `${signed(point.detection.value)} ${where(point)} ${bounds(point.detection)}`;
    const reason = `${lead}Detection differs by ${found}, which may be chance. ${settling(count)} a difference of ${fixed(size)}.`;
    return ruling('unclear', point, reason, count);
  };
  const best = least(points, ({ detection }) => detection.high) as Contrast;
  if (best.detection.high >= 0) {
    return mayBeChance(
      least(points, ({ detection: { value, low, high } }) => -Math.abs(value) / (high - low)) as Contrast,
    );
  }
  const gain = detectionText(best);
  const doubt = doubtIn(points, gain);
  if (doubt) return doubt;
  // Without this margin, few transactions would hide harm.
  const doubtful = points.find((point) => point.detection.value > soughtFor(point) / 2);
  if (doubtful) return mayBeChance(doubtful, `${gain}, but not everywhere. `);
  const weakest = least(points, ({ detection }) => -detection.value) as Contrast;
  const worstCase = `, and at worst differs by ${signed(weakest.detection.value)} ${where(weakest)} ${bounds(weakest.detection)}`;
  return ruling('better', best, `${gain}${weakest === best ? '' : worstCase}.`);
}

/** The largest loss and the largest rise in detection, with the other attacks under which each shows. */
function harmIn(points: readonly Contrast[]): Ruling | undefined {
  const lost = points
    .filter(({ delivery }) => losesDelivery(delivery))
    .sort((a, b) => a.delivery.high - b.delivery.high);
  const exposed = points.filter(({ detection }) => detection.low > 0).sort((a, b) => b.detection.low - a.detection.low);
  const sentence = ([first, ...rest]: Contrast[], text: (point: Contrast) => string, way: string): string[] => {
    if (!first) return [];
    const others = rest.map(({ attack }) => attack).filter((attack) => attack !== first.attack);
    return [`${text(first)}${others.length > 0 ? `, and ${way} under ${listed(others)} too` : ''}.`];
  };
  const sentences = [...sentence(lost, deliveryText, 'lower'), ...sentence(exposed, detectionText, 'higher')];
  return sentences.length > 0 ? ruling('worse', lost[0] ?? exposed[0], sentences.join(' ')) : undefined;
}

/** What keeps a gain from counting, however many transactions show it. */
function doubtIn(points: readonly Contrast[], gain: string): Ruling | undefined {
  for (const point of points) {
    const { belowBlindGuess: blind, bySender, distorted } = point;
    const exposed = bySender?.find(({ low }) => low > 0);
    const givenBack = gainGivenBack(point, points);
    const but =
      (exposed && `${detectionText(point, exposed, `that of ${exposed.senders}`)}.`) ||
      (blind &&
        `${placeOf(point)} it is ${fixed(blind.detection)}, below a blind guess's ${fixed(blind.blindGuess)}. ` +
          'That is a leak in itself, which a stronger estimator would use.') ||
      (givenBack &&
        `${placeOf(point)} it gives back ${fixed(givenBack)} of what it gains against plain listening. ` +
          'So something other than timing gives its senders away, and a stronger adversary may make more of that.') ||
      (distorted && 'timing on sockets was distorted. Lower --rate or --speed.');
    if (but) return ruling('unclear', point, `${gain}, but ${but}`);
  }
  return undefined;
}

/**
 * How much of the gain against the eavesdropper is lost to one that also asks or reconnects, if that is clearly some.
 * Their figures are only lower bounds, since a real one could ask more often, or send transactions of its own.
 */
function gainGivenBack(point: Contrast, points: readonly Contrast[]): number | undefined {
  const listening = points.find(
    ({ attack, theta, together }) => attack === EAVESDROPPER && theta === point.theta && together === point.together,
  );
  if (!listening || !ASKING_ATTACKS.includes(point.attack)) return undefined;
  const isClear = point.detection.low - listening.detection.high > soughtFor(point);
  return isClear ? point.detection.value - listening.detection.value : undefined;
}

function settling(transactions: number): string {
  return `About ${transactions.toLocaleString('en-US')} transactions would settle`;
}

/** How many transactions find a true difference of `size` four times in five, rounded up to two digits. */
function needed({ low, high }: Difference, size: number, transactions: number, tail: number): number {
  const margin = 1 + criticalValue(1 - POWER) / criticalValue(tail);
  const count = transactions * Math.max(1.5, ((margin * (high - low)) / 2 / size) ** 2);
  const unit = 10 ** Math.max(0, Math.floor(Math.log10(count)) - 1);
  return Math.ceil(count / unit) * unit;
}
