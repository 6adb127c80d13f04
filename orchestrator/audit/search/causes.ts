// One change in a node's code moves many signs, for many peers. These rules tell when a difference is only another view
// of one that has been found. They decide what is left unsaid, and never whether a finding is true.

import { areAkin, partsOf, RELATED } from '../../../supernode/signs/measures.js';
import {
  asListener,
  CONDITIONS,
  type Conditions,
  FORGERIES,
  type Habit,
  includes,
  LISTENER,
  TRAITS,
  USUAL,
} from '../peers/grammar.js';
import { ABSENT, ARRIVED, type Contrast, kindOf, OWN, RELAYED, scoreOfShares } from '../signs/effects.js';
import { DOES_NOT_APPLY } from '../signs/observe.js';
import { isSame } from './cut-down.js';
import { isOfListeners, namesIn } from './groups.js';
import type { Cell, Suspect } from './screen.js';
import type { Setup, Trial } from './trial.js';

/** A difference that a trial has shown. */
export interface Shown {
  readonly cell: Cell;
  readonly trial: Trial;
}

/** What is left of a difference, at most, for it to count as explained. */
const REMAINDER = 0.4;

/** Whether a peer does all that the simpler one does. Neither the moment of its act nor its stay makes another cause. */
function isCaseOf({ habit, conditions }: Pick<Setup, 'habit' | 'conditions'>, simpler: Setup): boolean {
  return (
    includes(habit, { ...simpler.habit, when: LISTENER.when }, LISTENER, TRAITS) &&
    includes(conditions, { ...simpler.conditions, watch: USUAL.watch }, USUAL, CONDITIONS)
  );
}

/** Whether it is a stranger that delivers the transaction, asked or not. */
function handsBack({ link, act, answer }: Habit): boolean {
  return link === 'private' && (act === 'push' || answer === 'serve');
}

/**
 * Whether listeners are known to be told of a transaction between its broadcast and its coming, under these conditions.
 * The node then has it already, which any other peer can see in its own way.
 */
function leavesEarly({ cell, trial: { setup } }: Shown, conditions: Conditions): boolean {
  const isTold = partsOf(cell.sign).command === 'inv' && asListener(setup.habit) !== undefined;
  return isTold && setup.conditions.broadcast === 'early' && isCaseOf({ habit: setup.habit, conditions }, setup);
}

export class Causes {
  readonly #contrasts: readonly Contrast[];
  readonly #found: Shown[] = [];
  /** Differences that proved to come from one of those. */
  readonly #traced: Shown[] = [];

  constructor(contrasts: readonly Contrast[]) {
    this.#contrasts = contrasts;
  }

  add(finding: Shown): void {
    this.#found.push(finding);
  }

