// Plays one habit again and again, and weighs what it shows.

import type { Sign } from '../../../supernode/signs/measures.js';
import { withListeners } from '../peers/draw.js';
import { asListener, type Conditions, type Habit, type Stretch } from '../peers/grammar.js';
import { type Effects, placeOf, Sum, strengthAt } from '../signs/effects.js';
import { listenerFor, type Played, Watch, watchesOf } from '../signs/watch.js';
import type { Cell } from './screen.js';

/** The shares of its stake that a gambler might bet on each stretch. The evidence is their mean fortune. */
const BETS = [0.15, 0.3, 0.6, 0.97];
/** In nats, where a trial ends: at its own cut, at another, and once it has had its stretches. */
const DECISIVE = { for: 4, elsewhere: 6, atLast: 1.5, against: -2 };

/** A difference above the first, in a sign with a dispersion below the second, shows in every stretch. */
const [GROSS, STEADY] = [0.55, 2];

/** A peer, and what must be so around it. */
export interface Setup {
  readonly habit: Habit;
  readonly conditions: Conditions;
  /** Other peers, besides the listeners. */
  readonly others: readonly Habit[];
  /** How many of those connect before it, at most. */
  readonly place: number;
}

/** With the place of the setup's own peer. */
export function stretchOf({ habit, conditions, others, place }: Setup): Omit<Stretch, 'seed'> & { peer: number } {
  if (habit.link === 'private')
    return { conditions: { ...conditions, broadcast: 'suspect' }, habits: [habit], peer: 0 };
  const listener = asListener(habit);
  const habits = withListeners(listener ? others : others.toSpliced(place, 0, habit), conditions);
  // A task that runs now and then would meet such a peer in only some of the short watches.
  const waitsLong =
    (habit.age === 'later' || habit.age === 'last' || habit.when === 'long') && conditions.watch === 'minute';
  return {
    conditions: waitsLong ? { ...conditions, watch: 'hours' } : conditions,
    habits,
    peer: habits.indexOf(listener ?? habit),
  };
}

/** What a trial looks for, which decides only when it gives up. */
export interface Expectation {
  /** The difference. */
  readonly expected: number;
  readonly dispersion: number;
  readonly mostStretches: number;
}

/** Plays a stretch on fresh transactions. */
export type Player = (stretch: Omit<Stretch, 'seed'>) => Promise<Played>;

export class Trial {
  readonly setup: Setup;
  readonly watches: Watch[] = [];
  readonly #player: Player;
  readonly #played: Played[] = [];
  /** Per sign, those of each stretch. */
  readonly #effects = new Map<Sign, Effects[]>();

  constructor(setup: Setup, player: Player) {
    this.setup = setup;
    this.#player = player;
  }

  get signs(): Set<Sign> {
    return new Set(this.watches.flatMap(({ signs }) => [...signs]));
  }

  cutsOf(sign: Sign): readonly number[] {
    return this.watches[0].reading.cutsOf(sign);
  }

  /** Both are positive in the cell's direction. */
  differenceAt(cell: Cell): number {
    const { score, weight } = this.#sumsAt(cell);
    return score / weight || 0;
  }

  strengthAt(cell: Cell): number {
    const { score, variance, scatter } = this.#sumsAt(cell);
    return score / Math.sqrt(Math.max(variance, scatter) + 0.5);
  }

  /** How far a stretch typically leans, either way. A later test counts a lean of nearly that much as a whole win or loss. */
  scaleAt(cell: Cell): number {
    const leans = this.#leansOf(cell);
    return Math.max(1, (0.7 * Math.hypot(...leans)) / Math.sqrt(leans.length));
  }

  async play(): Promise<void> {
    const { peer, ...stretch } = stretchOf(this.setup);
    const played = await this.#player(stretch);
    this.#played.push(played);
    this.watches.push(...watchesOf(played, [peer]));
  }

