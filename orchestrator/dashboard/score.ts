import type { PrepareOptions } from '../estimation/estimator-set.js';
import type { Experiment } from '../experiment/experiment.js';
import type { Case } from '../experiment/trial.js';
import { messageOf } from '../support/errors.js';
import type { Reporter } from '../support/reporter.js';
import { LiveEstimator } from './live-estimator.js';
import type { LiveTransaction } from './live-transaction.js';
import type { PageState } from './page-state.js';
import type { ScoreRow, Selection } from './protocol.js';

/** A batch grows until it is about this much work, so that the score moves while a slow estimator catches up. */
const BATCH_MS = 250;
const MAX_BATCH = 2000;

/** How a transaction's source was chosen: at random, by the presenter, or as that of a wallet's earlier payment. */
export type Origin = 'drawn' | 'clicked' | 'wallet';

export interface ScoreParts {
  readonly selection: Selection;
  readonly reporter: Reporter;
  distorted(): boolean;
  /** Its row has changed. */
  moved(): void;
}

/** One estimator's score on one network. Its row says how many are missing, since the slow ones are less often caught. */
export class Score {
  readonly live: LiveEstimator;
  /** The estimator or the record threw, so there is no score. */
  failed = false;
  readonly #parts: ScoreParts;
  #waiting: { readonly sent: LiveTransaction; readonly origin: Origin }[] = [];
  #batchSize = 1;
  #expected = 0;
  #added = 0;
  #clicked = 0;
  #laterPayments = 0;
  #lost = 0;
  #changed = false;
  #counting: Promise<void> | undefined;

  constructor(live: LiveEstimator, parts: ScoreParts) {
    this.live = live;
    this.#parts = parts;
  }

  get behind(): number {
    return this.failed ? 0 : Math.max(this.#expected, this.#added) - this.live.counted - this.#lost;
  }

  /** A reader that can wait should let it catch up before it adds more. */
  get full(): boolean {
    return this.behind >= this.#batchSize;
  }

  get row(): ScoreRow {
    const row = this.live.row(this.#parts.selection, this.#parts.distorted(), this.#clicked);
    return { ...row, awaited: this.behind, lost: this.#lost, laterPayments: this.#laterPayments };
  }

  /** One more has been sent, and will be added once it is over. */
  expect(): void {
    this.#expected++;
    this.#changed = true;
  }

  /** A wallet counts once, since its later payments are no new draw of a sender. */
  add(sent: LiveTransaction, origin: Origin = 'drawn'): void {
    this.#changed = true;
    if (origin === 'wallet') this.#laterPayments++;
    else if (!this.failed) {
      this.#added++;
      this.#waiting.push({ sent, origin });
    }
  }

  /** Counts all that can be counted by now. It never rejects. */
  catchUp(): Promise<void> {
    this.#counting ??= this.#count();
    return this.#counting;
  }

  fail(error: unknown): void {
    [this.failed, this.#waiting] = [true, []];
    this.#parts.reporter.notice(`${this.live.name} has no score: ${messageOf(error)}`);
    this.#parts.moved();
  }

  async #count(): Promise<void> {
    const { reporter, moved } = this.#parts;
    // `catchUp` must have its promise before this can end.
    await undefined;
    try {
      for (let batch = this.#take(); batch.length > 0 && !reporter.signal.aborted; batch = this.#take()) {
        const startMs = performance.now();
        await this.live.count(batch);
        if (batch.length === this.#batchSize && performance.now() - startMs < BATCH_MS)
          this.#batchSize = Math.min(MAX_BATCH, 2 * this.#batchSize);
        this.#clicked += batch.filter(({ origin }) => origin === 'clicked').length;
        this.#changed = false;
        moved();
      }
    } catch (error) {
      this.fail(error);
    }
    if (this.#changed) moved();
    this.#changed = false;
    this.#counting = undefined;
  }

  #take(): (Case & { readonly origin: Origin })[] {
    const batch: (Case & { readonly origin: Origin })[] = [];
    for (const one of this.#waiting.splice(0)) {
      const mayTake = batch.length < this.#batchSize;
      const found = mayTake && one.sent.evidenceFor(this.live);
      if (found) batch.push({ ...found, origin: one.origin });
      else if (!mayTake || one.sent.underWay) this.#waiting.push(one);
      else {
        this.#lost++;
        this.#changed = true;
      }
    }
    return batch;
  }
}

/** The score of every selection that has been tried. */
export class Scoreboard {
  readonly #pageState: PageState;
  readonly #reporter: Reporter;
  readonly #scores: Score[] = [];
  #current: readonly Score[] = [];

  constructor(pageState: PageState, reporter: Reporter) {
    this.#pageState = pageState;
    this.#reporter = reporter;
  }

  /** Those with a transaction, and the current ones. */
  get rows(): ScoreRow[] {
    return this.#scores
      .filter((score) => !score.failed && (score.live.counted > 0 || this.#current.includes(score)))
      .map(({ row }) => row);
  }

  /** Prepares the selection's estimator. Without `distorted`, its row follows the page's own timing. */
  async open(
    experiment: Experiment,
    selection: Selection,
    {
      distorted = () => this.#pageState.state.fidelity?.verdict === 'distorted',
      ...options
    }: PrepareOptions & Partial<Pick<ScoreParts, 'distorted'>> = {},
  ): Promise<Score> {
    const reporter = this.#reporter;
    const live = await LiveEstimator.prepare(experiment, selection.estimator, reporter, options);
    const score = new Score(live, { selection, reporter, distorted, moved: () => this.show() });
    this.#scores.push(score);
    return score;
  }

  show(current = this.#current): void {
    this.#current = current;
    this.#pageState.score(this.rows);
  }
}
