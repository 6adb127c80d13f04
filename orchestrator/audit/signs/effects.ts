// How far a sign differs in one stretch, in each way that makes a finding, at each of its cuts.
import { type Column, DOES_NOT_APPLY } from './observe.js';

/** With a baseline: the two servers over `all` transactions that arrive, over those of one origin, or in the `gap` between own and relayed. */
export const CHANGES = ['all', 'own', 'relayed', 'absent', 'gap'] as const;
/**
 * Without one: own against relayed, and then how much better than listening a sign tells that a transaction has come,
 * by its `presence`, by its `silence`, or by the `order` of a message.
 */
export const ALONE = ['sender', 'presence', 'silence', 'order'] as const;
export type Contrast = (typeof CHANGES)[number] | (typeof ALONE)[number];

export const [OWN, RELAYED, ABSENT] = [0, 1, 2];
export const ARRIVED: readonly number[] = [OWN, RELAYED];

export type Kind = 'change' | 'sender' | 'arrival';

export function kindOf(contrast: Contrast): Kind {
  if (contrast === 'sender') return 'sender';
  return isOneSided(contrast) || contrast === 'order' ? 'arrival' : 'change';
}

/** A sign that tells less than listening does is no finding. */
export function isOneSided(contrast: Contrast): boolean {
  return contrast === 'presence' || contrast === 'silence';
}

/** A sign's values on one server. */
export class Counts {
  /** Per origin and cut, how many are at or below it. One more cut stands for all to which the sign applies. */
  readonly #below: number[];
  readonly #width: number;

  constructor(cuts: number) {
    this.#width = cuts + 1;
    this.#below = new Array(3 * this.#width).fill(0);
  }

