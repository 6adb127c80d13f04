// Plays one habit again and again, and weighs what it shows.
import { withListeners } from '../peers/draw.js';
import type { Conditions, Habit, Stretch } from '../peers/grammar.js';
import { differenceAt, type Effects, placeOf, Sum, strengthAt } from '../signs/effects.js';
import type { Sign } from '../signs/measures.js';
import { type Played, type Watch, watchesOf } from '../signs/watch.js';
import type { Cell } from './screen.js';

/** The shares of its stake that a gambler might bet on each stretch. The evidence is their mean fortune. */
const BETS = [0.15, 0.3, 0.6, 0.97];
/** In nats, where a trial ends: at its own cut, at another, and once it has had its stretches. */
const DECISIVE = { for: 4, elsewhere: 6, atLast: 1.5, against: -2 };

const GROSS = 0.55;

/** A peer, and what must be so around it. */
export interface Setup {
  readonly habit: Habit;
  readonly conditions: Conditions;
  /** Other peers, besides the listeners. */
  readonly others: readonly Habit[];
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
  readonly #sums = new Map<Sign, { effects: Effects; watches: number }>();

  constructor(setup: Setup, player: Player) {
    this.setup = setup;
    this.#player = player;
  }

  get signs(): Set<Sign> {
    return new Set(this.watches.flatMap(({ signs }) => [...signs]));
  }

  /** The sums over its stretches, and the cell's place in them. */
  sumsAt({ sign, contrast, cut }: Omit<Cell, 'direction'>): [Effects, number] {
    const sum = this.#sums.get(sign) ?? { effects: this.watches[0].effectsOf(sign), watches: 1 };
    this.#sums.set(sign, sum);
    for (; sum.watches < this.watches.length; sum.watches++)
      for (const [at, value] of this.watches[sum.watches].effectsOf(sign).entries()) sum.effects[at] += value;
    return [sum.effects, placeOf(contrast, cut, this.cutsOf(sign).length)];
  }

  cutsOf(sign: Sign): readonly number[] {
    return this.watches[0].reading.cutsOf(sign);
  }

  /** Both are positive in the cell's direction. */
  differenceAt(cell: Cell): number {
    return cell.direction * differenceAt(...this.sumsAt(cell));
  }

  strengthAt(cell: Cell): number {
    return cell.direction * strengthAt(...this.sumsAt(cell));
  }

  /**
   * The cut at which the cell's sign shows a difference nearer to the expected one than to none. It is a guide, and no
   * test. Where the difference `isKnown` to be real, it takes more to conclude that this setup lacks it.
   */
  async cutThatShows(
    cell: Cell,
    { expected, dispersion, mostStretches }: Expectation,
    isKnown: boolean,
  ): Promise<number | undefined> {
    const doubt = isKnown ? 2 * DECISIVE.against : DECISIVE.against;
    for (;;) {
      await this.play();
      const odds = this.cutsOf(cell.sign).map((_, cut) => this.#logOdds({ ...cell, cut }, expected) / dispersion);
      const [own, best] = [odds[cell.cut], Math.max(...odds)];
      const isLast = this.watches.length >= mostStretches;
      if (own > (isLast ? (isKnown ? 0 : DECISIVE.atLast) : DECISIVE.for)) return cell.cut;
      if (best > DECISIVE.elsewhere) return odds.indexOf(best);
      // A partial difference can stay away for a whole stretch.
      const mayGiveUp = this.watches.length > 1 || expected > GROSS;
      if (isLast || (mayGiveUp && own < doubt && best < DECISIVE.atLast)) return undefined;
    }
  }

  /**
   * The test that a finding rests on. If nothing differs, a stretch leans either way with equal chance, whatever its
   * transactions share. A gambler who bets on the cell's direction then expects no gain, and by Ville's inequality
   * multiplies the stake by 1/α with a chance of α at most, whenever the game ends. Returns the least α reached.
   */
  async confirm(
    cell: Cell,
    alpha: number,
    { expected, dispersion, mostStretches }: Expectation,
  ): Promise<number | undefined> {
    const fortunes = BETS.map(() => 1);
    while (this.watches.length < mostStretches) {
      const watch = await this.play();
      const place = placeOf(cell.contrast, cell.cut, this.cutsOf(cell.sign).length);
      const lean = cell.direction * strengthAt(watch.effectsOf(cell.sign), place);
      for (const [at, bet] of BETS.entries()) fortunes[at] *= 1 + bet * Math.tanh(lean);
      const evidence = fortunes.reduce((sum, fortune) => sum + fortune) / BETS.length;
      if (evidence >= 1 / alpha) return 1 / evidence;
      if (evidence < 1 && this.#logOdds(cell, expected) / dispersion < 2 * DECISIVE.against) break;
    }
    return undefined;
  }

  async play(): Promise<Watch> {
    const { habit, conditions, others } = this.setup;
    const habits = withListeners([...others, habit], conditions);
    const [watch] = watchesOf(await this.#player({ conditions, habits }), [habits.length - 1]);
    this.watches.push(watch);
    return watch;
  }

  /** For a difference of `expected` against none. A sign that has never applied counts against. */
  #logOdds(cell: Cell, expected: number): number {
    const [effects, at] = this.sumsAt(cell);
    const weight = effects[at + Sum.Weight];
    if (weight === 0) return -1.5 * this.watches.length;
    const variance = Math.max(effects[at + Sum.Variance], weight * expected * Math.max(0.25, 1 - expected)) + 0.5;
    return (expected * (this.differenceAt(cell) - expected / 2) * weight ** 2) / variance;
  }
}
