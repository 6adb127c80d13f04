// Figures that put a kind of evidence into words. Each is measured for senders and relayers, under both policies.

import { VIA_INV, VIA_MESSAGE } from '../../../supernode/observation.js';
import type { Trial } from '../../experiment/trial.js';
import type { WireRow } from '../../experiment/wire-log.js';
import { amount, fixed, percent } from '../../support/numbers.js';
import type { EvidenceKind } from '../result.js';
import { timeToProof, type Way } from './proof.js';
import { isNewLink, isProof, type Showing, Sides, showingsOf } from './showings.js';

interface Context {
  /** The honest node that the adversary heard first. */
  readonly firstHeard: number | undefined;
  /** When the transaction that started at this time reached a node, on the run's clock. */
  arrivalOf(startMs: number, node: number): number | undefined;
}

interface Sign {
  readonly kind: EvidenceKind;
  /** A share differs from another by their difference, and an amount by their ratio. */
  readonly unit: 'share' | 'seconds' | 'count';
  /** `NaN` where it does not apply. */
  of(showing: Showing, context: Context): number;
  /** `figure` is the policy's, for a node's own transactions or for all alike. */
  says(figure: string, whose: string): string;
}

const NONE = Number.NaN;
/** A link that was opened this soon after an arrival may have been under way already. */
const HANDSHAKE_MS = 100;

const flushOf = ({ rows }: Showing): WireRow | undefined => rows.find((row) => row.via === VIA_INV && !isNewLink(row));

function proofSign(kind: EvidenceKind, way: Way, lead: string): Sign {
  return {
    kind,
    unit: 'seconds',
    of: (showing) => timeToProof(showing, way) / 1000,
    says: (figure, whose) => `${lead} ${whose} ${figure} after the node has it`,
  };
}

/** Whether it stands before the next in its batch just when it reached the node first. */
function inOrderOfArrival(showing: Showing, { arrivalOf }: Context): number {
  const batch = flushOf(showing)?.batch ?? [];
  const nextMs = arrivalOf(batch[batch.indexOf(showing.startMs) + 1], showing.node);
  return nextMs === undefined ? NONE : Number(showing.startMs + showing.arrivalMs <= nextMs);
}

const SIGNS: readonly Sign[] = [
  proofSign('timing', 'listen', 'A peer that listens hears of'),
  {
    kind: 'timing',
    unit: 'share',
    of: ({ isSender, node }, { firstHeard }) => (isSender ? Number(node === firstHeard) : NONE),
    says: (figure) => `The sender is the first node that the adversary hears for ${figure} of transactions`,
  },
  proofSign('served', 'ask', 'A peer that keeps asking is served'),
  proofSign('new-links', 'reconnect and ask', 'A peer that has just connected is served'),
  proofSign('new-links', 'reconnect and listen', 'A peer that has just connected is told of'),
  {
    kind: 'new-links',
    unit: 'share',
    of: ({ rows, arrivalMs }) =>
      Number(
        rows.some(
          (row) => row.via === VIA_INV && isNewLink(row) && row.timeMs - row.linkAgeMs > arrivalMs + HANDSHAKE_MS,
        ),
      ),
    says: (figure, whose) => `A peer that connects only afterwards is still told of ${whose} ${figure} of the time`,
  },
  {
    kind: 'batching',
    unit: 'count',
    of: (showing) => flushOf(showing)?.size ?? NONE,
    says: (figure, whose) => `The message that announces ${whose} has ${figure} entries on average`,
  },
  {
    kind: 'order',
    unit: 'share',
    of(showing) {
      const { place = 0, size = 0 } = flushOf(showing) ?? {};
      return size > 1 ? place / (size - 1) : NONE;
    },
    says: (figure, whose) => `In an announcement, ${figure} of the other entries stand before ${whose}`,
  },
  {
    kind: 'order',
    unit: 'share',
    of: inOrderOfArrival,
    says: (figure) =>
      `In an announcement, ${figure} of neighbouring entries stand in the order in which the node got them`,
  },
  {
    kind: 'messages',
    unit: 'count',
    of: ({ rows }) => rows.filter(({ via }) => via === VIA_MESSAGE).length,
    says: (figure, whose) => `The adversary gets ${figure} of the policy's own messages about ${whose}`,
  },
  {
    kind: 'messages',
    unit: 'count',
    of: ({ rows }) => rows.find(({ data }) => data)?.data?.[0] ?? NONE,
    says: (figure, whose) => `The first byte that travels with ${whose} is ${figure} on average`,
  },
];

