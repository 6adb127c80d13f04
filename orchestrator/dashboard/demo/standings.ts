import type { Trial } from '../../experiment/trial.js';
import type { Reporter } from '../../reporter.js';
import { rowOf } from '../describe.js';
import { Judge } from '../judge.js';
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
  readonly judges: Map<string, Judge>;
}

/** The score of every setting that has been tried. An estimator chosen later scores the earlier transactions too. */
export class Standings {
  readonly #entries = new Map<Variant, Entry>();
  #counting: Promise<void> = Promise.resolve();

  async judgeFor(variant: Variant, choice: Choice, estimator: string, reporter: Reporter): Promise<Judge> {
    const entry = this.#entries.get(variant) ?? {
      choice,
      trials: [],
      clicked: [],
      rounds: new Set(),
      judges: new Map(),
    };
    const judge = entry.judges.get(estimator) ?? (await Judge.prepare(variant.experiment, estimator, reporter));
    entry.judges.set(estimator, judge);
    this.#entries.set(variant, entry);
    return judge;
  }

  add(round: Round, { sighting, truth }: Trial, clicked: boolean): void {
    const entry = this.#entries.get(round.variant) as Entry;
    entry.trials.push({ sighting, truth });
    entry.clicked.push((entry.clicked.at(-1) ?? 0) + Number(clicked));
    entry.rounds.add(round);
  }

  /** Has the judge count all that it has not, with a call to `moved` after each batch. */
  catchUp(variant: Variant, judge: Judge, signal: AbortSignal, moved: () => void): Promise<void> {
    const { trials } = this.#entries.get(variant) as Entry;
    const done = this.#counting.then(async () => {
      while (judge.counted < trials.length && !signal.aborted) {
        await judge.count(trials.slice(judge.counted, judge.counted + BATCH));
        moved();
      }
    });
    this.#counting = done.catch(() => {});
    return done;
  }

  /** Those with a transaction, and that of the `current` judge. */
  rows(current: Judge | undefined): ScoreRow[] {
    return [...this.#entries.values()].flatMap(({ choice, judges, rounds, clicked }) => {
      const distorted = [...rounds].some((round) => round.facts?.fidelity.verdict === 'distorted');
      return [...judges.values()]
        .filter((judge) => judge.counted > 0 || judge === current)
        .map((judge) =>
          rowOf({ ...choice, estimator: judge.name }, judge.summary(), distorted, clicked[judge.counted - 1]),
        );
    });
  }
}
