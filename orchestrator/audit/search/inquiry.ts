// From suspects to findings: each is played again, cut down, and then tested on fresh transactions.

import { areAkin, partsOf } from '../../../supernode/signs/measures.js';
import { needsBuild } from '../peers/grammar.js';
import { type Contrast, type Kind, kindOf } from '../signs/effects.js';
import { storyOf } from '../stories/index.js';
import { Causes, type Shown } from './causes.js';
import { clearestIn } from './clearest.js';
import { cutDown, isSame, keepingOnly, setupOf } from './cut-down.js';
import type { Cell, Screen, Suspect } from './screen.js';
import { comesOfSending } from './sending.js';
import { type Expectation, type Player, type Setup, Trial } from './trial.js';

/** The chance of any false finding in an audit. The k-th test gets 1/(k(k+1)) of it, and those shares sum to one. */
const ERROR_RATE = 0.05;
/** Of each kind, and as many again that take a story or a forgery, so that neither sort crowds the other out. */
const MOST_FINDINGS = 5;
/** So many suspects are followed however long each takes, or one that showed by luck could hide a true one behind it. */
const FEWEST_FOLLOWED = 3;
/** A suspect was picked for being large, so less is expected of it the next time. */
const SHRINKAGE = 0.7;
/** Cutting one suspect down takes at most so many times the stretches that were screened, counted as at least these few. */
const [MOST_FOR_ONE, FEW_STRETCHES] = [2, 40];
/** A story's suspect showed in a stretch or two, so one that needs more than so many is the luck of a flush. */
const MOST_FOR_A_STORY = 16;
/** In standard errors: enough to be tested in place of the suspect's own cell, and to be mentioned with no test. */
const STRENGTH = { toTest: 3.5, toMention: 7 };

export interface Confirmed extends Shown {
  /** The most that the chance of such evidence can be, if nothing differs. */
  readonly p: number;
  /** A large difference of another sort that the same peer sees. */
  readonly besides: Cell | undefined;
  /** It is a change in how other transactions fare, which only a node that has sent one of its own shows. */
  readonly marksSender: boolean;
}

export class Inquiry {
  findings: Confirmed[] = [];
  /** Whether strong suspects were left when it last stopped. */
  hasMore = false;
  readonly #contrasts: readonly Contrast[];
  readonly #screen: Screen;
  readonly #player: Player;
  readonly #causes: Causes;
  readonly #followed: Suspect[] = [];
  #tests = 0;
  #stretches = 0;

