// Pools the stretches over the peers that have traits in common, and lists the signs that differ most. These are only
// suspects: among so many signs some differ by chance, and nothing here is a test.
import {
  CONDITIONS,
  type Conditions,
  departuresOf,
  type Habit,
  LISTENER,
  OUTBOUND_LISTENER,
  type Stretch,
  USUAL,
} from '../peers/grammar.js';
import { type Contrast, differenceAt, type Effects, isOneSided, placeOf, Sum, strengthAt } from '../signs/effects.js';
import { NAMING, partsOf, type Sign } from '../signs/measures.js';
import { type Played, type Watch, watchesOf } from '../signs/watch.js';

/** Traits that are pooled with each other one. Any other pair is too rare to be worth the memory. */
const MAIN = /^(link|links|age|act|when|word)=/;
/** The group of the plain listeners, which every stretch has. */
export const LISTENERS = 'plain';
/** What each trait of a group costs a suspect, in nats, since there are so many more groups of two than of one. */
const TRAIT_COST = 3;
const LEAST_MERIT = 3.75;
/** Past this strength, the simpler suspect goes first. */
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

/** One peer of a stretch. */
export interface Witness {
  readonly stretch: Stretch;
  readonly habit: Habit;
}

export interface Suspect extends Cell {
  /** Such as `act=ask&age=late`. */
  readonly group: string;
  readonly strength: number;
  readonly merit: number;
  /** Between two shares, and never negative. */
  readonly difference: number;
  /** The peer of the group that showed it most. */
  readonly witness: Witness;
}

interface Pool {
  readonly effects: Effects;
  /** Per contrast. */
  readonly witnesses: (Peer | undefined)[];
}

interface Peer extends Witness {
  readonly strength: number;
}

function traitsOf(habit: Habit, conditions: Conditions): string[] {
  const departures = {
    link: habit.link,
    act: habit.act,
    ...departuresOf(habit, LISTENER),
    ...departuresOf(conditions, USUAL),
  };
  return Object.entries(departures)
    .map(([trait, value]) => `${trait}=${value}`)
    .sort();
}

function groupsOf(habit: Habit, conditions: Conditions, isListener: boolean): string[] {
  const traits = traitsOf(habit, conditions);
  const isCondition = (trait: string): boolean => trait.split('=')[0] in CONDITIONS;
  const pairs = traits.flatMap((one, at) =>
    traits
      .slice(at + 1)
      .flatMap((other) =>
        MAIN.test(one) || MAIN.test(other) || [one, other].every(isCondition) ? `${one}&${other}` : [],
      ),
  );
  const plain = `${LISTENERS} ${habit.link}`;
  return [
    ...traits,
    ...pairs,
    ...(isListener ? [plain, ...traits.filter(isCondition).map((trait) => `${plain}&${trait}`)] : []),
  ];
}

export class Screen {
  /** How many it has taken in. */
  stretches = 0;
  readonly #contrasts: readonly Contrast[];
  /** Per sign and group. */
  readonly #pools = new Map<Sign, Map<string, Pool>>();
  readonly #signs = new Set<Sign>();
  /** Per sign, at the places of its effects: the squared scores of the peers that leant up, of those that leant down, and their variances. */
  readonly #leanings = new Map<Sign, Float32Array>();

  constructor(contrasts: readonly Contrast[]) {
    this.#contrasts = contrasts;
  }

  get signCount(): number {
    return this.#signs.size;
  }

  add(played: Played): void {
    const { stretch } = played;
    this.stretches++;
    const watches = watchesOf(played, [...stretch.habits.keys()]);
    const groups = stretch.habits.map((habit) =>
      groupsOf(habit, stretch.conditions, habit === LISTENER || habit === OUTBOUND_LISTENER),
    );
    for (const sign of new Set(watches.flatMap(({ signs }) => [...signs]))) {
      this.#signs.add(sign);
      const members = new Map<string, Member[]>();
      for (const [peer, watch] of watches.entries()) {
        if (!watch.signs.has(sign) || !watch.varies(sign)) continue;
        const member = this.#memberOf(watch, sign, stretch);
        this.#addLeanings(sign, member.effects);
        for (const group of groups[peer]) if (!members.get(group)?.push(member)) members.set(group, [member]);
      }
      const pools = this.#pools.get(sign) ?? new Map<string, Pool>();
      if (members.size > 0) this.#pools.set(sign, pools);
      for (const [group, all] of members) {
        if (!pools.has(group)) pools.set(group, { effects: new Float32Array(all[0].effects.length), witnesses: [] });
        addTo(pools.get(group) as Pool, all);
      }
    }
  }