  /** Whether a suspect need not even be played again. */
  cover(suspect: Suspect): boolean {
    const { habit, stretch } = suspect.witness;
    const isOfForgers = FORGERIES.includes(habit.act) && namesIn(suspect.group).includes('act');
    const showsAsMuch = ({ cell, trial }: Shown): boolean => {
      if (!areAkin(suspect.sign, cell.sign)) return false;
      const difference = trial.differenceAt(suspect);
      // One act that gets the same answer runs the same code, whoever sends it.
      const isLike =
        (habit.act !== 'listen' && habit.act === trial.setup.habit.act) ||
        isCaseOf({ habit, conditions: stretch.conditions }, trial.setup);
      // A group in which only some peers are like the known one shows only a part of its difference.
      if (!isLike) return !isOfListeners(suspect.group) && !isOfForgers && suspect.difference < difference / 2;
      return difference >= suspect.difference / 2 || trial.strengthAt(suspect) > suspect.strength;
    };
    const isObscure = ({ sign }: Cell): boolean => partsOf(sign).measure.obscurity >= 1;
    const wasTraced = ({ cell }: Shown): boolean =>
      !this.#found.some((finding) => finding.cell.sign === cell.sign) &&
      (cell.sign === suspect.sign || (areAkin(cell.sign, suspect.sign) && isObscure(cell) && isObscure(suspect)));
    return (
      this.#known(suspect).some(showsAsMuch) ||
      this.#known(suspect, this.#found).some((known) => leavesEarly(known, stretch.conditions)) ||
      this.#isAftermath(suspect, namesIn(suspect.group).includes('told') ? habit : { ...habit, told: LISTENER.told }) ||
      (!this.#singlesOutAnew(suspect) && this.#known(suspect, this.#traced).some(wasTraced))
    );
  }

  /** Whether a difference comes from a known one, in which case it is noted as such. */
  trace(shown: Shown): boolean {
    const isTraced = this.#known(shown.cell).some((known) => this.comesFrom(shown, known));
    if (isTraced) this.#traced.push(shown);
    return isTraced || this.#isAftermath(shown.cell, shown.trial.setup.habit);
  }

  comesFrom(shown: Shown, known: Shown): boolean {
    const { cell, trial } = shown;
    if (this.#known(cell, [known]).length === 0 || !isCaseOf(trial.setup, known.trial.setup)) return false;
    // What one link shows, more links show more.
    const { links } = (partsOf(cell.sign).measure.needs?.includes('links') ? trial : known.trial).setup.habit;
    const asOne = { ...trial.setup, habit: { ...trial.setup.habit, links } };
    const isSameSign =
      areAkin(cell.sign, known.cell.sign) &&
      (isSame(asOne, known.trial.setup) || known.trial.differenceAt(cell) >= trial.differenceAt(cell) / 2);
    // A peer that sees far more of the known sign has what the cause needs, and the simpler one met it only by the way.
    const seesFarMore = trial.differenceAt(known.cell) > 2 * known.trial.differenceAt(known.cell);
    return isSameSign || (!seesFarMore && vanishesGiven(shown, known.cell, this.#contrasts[cell.contrast]));
  }

  /** Those of the cell's kind. */
  #known({ contrast }: Cell, among = [...this.#found, ...this.#traced]): Shown[] {
    return among.filter(({ cell }) => kindOf(this.#contrasts[cell.contrast]) === kindOf(this.#contrasts[contrast]));
  }

  /** Whether it sets own transactions apart from relayed ones, which no finding does yet. */
  #singlesOutAnew({ contrast }: Cell): boolean {
    return (
      this.#contrasts[contrast] === 'gap' &&
      !this.#found.some(({ cell, trial }) => Math.abs(trial.strengthAt({ ...cell, contrast })) > 3)
    );
  }

  /**
   * If peers are told differently, then so they are of their other transactions, and all that they do when told differs
   * too. If the links of one direction are, then so do the two directions differ from each other. If one way of
   * handing a transaction back shows on private links, then so does any other.
   */
  #isAftermath(cell: Cell, habit: Habit): boolean {
    if (handsBack(habit) && this.#known(cell, this.#found).some(({ trial }) => handsBack(trial.setup.habit)))
      return true;
    const { told, link } = habit;
    const { name, command, measure } = partsOf(cell.sign);
    const commands = this.#known(cell).map((known) => partsOf(known.cell.sign).command.replace(RELATED, ''));
    const isSecondHand = name === 'next' || (link === 'both' && measure.needs?.includes('links') === true);
    const follows = (isSecondHand && commands.includes(command)) || (told !== 'idle' && commands.includes('inv'));
    return follows && !this.#singlesOutAnew(cell);
  }
}

/** The server and the origins of each of the two groups that a contrast compares. */
function groupsOf(contrast: Contrast): [side: number, origins: readonly number[]][] {
  if (contrast === 'sender')
    return [
      [0, [OWN]],
      [0, [RELAYED]],
    ];
  if (kindOf(contrast) === 'arrival')
    return [
      [0, ARRIVED],
      [0, [ABSENT]],
    ];
  const origins =
    contrast === 'all' ? ARRIVED : [contrast === 'relayed' ? RELAYED : contrast === 'absent' ? ABSENT : OWN];
  return [
    [0, origins],
    [1, origins],
  ];
}

type Tally = [hits: number, count: number, otherHits: number, others: number];

/** Whether a difference goes once each transaction is compared only with those for which the known sign came out the same. */
function vanishesGiven({ cell, trial }: Shown, known: Cell, contrast: Contrast): boolean {
  if (cell.sign === known.sign || contrast === 'order') return false;
  // In all, and per value of the known sign.
  const whole: Tally = [0, 0, 0, 0];
  const strata = new Map<number, Tally>();
  for (const watch of trial.watches) {
    const [columns, knownColumns] = [watch.columnsOf(cell.sign), watch.columnsOf(known.sign)];
    for (const [group, [side, origins]] of groupsOf(contrast).entries()) {
      for (const [row, bin] of columns[side].bins.entries()) {
        if (bin === DOES_NOT_APPLY || !origins.includes(watch.origins[row])) continue;
        const value = knownColumns[side].bins[row];
        if (!strata.has(value)) strata.set(value, [0, 0, 0, 0]);
        for (const counts of [whole, strata.get(value) as Tally]) {
          counts[2 * group] += Number(bin <= cell.cut);
          counts[2 * group + 1]++;
        }
      }
    }
  }
  const remaining = [...strata.values()].reduce((sum, counts) => sum + scoreOfShares(...counts), 0);
  return remaining / scoreOfShares(...whole) < REMAINDER;
}
