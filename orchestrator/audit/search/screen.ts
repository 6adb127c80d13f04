// Pools the stretches over the peers that have traits in common, and lists the signs that differ most. These are only
// suspects: among so many signs some differ by chance, and nothing here is a test.

import { partsOf, type Sign } from '../../../supernode/signs/measures.js';
import { LISTENER, OUTBOUND_LISTENER } from '../peers/grammar.js';
import { type Contrast, differenceAt, placeOf, strengthAt } from '../signs/effects.js';
import { type Played, watchesOf } from '../signs/watch.js';
import { storyOf } from '../stories/index.js';
import { costOf, groupsOf, isOfListeners, listenersOn, namesIn } from './groups.js';
import { Pools, type Witness } from './pools.js';

/** In nats, after what its group and its measure cost. */
const LEAST_MERIT = 3.75;
/** Past this strength, the simpler suspect goes first, and strength only breaks ties. */
const CERTAIN = 7;
/** A group that has this much of the strongest one's strength holds a trait that matters. */
const MATTERS = 0.9;

/** A sign at one cut, under one contrast. */
export interface Cell {
  readonly sign: Sign;
  /** Its place among the audit's contrasts. */
  readonly contrast: number;
  readonly cut: number;
  /** 1 or -1. */
  readonly direction: number;
}

export interface Suspect extends Cell {
  readonly group: string;
  readonly strength: number;
  readonly merit: number;
  /** Between two shares, and never negative. */
  readonly difference: number;
  /** The peer of the group that showed it most. */
  readonly witness: Witness;
}

export class Screen {
  /** How many plain ones it has taken in. A story has so few that its suspects are all gross. */
  stretches = 0;
  /** All that any peer has seen. */
  readonly signs = new Set<Sign>();
  /** Per sign that has varied. */
  readonly pools = new Map<Sign, Pools>();
  readonly #contrasts: readonly Contrast[];

  constructor(contrasts: readonly Contrast[]) {
    this.#contrasts = contrasts;
  }

  add(played: Played): void {
    const { stretch, reading } = played;
    this.stretches += Number(!storyOf(stretch.conditions));
    const watches = watchesOf(played, [...stretch.habits.keys()]);
    const groups = stretch.habits.map((habit) =>
      groupsOf(habit, stretch.conditions, habit === LISTENER || habit === OUTBOUND_LISTENER),
    );
    for (const sign of new Set(watches.flatMap(({ signs }) => [...signs]))) {
      this.signs.add(sign);
      const members = watches.flatMap((watch, peer) =>
        watch.signs.has(sign) && watch.varies(sign)
          ? { stretch, habit: watch.habit, effects: watch.effectsOf(sign, true), groups: groups[peer] }
          : [],
      );
      if (members.length > 0 && !this.pools.has(sign))
        this.pools.set(sign, new Pools(this.#contrasts, reading.cutsOf(sign).length));
      this.pools.get(sign)?.add(members);
    }
  }

  dispersionOf({ sign, contrast, cut }: Cell): number {
    const pools = this.pools.get(sign);
    return pools?.dispersionAt(placeOf(contrast, cut, pools.cuts)) ?? 1;
  }

  /** The likeliest first. With `strictness`, only those that chance could hardly explain. */
  suspects(strictness = 0): Suspect[] {
    const suspects: Suspect[] = [];
    for (const [sign, pools] of this.pools) {
      for (const [group, pool] of pools.byGroup) {
        const cost = partsOf(sign).measure.obscurity + costOf(group);
        for (const [contrast, witness] of pool.witnesses.entries()) {
          const { cut, strength: signed } = pools.peakOf(pool, contrast);
          const [strength, direction] = [Math.abs(signed), Math.sign(signed)];
          if (strength ** 2 / 2 - cost < LEAST_MERIT + strictness) continue;
          const difference = Math.abs(differenceAt(pool.effects, placeOf(contrast, cut, pools.cuts)));
          const merit = Math.min(strength, CERTAIN) ** 2 / 2 + strength / 50 - cost;
          suspects.push({ sign, contrast, cut, direction, group, strength, merit, difference, witness });
        }
      }
    }
    return suspects.sort((a, b) => b.merit - a.merit);
  }

  /** The same suspect among the plain listeners, if they show a good part of it. Its traits then only add to the difference. */
  amongListeners(suspect: Suspect): Suspect | undefined {
    const { sign, contrast, cut, direction, witness } = suspect;
    const [pools, group] = [this.pools.get(sign) as Pools, listenersOn(witness.habit.link, witness.stretch.conditions)];
    const [pool, at] = [pools.byGroup.get(group), placeOf(contrast, cut, pools.cuts)];
    if (!pool) return undefined;
    const strength = direction * strengthAt(pool.effects, at, pools.dispersionAt(at));
    const difference = direction * differenceAt(pool.effects, at);
    if (strength <= 3 || difference <= suspect.difference / 4) return undefined;
    return { ...suspect, group, strength, difference, witness: pool.witnesses[contrast] };
  }

  /** The names of those traits and conditions of its witness that the suspect seems to need. */
  traitsBehind({ sign, contrast, cut, direction, group, witness }: Suspect): Set<string> {
    if (isOfListeners(group)) return new Set(namesIn(group));
    const { byGroup, cuts } = this.pools.get(sign) as Pools;
    const strengthOf = (name: string): number => {
      const pool = byGroup.get(name);
      return pool ? direction * strengthAt(pool.effects, placeOf(contrast, cut, cuts)) : 0;
    };
    const groups = groupsOf(witness.habit, witness.stretch.conditions, false);
    const least = MATTERS * Math.max(...groups.map(strengthOf));
    return new Set([group, ...groups.filter((name) => strengthOf(name) >= least)].flatMap(namesIn));
  }
}