  /**
   * How many times its reckoned variance a sign really has, as when a node keeps one route for a whole stretch.
   * A true difference leans one way, so the way that peers leant less shows what chance does.
   */
  dispersionOf({ sign, contrast, cut }: Cell): number {
    const cuts = (this.#leanings.get(sign)?.length ?? 0) / Sum.Count / this.#contrasts.length;
    return this.#dispersionAt(sign, placeOf(contrast, cut, cuts));
  }

  #dispersionAt(sign: Sign, at: number): number {
    const [up, down, variance] = this.#leanings.get(sign)?.subarray(at) ?? [0, 0, 0];
    return Math.max(1, (2 * Math.min(up, down)) / (variance + 1));
  }

  /** The likeliest first. With `strictness`, only those that chance could hardly explain. */
  suspects(strictness = 0): Suspect[] {
    const suspects: Suspect[] = [];
    for (const [sign, pools] of this.#pools) {
      const { obscurity } = partsOf(sign).measure;
      const cells = (this.#leanings.get(sign) as Float32Array).length / Sum.Count;
      const dispersions = Float64Array.from({ length: cells }, (_, cell) => this.#dispersionAt(sign, cell * Sum.Count));
      for (const [group, { effects, witnesses }] of pools) {
        const cuts = effects.length / Sum.Count / this.#contrasts.length;
        const traits = group.split('&').length;
        const cost = obscurity + TRAIT_COST * (group.startsWith(LISTENERS) ? (traits - 1) * 0.7 : traits);
        for (const [contrast, name] of this.#contrasts.entries()) {
          let [cut, strength] = [0, 0];
          for (let each = 0; each < cuts; each++) {
            const at = placeOf(contrast, each, cuts);
            const own = strengthAt(effects, at, dispersions[at / Sum.Count]);
            if ((isOneSided(name) ? own : Math.abs(own)) > Math.abs(strength)) [cut, strength] = [each, own];
          }
          if (strength ** 2 / 2 - cost < LEAST_MERIT + strictness) continue;
          const difference = Math.abs(differenceAt(effects, placeOf(contrast, cut, cuts)));
          const merit = Math.min(Math.abs(strength), CERTAIN) ** 2 / 2 + Math.abs(strength) / 50 - cost;
          const [direction, witness] = [Math.sign(strength), witnesses[contrast] as Witness];
          suspects.push({
            sign,
            contrast,
            cut,
            direction,
            group,
            strength: Math.abs(strength),
            merit,
            difference,
            witness,
          });
        }
      }
    }
    return suspects.sort((a, b) => b.merit - a.merit);
  }

  /** The same suspect among the plain listeners, if they show a good part of it. Its traits then only add to the difference. */
  amongListeners(suspect: Suspect): Suspect | undefined {
    const { sign, contrast, cut, direction, witness } = suspect;
    const group = `${LISTENERS} ${witness.habit.link === 'inbound' ? 'inbound' : 'outbound'}`;
    const pool = this.#pools.get(sign)?.get(group);
    if (!pool) return undefined;
    const at = placeOf(contrast, cut, pool.effects.length / Sum.Count / this.#contrasts.length);
    const strength = direction * strengthAt(pool.effects, at, this.#dispersionAt(sign, at));
    const difference = direction * differenceAt(pool.effects, at);
    const isShown = strength > 3 && difference > suspect.difference / 4;
    return isShown
      ? { ...suspect, group, strength, difference, witness: pool.witnesses[contrast] as Witness }
      : undefined;
  }

  /** The names of those traits and conditions of its witness that the suspect seems to need. */
  traitsBehind({ sign, contrast, cut, direction, group, witness }: Suspect): Set<string> {
    const pools = this.#pools.get(sign) as Map<string, Pool>;
    const strengthOf = (name: string): number => {
      const effects = pools.get(name)?.effects;
      const cuts = (effects?.length ?? 0) / Sum.Count / this.#contrasts.length;
      return effects ? direction * strengthAt(effects, placeOf(contrast, cut, cuts)) : 0;
    };
    const namesIn = (name: string): string[] =>
      name
        .replace(`${LISTENERS} `, 'link=')
        .split('&')
        .map((trait) => trait.split('=')[0]);
    if (group.startsWith(LISTENERS)) return new Set(namesIn(group));
    const groups = groupsOf(witness.habit, witness.stretch.conditions, false);
    const least = MATTERS * Math.max(...groups.map(strengthOf));
    const needed = [group, ...groups.filter((name) => strengthOf(name) >= least)];
    return new Set(needed.flatMap(namesIn));
  }

  /** Per group of one trait, the largest difference in what its peers hear of a transaction that their transactions leave possible, at 95 %. */
  bounds(contrasts: readonly number[]): Map<string, number> {
    const heaviest = new Map<string, number>();
    const cells: [group: string, weight: number, bound: number][] = [];
    for (const [sign, pools] of this.#pools) {
      for (const [group, { effects }] of partsOf(sign).name in NAMING ? pools : []) {
        const cuts = effects.length / Sum.Count / this.#contrasts.length;
        for (const contrast of group.includes('&') ? [] : contrasts) {
          for (let at = placeOf(contrast, 0, cuts); at < placeOf(contrast + 1, 0, cuts); at += Sum.Count) {
            const weight = effects[at + Sum.Weight];
            const bound =
              (Math.abs(effects[at + Sum.Score]) +
                1.645 * Math.sqrt(this.#dispersionAt(sign, at) * effects[at + Sum.Variance] + 1)) /
              weight;
            cells.push([group, weight, bound]);
            heaviest.set(group, Math.max(weight, heaviest.get(group) ?? 0));
          }
        }
      }
    }
    const bounds = new Map<string, number>();
    // A sign that applies to few of the transactions can differ only for those few.
    for (const [group, weight, bound] of cells)
      if (weight > 0)
        bounds.set(
          group,
          Math.max(bounds.get(group) ?? 0, Math.min(1, (bound * weight) / (heaviest.get(group) as number))),
        );
    return bounds;
  }

  #addLeanings(sign: Sign, effects: Effects): void {
    const sums = this.#leanings.get(sign) ?? new Float32Array(effects.length);
    this.#leanings.set(sign, sums);
    for (let at = 0; at < effects.length; at += Sum.Count) {
      const score = effects[at + Sum.Score];
      sums[at + Number(score < 0)] += score * score;
      sums[at + 2] += effects[at + Sum.Variance];
    }
  }

  #memberOf(watch: Watch, sign: Sign, stretch: Stretch): Member {
    const effects = watch.effectsOf(sign, true);
    const cells = effects.length / Sum.Count / this.#contrasts.length;
    const peers = this.#contrasts.map((name, contrast) => {
      let strength = 0;
      for (let cut = 0; cut < cells; cut++) {
        const own = strengthAt(effects, placeOf(contrast, cut, cells));
        strength = Math.max(strength, isOneSided(name) ? own : Math.abs(own));
      }
      return { stretch, habit: watch.habit, strength };
    });
    return { effects, peers };
  }
}

interface Member {
  readonly effects: Effects;
  /** Per contrast. */
  readonly peers: readonly Peer[];
}

/** The peers of one stretch may share every flush, so their errors are added as if they did. */
function addTo({ effects: sums, witnesses }: Pool, members: readonly Member[]): void {
  if (members.length === 1) {
    const [{ effects }] = members;
    for (let at = 0; at < sums.length; at++) sums[at] += effects[at];
  } else {
    for (let at = 0; at < sums.length; at += Sum.Count) {
      let error = 0;
      for (const { effects } of members) {
        sums[at + Sum.Score] += effects[at + Sum.Score];
        sums[at + Sum.Weight] += effects[at + Sum.Weight];
        error += Math.sqrt(effects[at + Sum.Variance]);
      }
      sums[at + Sum.Variance] += error * error;
    }
  }
  for (const { peers } of members)
    for (let at = 0; at < peers.length; at++)
      if (peers[at].strength >= (witnesses[at]?.strength ?? 0)) witnesses[at] = peers[at];
}
