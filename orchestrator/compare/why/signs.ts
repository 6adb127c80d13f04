// Figures that put a kind of evidence into words. Each is measured for senders and relayers, under both policies.

import { VIA_INV, VIA_MESSAGE } from '../../../supernode/observation.js';
import type { Trial } from '../../experiment/trial.js';
import { isNewLink, type WireRow } from '../../experiment/wire-log.js';
import type { Dependence, Measure } from '../../stats/mean.js';
import { amount, fixed, percent } from '../../support/numbers.js';
import { timeToProof, type Way } from '../measure/proof.js';
import { isProof, SenderSplit, type Showing, showingsOf } from '../measure/showings.js';
import type { EvidenceKind } from '../result.js';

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

/** From 0 to about 1 for a very different figure. It is 0 unless the two differ by more than chance, and as printed. */
function distance(unit: Sign['unit'], one: Measure | null, other: Measure | null): number {
  if (one?.low == null || other?.low == null || FORMATS[unit](one.mean) === FORMATS[unit](other.mean)) return 0;
  const gap = Math.max(one.low - Number(other.high), other.low - Number(one.high));
  return gap > 0 ? Math.abs(one.mean - other.mean) / (unit === 'share' ? 1 : Math.max(one.mean, other.mean)) : 0;
}

function measured(signs: readonly Sign[], trials: readonly Trial[], dependence: Dependence): SenderSplit[] {
  const all = trials.map(showingsOf);
  const arrivals = new Map(
    all.flat().map(({ startMs, node, arrivalMs }) => [`${startMs} ${node}`, startMs + arrivalMs]),
  );
  const arrivalOf: Context['arrivalOf'] = (startMs, node) => arrivals.get(`${startMs} ${node}`);
  const splits = signs.map(() => new SenderSplit(dependence));
  for (const showings of all) {
    const firstMs = ({ rows }: Showing): number => rows.find(isProof)?.timeMs ?? Number.MAX_VALUE;
    const context = { arrivalOf, firstHeard: showings.toSorted((a, b) => firstMs(a) - firstMs(b))[0]?.node };
    for (const showing of showings)
      for (const [at, sign] of signs.entries()) splits[at].add(showing, sign.of(showing, context));
  }
  return splits;
}

/** Figures that lie so far apart differ in earnest. */
const APART = 0.2;

/** The sign of a kind that the policy moves the most. */
export interface Change {
  readonly sentence: string;
  readonly isLarge: boolean;
}

/** Nothing if no sign of this kind differs by more than chance. */
export function changeIn(
  kind: EvidenceKind,
  sides: readonly (readonly Trial[])[],
  dependence: Dependence,
): Change | undefined {
  const signs = SIGNS.filter((sign) => sign.kind === kind);
  const [ours, theirs] = sides.map((trials) => measured(signs, trials, dependence));
  const [largest] = signs.map((sign, at) => changeOf(sign, ours[at], theirs[at])).sort((a, b) => b.size - a.size);
  return largest?.size > 0 ? { sentence: largest.sentence(), isLarge: largest.size > APART } : undefined;
}

function changeOf({ unit, says }: Sign, { senders, relayers }: SenderSplit, before: SenderSplit) {
  const format = (figure: Measure | null): string => FORMATS[unit](Number(figure?.mean));
  const ofSenders = distance(unit, senders, before.senders ?? relayers);
  const ofRelayers = distance(unit, relayers, before.relayers);
  const sentence = (): string => {
    if (ofSenders > 0 && (!before.senders || distance(unit, senders, relayers) > APART)) {
      const once = before.senders ? `, and ${format(before.senders)} under the baseline` : '';
      return `${says(format(senders), "a node's own transaction")}, against ${format(relayers)} for one that it relays${once}.`;
    }
    // Relayers are far more, so their mean is the sharper one.
    if (ofRelayers > 0)
      return `${says(format(relayers), 'a transaction')}, against ${format(before.relayers)} under the baseline.`;
    return `${says(format(senders), "a node's own transaction")}, against ${format(before.senders)} under the baseline.`;
  };
  return { size: Math.max(ofSenders, ofRelayers), sentence };
}
