// The effects of one sign, summed over the stretches for each group of peers. Its memory does not grow with their number.
import type { Habit, Stretch } from '../peers/grammar.js';
import { type Contrast, type Effects, isOneSided, placeOf, Sum, strengthAt } from '../signs/effects.js';

/** One peer of a stretch. */
export interface Witness {
  readonly stretch: Stretch;
  readonly habit: Habit;
}

/** What a peer saw of the sign. */
export interface Member extends Witness {
  readonly effects: Effects;
  readonly groups: readonly string[];
}

interface Candidate extends Witness {
  readonly strength: number;
}

export interface Pool {
  readonly effects: Effects;
  /** Per contrast, the peer that showed most. */
  readonly witnesses: Candidate[];
}

/** What stands in the places of a cell's three sums, for its dispersion. */
enum Leaning {
  SquaresUp,
  SquaresDown,
  Variance,
}

export class Pools {
  readonly byGroup = new Map<string, Pool>();
  readonly cuts: number;
  readonly #contrasts: readonly Contrast[];
  readonly #leanings: Float32Array;

  constructor(contrasts: readonly Contrast[], cuts: number) {
    this.cuts = cuts;
    this.#contrasts = contrasts;
    this.#leanings = new Float32Array(placeOf(contrasts.length, 0, cuts));
  }

  /** Those of one stretch. */
  add(members: readonly Member[]): void {
    const byGroup = new Map<string, Effects[]>();
    for (const { effects, groups, stretch, habit } of members) {
      const candidates = this.#contrasts.map((_, contrast) => ({
        stretch,
        habit,
        strength: Math.abs(this.#peak(effects, contrast, false).strength),
      }));
      this.#addLeanings(effects);
      for (const group of groups) {
        if (!byGroup.get(group)?.push(effects)) byGroup.set(group, [effects]);
        if (!this.byGroup.has(group))
          this.byGroup.set(group, { effects: new Float32Array(effects.length), witnesses: [] });
        const { witnesses } = this.byGroup.get(group) as Pool;
        for (let at = 0; at < candidates.length; at++)
          if (candidates[at].strength >= (witnesses[at]?.strength ?? 0)) witnesses[at] = candidates[at];
      }
    }
    for (const [group, all] of byGroup) addTo((this.byGroup.get(group) as Pool).effects, all);
  }

  /**
   * How many times its reckoned variance a cell really has, as when a node keeps one route for a whole stretch.
   * A true difference leans one way, so the way that peers leant less shows what chance does.
   */
  dispersionAt(at: number): number {
    const sums = this.#leanings;
    const lesser = Math.min(sums[at + Leaning.SquaresUp], sums[at + Leaning.SquaresDown]);
    return Math.max(1, (2 * lesser) / (sums[at + Leaning.Variance] + 1));
  }

  /** The cut at which a pool is strongest. */
  peakOf({ effects }: Pool, contrast: number): { cut: number; strength: number } {
    return this.#peak(effects, contrast, true);
  }

  #peak(effects: Effects, contrast: number, isDispersed: boolean): { cut: number; strength: number } {
    const [peak, oneSided] = [{ cut: 0, strength: 0 }, isOneSided(this.#contrasts[contrast])];
    for (let cut = 0; cut < this.cuts; cut++) {
      const at = placeOf(contrast, cut, this.cuts);
      const strength = strengthAt(effects, at, isDispersed ? this.dispersionAt(at) : 1);
      if ((oneSided ? strength : Math.abs(strength)) <= Math.abs(peak.strength)) continue;
      peak.cut = cut;
      peak.strength = strength;
    }
    return peak;
  }

  #addLeanings(effects: Effects): void {
    for (let at = 0; at < effects.length; at += Sum.Count) {
      const score = effects[at + Sum.Score];
      this.#leanings[at + (score < 0 ? Leaning.SquaresDown : Leaning.SquaresUp)] += score * score;
      this.#leanings[at + Leaning.Variance] += effects[at + Sum.Variance];
    }
  }
}

/** The peers of one stretch may share every flush, so their errors are added as if they did. */
function addTo(sums: Effects, members: readonly Effects[]): void {
  if (members.length === 1) {
    const [effects] = members;
    for (let at = 0; at < sums.length; at++) sums[at] += effects[at];
    return;
  }
  for (let at = 0; at < sums.length; at += Sum.Count) {
    let error = 0;
    for (const effects of members) {
      sums[at + Sum.Score] += effects[at + Sum.Score];
      sums[at + Sum.Weight] += effects[at + Sum.Weight];
      error += Math.sqrt(effects[at + Sum.Variance]);
    }
    sums[at + Sum.Variance] += error * error;
  }
}