  add({ bins }: Column, origins: Uint8Array): this {
    const histogram = new Array(this.#below.length).fill(0);
    for (let row = 0; row < bins.length; row++)
      if (bins[row] !== DOES_NOT_APPLY) histogram[origins[row] * this.#width + bins[row]]++;
    for (let at = 0, sum = 0; at < histogram.length; at++) {
      sum = histogram[at] + (at % this.#width === 0 ? 0 : sum);
      this.#below[at] += sum;
    }
    return this;
  }

  below(origins: readonly number[], cut: number): number {
    const first = this.#below[origins[0] * this.#width + cut];
    return origins.length === 1 ? first : first + this.#below[origins[1] * this.#width + cut];
  }

  /** `NaN` if there are none of these origins. */
  shareBelow(origins: readonly number[], cut: number): number {
    return this.below(origins, cut) / this.total(origins);
  }

  total(origins: readonly number[]): number {
    return this.below(origins, this.#width - 1);
  }
}

/**
 * Per contrast and cut, three sums. The `score` is the difference between two shares times their `weight`, as in the
 * test of Cochran, Mantel and Haenszel. The `variance` is the score's, if nothing differs.
 */
export enum Sum {
  Score,
  Variance,
  Weight,
  Count,
}
export type Effects = Float32Array;

export function placeOf(contrast: number, cut: number, cuts: number): number {
  return (contrast * cuts + cut) * Sum.Count;
}

/** In standard errors. The half keeps a handful of transactions from looking like many. */
export function strengthAt(effects: Effects, at: number, dispersion = 1): number {
  return effects[at + Sum.Score] / Math.sqrt(dispersion * effects[at + Sum.Variance] + 0.5);
}

export function differenceAt(effects: Effects, at: number): number {
  return effects[at + Sum.Score] / effects[at + Sum.Weight] || 0;
}

function addShares(
  effects: Effects,
  at: number,
  hits: number,
  count: number,
  otherHits: number,
  others: number,
  clumping = 1,
): void {
  if (count === 0 || others === 0) return;
  const all = count + others;
  const [weight, share] = [(count * others) / all, (hits + otherHits) / all];
  effects[at + Sum.Score] += scoreOfShares(hits, count, otherHits, others);
  effects[at + Sum.Variance] += (clumping * weight * share * (1 - share) * all) / (all - 1);
  effects[at + Sum.Weight] += weight;
}

/** How many more hits the first group has than it would if both had one share. */
export function scoreOfShares(hits: number, count: number, otherHits: number, others: number): number {
  return (hits * others - otherHits * count) / (count + others);
}

/**
 * Per cut, how many transactions share a message, on whichever side of the cut that is fewer. It widens a variance,
 * which only guides the search: no finding rests on it.
 */
function clumpingOf(columns: readonly Column[], cuts: number): number[] {
  // Per cut: the transactions below it, their squares by message, and then the same for those above it.
  const sums: number[] = new Array(4 * cuts).fill(0);
  const inBin: number[] = new Array(cuts + 1).fill(0);
  for (const { bins, instants } of columns) {
    const byInstant = new Map<number, number[]>();
    for (let row = 0; row < instants.length; row++) {
      if (bins[row] === DOES_NOT_APPLY || instants[row] === undefined) continue;
      if (!byInstant.get(instants[row])?.push(bins[row])) byInstant.set(instants[row], [bins[row]]);
    }
    for (const clump of byInstant.values()) {
      for (const bin of clump) inBin[bin]++;
      for (let cut = 0, below = 0; cut < cuts; cut++) {
        below += inBin[cut];
        inBin[cut] = 0;
        const above = clump.length - below;
        sums[4 * cut] += below;
        sums[4 * cut + 1] += below * below;
        sums[4 * cut + 2] += above;
        sums[4 * cut + 3] += above * above;
      }
    }
  }
  const sizes: number[] = [];
  for (let at = 0; at < sums.length; at += 4) {
    const [low, high] = [sums[at + 1] / sums[at], sums[at + 3] / sums[at + 2]];
    sizes.push(Math.min(low, high) || low || high || 1);
  }
  return sizes;
}

const GROUPS = [ARRIVED, [OWN], [RELAYED], [ABSENT]];

/**
 * In the order of `CHANGES`. `missesNoFlush` says that the last cut tells whether a patient peer ever got the message. If
 * one server then sent it for all transactions or for none, that was not the luck of a flush. A story has too few to tell.
 */
export function changesIn(
  columns: readonly Column[],
  origins: Uint8Array,
  cuts: number,
  missesNoFlush = false,
): Effects {
  const effects = new Float32Array(placeOf(CHANGES.length, 0, cuts));
  const [ours, theirs] = columns.map((column) => new Counts(cuts).add(column, origins));
  const clumping = clumpingOf(columns, cuts);
  const isUnanimous = (side: Counts): boolean => [0, side.total(ARRIVED)].includes(side.below(ARRIVED, cuts - 1));
  if (missesNoFlush && [ours, theirs].some(isUnanimous)) clumping[cuts - 1] = 1;
  const arrived = ours.total(ARRIVED) + theirs.total(ARRIVED);
  for (let cut = 0; cut < cuts; cut++) {
    for (let contrast = 0; contrast < GROUPS.length; contrast++) {
      const group = GROUPS[contrast];
      const [count, others] = [ours.total(group), theirs.total(group)];
      // A part of the transactions has only that part of each message.
      const part = 1 + (clumping[cut] - 1) * Math.min(1, (count + others) / arrived || 1);
      addShares(
        effects,
        placeOf(contrast, cut, cuts),
        ours.below(group, cut),
        count,
        theirs.below(group, cut),
        others,
        part,
      );
    }
    const at = placeOf(GROUPS.length, cut, cuts);
    addSender(effects, at, theirs, cut);
    effects[at + Sum.Score] *= -1;
    addSender(effects, at, ours, cut);
    effects[at + Sum.Weight] /= 2;
  }
  return effects;
}

function addSender(effects: Effects, at: number, counts: Counts, cut: number): void {
  const [, own, relayed] = GROUPS;
  addShares(effects, at, counts.below(own, cut), counts.total(own), counts.below(relayed, cut), counts.total(relayed));
}

/** Per cut of time, the share of transactions that a listener has been told of by then, and its variance. */
export type Listening = readonly (readonly [share: number, variance: number])[];

export function listeningOf(told: Column, origins: Uint8Array, cuts: number): Listening {
  const [counts, clumping] = [new Counts(cuts).add(told, origins), clumpingOf([told], cuts)];
  const count = counts.total(ARRIVED);
  return clumping.map((size, cut) => {
    const share = count === 0 ? 1 : counts.below(ARRIVED, cut) / count;
    return [share, (size * share * (1 - share)) / (count || 1)];
  });
}

/** In the order of `ALONE`. `rival` is what a sign of arrival must beat: a listener, or the chance order of a message. */
export function effectsAlone(
  column: Column,
  origins: Uint8Array,
  cuts: number,
  rival: Listening | 'chance' | undefined,
  forPool: boolean,
): Effects {
  const effects = new Float32Array(placeOf(ALONE.length, 0, cuts));
  const counts = new Counts(cuts).add(column, origins);
  const [arrived, absent] = [counts.total(ARRIVED), counts.total([ABSENT])];
  for (let cut = 0; cut < cuts; cut++) addSender(effects, placeOf(0, cut, cuts), counts, cut);
  if (rival === 'chance')
    effects.set([arrived / 2 - counts.below(ARRIVED, 0), arrived / 4, arrived], placeOf(3, 0, cuts));
  if (typeof rival !== 'object') return effects;
  const clumping = clumpingOf([column], cuts);
  for (const [cut, [share, variance]] of rival.entries()) {
    // A peer that has not acted by then loses to the listener, and would cancel those of its pool that have.
    if (forPool && counts.below(ARRIVED, cut) + counts.below([ABSENT], cut) === 0) continue;
    for (const contrast of [1, 2]) {
      const at = placeOf(contrast, cut, cuts);
      addShares(
        effects,
        at,
        counts.below(ARRIVED, cut),
        arrived,
        counts.below([ABSENT], cut),
        absent,
        Math.sqrt(clumping[cut]),
      );
      const weight = effects[at + Sum.Weight];
      effects[at + Sum.Score] = (contrast === 1 ? 1 : -1) * effects[at + Sum.Score] - weight * share;
      effects[at + Sum.Variance] += weight * weight * variance;
    }
  }
  return effects;
}