const FORMATS: Readonly<Record<Sign['unit'], (value: number) => string>> = {
  share: (value) => percent(Number(value.toFixed(2)), 0),
  seconds: (value) => `${fixed(value, value < 1 ? 2 : 1)} s`,
  count: (value) => amount(Number(value.toFixed(1))),
};

/** From 0 for the same figure to about 1 for a very different one. */
function distance(unit: Sign['unit'], one: number, other: number): number {
  const apart = Math.abs(one - other) / (unit === 'share' ? 1 : Math.max(one, other));
  return Number.isNaN(apart) ? 0 : apart;
}

function measured(signs: readonly Sign[], trials: readonly Trial[]): Sides[] {
  const all = trials.map(showingsOf);
  const arrivals = new Map(
    all.flat().map(({ startMs, node, arrivalMs }) => [`${startMs} ${node}`, startMs + arrivalMs]),
  );
  const arrivalOf: Context['arrivalOf'] = (startMs, node) => arrivals.get(`${startMs} ${node}`);
  const sides = signs.map(() => new Sides());
  for (const showings of all) {
    const firstMs = ({ rows }: Showing): number => rows.find(isProof)?.timeMs ?? Number.MAX_VALUE;
    const context = { arrivalOf, firstHeard: showings.toSorted((a, b) => firstMs(a) - firstMs(b))[0]?.node };
    for (const showing of showings)
      for (const [at, sign] of signs.entries()) sides[at].add(showing, sign.of(showing, context));
  }
  return sides;
}

/** Senders and relayers are told apart in a sentence when their figures are so far apart. */
const APART = 0.2;
/** A mean of 200 waits is off by this much by chance, so it counts for less than a share's difference does. */
const AMOUNT_NOISE = 0.2;

/** The sign of a kind that the policy moves the most. */
export interface Change {
  readonly sentence: string;
  /** It has moved by far more than chance. */
  readonly isClear: boolean;
}

/** Nothing if no sign of this kind applies. */
export function changeIn(kind: EvidenceKind, own: readonly Trial[], baseline: readonly Trial[]): Change | undefined {
  const signs = SIGNS.filter((sign) => sign.kind === kind);
  const [ours, theirs] = [own, baseline].map((trials) => measured(signs, trials));
  const moves = signs.map(({ unit }, at) => {
    const [{ senders, relayers }, before] = [ours[at], theirs[at]];
    if (Number.isNaN(senders)) return Number.NEGATIVE_INFINITY;
    const apart = [before.senders, Number.isNaN(before.senders) ? relayers : senders].map((other) =>
      distance(unit, senders, other),
    );
    return Math.max(...apart) - (unit === 'share' ? 0 : AMOUNT_NOISE);
  });
  const at = moves.indexOf(Math.max(...moves));
  if (!Number.isFinite(moves[at])) return undefined;
  return { sentence: sentenceOf(signs[at], ours[at], theirs[at]), isClear: moves[at] > APART };
}

function sentenceOf({ unit, says }: Sign, { senders, relayers }: Sides, before: Sides): string {
  const format = FORMATS[unit];
  const wasOnce = (value: number): string[] => (Number.isNaN(value) ? [] : [`${format(value)} under the baseline`]);
  if (distance(unit, senders, relayers) > APART) {
    const others = [`${format(relayers)} for one that it relays`, ...wasOnce(before.senders)];
    return `${says(format(senders), "a node's own transaction")}, against ${others.join(', and ')}.`;
  }
  // Relayers are far more, so their mean is the sharper one.
  const [now, once] = Number.isNaN(relayers) ? [senders, before.senders] : [relayers, before.relayers];
  return `${[says(format(now), 'a transaction'), ...wasOnce(once)].join(', against ')}.`;
}
