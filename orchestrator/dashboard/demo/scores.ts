import type { Case } from '../../experiment/trial.js';
import { messageOf } from '../../support/errors.js';
import type { Reporter } from '../../support/reporter.js';
import { LiveEstimator } from '../live-estimator.js';
import type { LiveTransaction } from '../live-transaction.js';
import type { ScoreRow, Selection } from '../protocol.js';
import type { Variant } from './menu.js';
import type { Round } from './round.js';

/** Few enough that the score moves while a slow estimator catches up. */
const BATCH = 16;

interface Sent {
  readonly sent: LiveTransaction;
  readonly round: Round;
  /** The presenter chose its source. */
  readonly clicked: boolean;
}

/** One estimator's score on one network. Its row says how many are missing, since the slow ones are less often caught. */
export class Score {
  readonly live: LiveEstimator;
  /** Shared by every estimator of this network. */
  readonly sent: Sent[];
  readonly #selection: Selection;
  readonly #rounds = new Set<Round>();
  #next = 0;
  #awaited: Sent[] = [];
  #clicked = 0;
  #lost = 0;
  #counting = false;

  constructor(live: LiveEstimator, selection: Selection, sent: Sent[]) {
    this.live = live;
    this.#selection = selection;
    this.sent = sent;
  }

  get behind(): number {
    return this.sent.length - this.live.counted - this.#lost;
  }

  get row(): ScoreRow {
    const distorted = [...this.#rounds].some((round) => round.facts?.fidelity.verdict === 'distorted');
    return { ...this.live.row(this.#selection, distorted, this.#clicked), awaited: this.behind, lost: this.#lost };
  }

  /** Counts all that can be counted by now, with a call to `moved` after each batch. */
  catchUp(reporter: Reporter, moved: () => void): void {
    if (this.#counting) return;
    const count = async (): Promise<void> => {
      this.#counting = true;
      const [taken, lost] = [this.#next, this.#lost];
      try {
        for (let batch = this.#take(); batch.length > 0 && !reporter.signal.aborted; batch = this.#take()) {
          await this.live.count(batch);
          this.#clicked += batch.filter(({ clicked }) => clicked).length;
          moved();
        }
        if (this.#next !== taken || this.#lost !== lost) moved();
      } finally {
        this.#counting = false;
      }
    };
    count().catch((error) => reporter.notice(messageOf(error)));
  }

  #take(): (Case & { readonly clicked: boolean })[] {
    const batch: (Case & { readonly clicked: boolean })[] = [];
    const waiting = [...this.#awaited, ...this.sent.slice(this.#next)];
    [this.#awaited, this.#next] = [[], this.sent.length];
    for (const one of waiting) {
      const found = batch.length < BATCH && one.sent.evidenceFor(this.live);
      if (found) {
        batch.push({ ...found, clicked: one.clicked });
        this.#rounds.add(one.round);
      } else if (found === false || one.sent.underWay) this.#awaited.push(one);
      else this.#lost++;
    }
    return batch;
  }
}

/** The score of every selection that has been tried. An estimator chosen later scores the earlier transactions too. */
export class DemoScores {
  readonly #networks = new Map<Variant, { readonly sent: Sent[]; readonly scores: Map<string, Score> }>();

  async scoreFor(variant: Variant, selection: Selection, reporter: Reporter): Promise<Score> {
    const { estimator } = selection;
    const network = this.#networks.get(variant) ?? { sent: [], scores: new Map<string, Score>() };
    const score =
      network.scores.get(estimator) ??
      new Score(await LiveEstimator.prepare(variant.experiment, estimator, reporter), selection, network.sent);
    network.scores.set(estimator, score);
    this.#networks.set(variant, network);
    return score;
  }

  /** Those with a transaction, and the `current` ones. */
  rows(current: readonly Score[]): ScoreRow[] {
    return [...this.#networks.values()]
      .flatMap(({ scores }) => [...scores.values()])
      .filter((score) => score.live.counted > 0 || current.includes(score))
      .map(({ row }) => row);
  }
}
