import type { Cell } from '../search/screen.js';
import type { Trial } from '../search/trial.js';
import { ABSENT, ARRIVED, type Contrast, Counts, kindOf, OWN, RELAYED } from '../signs/effects.js';
import { type Predicate, predicateOf } from './sentence.js';

/** Own and relayed transactions get a figure each if they are so many standard errors apart. */
const APART = 3;

/** How often a cell's sign came in a trial, on each server and for each origin. */
export class Shares {
  readonly cell: Cell;
  readonly trial: Trial;
  readonly contrast: Contrast;
  readonly cuts: readonly number[];
  readonly predicate: Predicate;
  /** Per server. */
  readonly counts: readonly Counts[];

  constructor(cell: Cell, trial: Trial, contrasts: readonly Contrast[]) {
    this.cell = cell;
    this.trial = trial;
    this.contrast = contrasts[cell.contrast];
    this.cuts = trial.cutsOf(cell.sign);
    this.predicate = predicateOf(cell.sign, this.cuts[cell.cut]);
    this.counts = trial.watches[0].cases.map((_, side) =>
      trial.watches.reduce(
        (counts, watch) => counts.add(watch.columnsOf(cell.sign)[side], watch.origins),
        new Counts(this.cuts.length),
      ),
    );
  }

  /** At or below a cut. */
  below(side: number, origins: readonly number[], cut: number): number {
    return this.counts[side].below(origins, cut) / this.counts[side].total(origins);
  }

  /** For which the predicate holds. */
  holding(side: number, origins: readonly number[]): number {
    return Math.abs(Number(this.predicate.isAbove) - this.below(side, origins, this.cell.cut));
  }

  singlesOutOwn(side: number): boolean {
    const [all, own, relayed] = [ARRIVED, [OWN], [RELAYED]].map((origins) => this.holding(side, origins));
    const counts = this.counts[side];
    return (
      Math.abs(own - relayed) >
      APART * Math.sqrt(all * (1 - all) * (1 / counts.total([OWN]) + 1 / counts.total([RELAYED])))
    );
  }

  /** The origins that get a figure each. */
  get groups(): (readonly number[])[] {
    const { contrast } = this;
    if (contrast === 'absent') return [[ABSENT]];
    if (kindOf(contrast) === 'arrival') return contrast === 'order' ? [ARRIVED] : [ARRIVED, [ABSENT]];
    const isAlike =
      contrast !== 'sender' &&
      contrast !== 'gap' &&
      this.counts.every((counts, side) => !this.singlesOutOwn(side) && counts.total([RELAYED]) > 0);
    return isAlike ? [ARRIVED] : [[OWN], [RELAYED]];
  }
}
