import type { Trial } from '../../experiment/trial.js';
import { oneAtATime } from '../../support/async.js';
import type { Reporter } from '../../support/reporter.js';
import { LiveEstimator } from '../live-estimator.js';
import type { ScoreRow } from '../protocol.js';
import type { Choice, Variant } from './menu.js';
import type { Round } from './round.js';

/** Few enough that the score moves while a slow estimator catches up. */
const BATCH = 16;

interface Entry {
  readonly choice: Choice;
  readonly trials: Trial[];
  /** How many of the first `i + 1` trials had a source that was clicked. */
  readonly clicked: number[];
  readonly rounds: Set<Round>;
  readonly prepared: Map<string, LiveEstimator>;
}

/** The score of every selection that has been tried. An estimator chosen later scores the earlier transactions too. */
export class DemoScores {
  readonly #entries = new Map<Variant, Entry>();
  readonly #inTurn = oneAtATime();

  async estimatorFor(variant: Variant, choice: Choice, estimator: string, reporter: Reporter): Promise<LiveEstimator> {
    const entry = this.#entries.get(variant) ?? {
      choice,
      trials: [],
      clicked: [],
      rounds: new Set(),
      prepared: new Map(),
    };
    const live =
      entry.prepared.get(estimator) ?? (await LiveEstimator.prepare(variant.experiment, estimator, reporter));
    entry.prepared.set(estimator, live);
    this.#entries.set(variant, entry);
    return live;
  }

  add(round: Round, { sighting, truth }: Trial, clicked: boolean): void {
    const entry = this.#entries.get(round.variant) as Entry;
    entry.trials.push({ sighting, truth });
    entry.clicked.push((entry.clicked.at(-1) ?? 0) + Number(clicked));
    entry.rounds.add(round);
  }

  /** Has the estimator count all that it has not, with a call to `moved` after each batch. */
  catchUp(variant: Variant, live: LiveEstimator, signal: AbortSignal, moved: () => void): Promise<void> {
    const { trials } = this.#entries.get(variant) as Entry;
    return this.#inTurn(async () => {
      while (live.counted < trials.length && !signal.aborted) {
        await live.count(trials.slice(live.counted, live.counted + BATCH));
        moved();
      }
    });
  }

  /** Those with a transaction, and that of the `current` estimator. */
  rows(current: LiveEstimator | undefined): ScoreRow[] {
    return [...this.#entries.values()].flatMap(({ choice, prepared, rounds, clicked }) => {
      const distorted = [...rounds].some((round) => round.facts?.fidelity.verdict === 'distorted');
      return [...prepared.values()]
        .filter((live) => live.counted > 0 || live === current)
        .map((live) => live.row({ ...choice, estimator: live.name }, distorted, clicked[live.counted - 1]));
    });
  }
}