  /** What a plain listener saw beside the peer, where it has one. */
  listenerWatches(): Watch[] {
    return this.#played.flatMap((played) => {
      const place = played.stretch.habits.indexOf(listenerFor(this.setup.habit) as Habit);
      return place < 0 ? [] : new Watch(played, place);
    });
  }

  /**
   * The cut at which the cell's sign shows a difference nearer to the expected one than to none. It is a guide, and no
   * test. Where the difference `isKnown` to be real, it takes less to see it again, and more to miss it.
   */
  async cutThatShows(cell: Cell, expectation: Expectation, isKnown: boolean): Promise<number | undefined> {
    const { expected, dispersion, mostStretches } = expectation;
    // One stretch can show or hide a difference that is partial, or that varies with the node's luck.
    const leastStretches = dispersion > STEADY ? 3 : expected > GROSS ? 1 : 2;
    for (;;) {
      await this.play();
      if (this.watches.length < leastStretches) continue;
      const odds = this.cutsOf(cell.sign).map((_, cut) => this.#logOdds({ ...cell, cut }, expectation));
      const [own, best] = [odds[cell.cut], Math.max(...odds)];
      const isLast = this.watches.length >= mostStretches;
      if (own > (isLast ? (isKnown ? 0 : DECISIVE.atLast) : DECISIVE.for)) return cell.cut;
      if (best > DECISIVE.elsewhere) return odds.indexOf(best);
      if (isLast || (own < (isKnown ? 2 : 1) * DECISIVE.against && best < DECISIVE.atLast)) return undefined;
    }
  }

  /**
   * The test that a finding rests on. If nothing differs, a stretch leans either way with equal chance, whatever its
   * transactions share. A gambler who bets on the cell's direction then expects no gain, and by Ville's inequality
   * multiplies the stake by 1/α with a chance of α at most, whenever the game ends. Returns the least α reached.
   */
  async confirm(cell: Cell, alpha: number, expectation: Expectation, scale: number): Promise<number | undefined> {
    const fortunes = BETS.map(() => 1);
    while (this.watches.length < expectation.mostStretches) {
      await this.play();
      const lean = this.#leansOf(cell).at(-1) as number;
      for (const [at, bet] of BETS.entries()) fortunes[at] *= 1 + bet * Math.max(-1, Math.min(1, lean / scale));
      const evidence = fortunes.reduce((sum, fortune) => sum + fortune) / BETS.length;
      if (evidence >= 1 / alpha) return 1 / evidence;
      if (evidence < 1 && this.watches.length > 2 && this.#logOdds(cell, expectation) < DECISIVE.against) break;
    }
    return undefined;
  }

  #leansOf(cell: Cell): number[] {
    return this.#effectsOf(cell.sign).map((effects) => cell.direction * strengthAt(effects, this.#placeOf(cell)));
  }

  #placeOf({ sign, contrast, cut }: Cell): number {
    return placeOf(contrast, cut, this.cutsOf(sign).length);
  }

  #effectsOf(sign: Sign): Effects[] {
    const all = this.#effects.get(sign) ?? [];
    this.#effects.set(sign, all);
    while (all.length < this.watches.length) all.push(this.watches[all.length].effectsOf(sign));
    return all;
  }

  /** Over its stretches. The `scatter` is the score's variance as the stretches themselves show it. */
  #sumsAt(cell: Cell): { score: number; variance: number; weight: number; scatter: number } {
    const [all, at] = [this.#effectsOf(cell.sign), this.#placeOf(cell)];
    let [score, variance, weight, scatter] = [0, 0, 0, 0];
    for (const effects of all) {
      score += effects[at + Sum.Score];
      variance += effects[at + Sum.Variance];
      weight += effects[at + Sum.Weight];
    }
    for (const effects of all)
      scatter += (effects[at + Sum.Score] - effects[at + Sum.Weight] * (score / weight || 0)) ** 2;
    return {
      score: cell.direction * score,
      variance,
      weight,
      scatter: (scatter * all.length) / Math.max(1, all.length - 1),
    };
  }

  /** For the expected difference against none. A sign that has never applied counts against. */
  #logOdds(cell: Cell, { expected, dispersion }: Expectation): number {
    const { score, variance, weight, scatter } = this.#sumsAt(cell);
    if (weight === 0) return -this.watches.length;
    const least = weight * expected * Math.max(0.25, 1 - expected);
    return (
      (expected * (score - (weight * expected) / 2) * weight) / (Math.max(dispersion * variance, scatter, least) + 0.5)
    );
  }
}