  constructor(contrasts: readonly Contrast[], screen: Screen, player: Player) {
    this.#contrasts = contrasts;
    this.#screen = screen;
    this.#causes = new Causes(contrasts);
    this.#player = (stretch) => {
      this.#stretches++;
      return player(stretch);
    };
  }

  /** Follows the suspects up in turn, until `patience` stretches have passed with no finding. */
  async pursue(suspects: readonly Suspect[], patience: number): Promise<void> {
    this.hasMore = false;
    for (const kind of new Set(this.#contrasts.map(kindOf)))
      await this.#pursueKind(
        suspects.filter((suspect) => this.#kindOf(suspect) === kind),
        patience,
      );
  }

  async #pursueKind(suspects: readonly Suspect[], patience: number): Promise<void> {
    let patienceLeft = patience;
    for (const listed of suspects) {
      const suspect = this.#screen.amongListeners(listed) ?? listed;
      if (this.#wasFollowed(suspect) || this.#causes.cover(suspect)) continue;
      const found = this.findings.filter(({ cell }) => this.#kindOf(cell) === this.#kindOf(suspect));
      const sort = needsBuild(suspect.witness.habit, suspect.witness.stretch.conditions);
      const alike = found.filter(({ trial: { setup } }) => needsBuild(setup.habit, setup.conditions) === sort);
      if (patienceLeft <= 0 || alike.length >= MOST_FINDINGS) {
        this.hasMore ||= found.length > 0 && suspect.strength > STRENGTH.toMention;
        continue;
      }
      const stretchesBefore = this.#stretches;
      const finding = await this.#follow(suspect);
      this.#followed.push(suspect);
      patienceLeft -= Math.min(this.#stretches - stretchesBefore, Math.ceil(patience / FEWEST_FOLLOWED));
      if (!finding) continue;
      patienceLeft = patience;
      this.#causes.add(finding);
      this.findings = [...this.findings.filter((earlier) => !this.#causes.comesFrom(earlier, finding)), finding];
    }
  }

  #kindOf({ contrast }: Cell): Kind {
    return kindOf(this.#contrasts[contrast]);
  }

  /** One lucky stretch makes many suspects. A sign that has grown stronger since it was tried is tried again. */
  #wasFollowed(suspect: Suspect): boolean {
    const { sign, group, witness, strength } = suspect;
    const rivals = this.#followed.filter(
      (other) =>
        this.#kindOf(other) === this.#kindOf(suspect) && other.strength > strength - 1 && areAkin(other.sign, sign),
    );
    const ofSign = rivals.filter((other) => other.sign === sign);
    return (
      rivals.some((other) => other.witness.habit === witness.habit && other.witness.stretch === witness.stretch) ||
      ofSign.some((other) => other.group === group) ||
      (ofSign.length >= 2 && partsOf(sign).measure.obscurity > 1)
    );
  }

  async #follow(suspect: Suspect): Promise<Confirmed | undefined> {
    const screen = this.#screen;
    let expected = SHRINKAGE * suspect.difference;
    const expectation = (cell: Cell, mostStretches: number): Expectation => ({
      expected,
      mostStretches,
      dispersion: screen.dispersionOf(cell),
    });
    let latest: Shown | undefined;
    const isOfStory = storyOf(suspect.witness.stretch.conditions) !== undefined;
    const lastStretch =
      this.#stretches + (isOfStory ? MOST_FOR_A_STORY : MOST_FOR_ONE * Math.max(FEW_STRETCHES, screen.stretches));
    const shows = async (setup: Setup): Promise<boolean> => {
      if (this.#stretches > lastStretch) return false;
      const [trial, cell] = [new Trial(setup, this.#player), latest?.cell ?? suspect];
      const cut = await trial.cutThatShows(
        cell,
        expectation(cell, Math.max(4, screen.stretches / 5)),
        latest !== undefined,
      );
      if (cut === undefined) return false;
      latest = { cell: { ...cell, cut }, trial };
      expected = (expected + SHRINKAGE * trial.differenceAt(latest.cell)) / 2;
      return true;
    };
    const whole = setupOf(suspect.witness);
    const guess = keepingOnly(whole, screen.traitsBehind(suspect)) ?? whole;
    if (!(await shows(guess)) && !isSame(guess, whole)) await shows(whole);
    if (!latest || this.#causes.trace(latest)) return undefined;

    const { conditions, ...peers } = await cutDown(latest.trial.setup, shows);
    // A message that does not name its transaction shows its cause best where transactions come one at a time.
    if (partsOf(suspect.sign).name.startsWith('next') && conditions.load === 'usual')
      await shows({ ...peers, conditions: { ...conditions, load: 'light' } });
    if (this.#causes.trace(latest)) return undefined;
    latest = { cell: await this.#cellToTest(latest), trial: latest.trial };
    // A plainer sign may need less of the peer.
    if (latest.cell.sign !== suspect.sign && !partsOf(latest.cell.sign).name.startsWith('next')) {
      expected = SHRINKAGE * latest.trial.differenceAt(latest.cell);
      await cutDown(latest.trial.setup, shows);
    }
    const { cell } = latest;
    if (this.#causes.trace(latest)) return undefined;
    expected = Math.min(expected, SHRINKAGE * latest.trial.differenceAt(cell));
    // A suspect that took so many stretches to show may take as many to confirm.
    return this.#confirm(latest, expectation(cell, Math.max(30, screen.stretches)));
  }

  /** An obscure sign may only have been the quickest to show, so a plainer one is given a few more stretches. */
  async #cellToTest({ cell, trial }: Shown): Promise<Cell> {
    for (;;) {
      const akin = [...trial.signs].filter((sign) => areAkin(sign, cell.sign));
      const clearest = clearestIn(trial, akin, this.#contrasts, cell, STRENGTH.toTest);
      if (trial.watches.length >= 5) return clearest ?? cell;
      if (clearest && trial.watches.length > 1 && partsOf(clearest.sign).measure.obscurity < 2) return clearest;
      await trial.play();
    }
  }

  async #confirm({ cell, trial: earlier }: Shown, expectation: Expectation): Promise<Confirmed | undefined> {
    const trial = new Trial(earlier.setup, this.#player);
    this.#tests++;
    const p = await trial.confirm(
      cell,
      ERROR_RATE / (this.#tests * (this.#tests + 1)),
      expectation,
      earlier.scaleAt(cell),
    );
    if (p === undefined) return undefined;
    const others = [...trial.signs].filter((sign) => !areAkin(sign, cell.sign) && partsOf(sign).measure.obscurity <= 1);
    const besides =
      this.#kindOf(cell) === 'arrival'
        ? undefined
        : clearestIn(trial, others, this.#contrasts, cell, STRENGTH.toMention);
    const marksSender =
      this.#kindOf(cell) === 'change' &&
      (await comesOfSending({ cell, trial }, this.#contrasts[cell.contrast], this.#player));
    return { cell, trial, p, besides, marksSender };
  }
}
