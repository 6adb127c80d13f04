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

/**
 * One estimator's score on one network. It counts transactions in the order sent, since those that are answered
 * soonest are more often caught.
 */
export class Score {
  readonly live: LiveEstimator;
  /** Shared by every estimator of this network. */
  readonly sent: Sent[];
  readonly #selection: Selection;
  readonly #rounds = new Set<Round>();
  #next = 0;
  #clicked = 0;
  /** A transaction of this round was stopped too soon for this estimator. The quick ones after it are no fair sample. */
  #spoilt: Round | undefined;
  #counting = false;

  constructor(live: LiveEstimator, selection: Selection, sent: Sent[]) {
    this.live = live;
    this.#selection = selection;
    this.sent = sent;
  }

  get behind(): number {
    return this.sent.length - this.#next;
  }

  get row(): ScoreRow {
    const distorted = [...this.#rounds].some((round) => round.facts?.fidelity.verdict === 'distorted');
    return this.live.row(this.#selection, distorted, this.#clicked);
  }

  /** Counts all that can be counted by now, with a call to `moved` after each batch. */
  catchUp(reporter: Reporter, moved: () => void): void {
    if (this.#counting) return;
    const count = async (): Promise<void> => {
      this.#counting = true;
      try {
        for (let batch = this.#take(); batch.length > 0 && !reporter.signal.aborted; batch = this.#take()) {
          await this.live.count(batch);
          this.#clicked += batch.filter(({ clicked }) => clicked).length;
          moved();
        }
      } finally {
        this.#counting = false;
      }
    };
    count().catch((error) => reporter.notice(messageOf(error)));
  }

  #take(): (Case & { readonly clicked: boolean })[] {
    const batch = [];
    for (; this.behind > 0 && batch.length < BATCH; this.#next++) {
      const { sent, round, clicked } = this.sent[this.#next];
      if (round === this.#spoilt) continue;
      const found = sent.evidenceFor(this.live);
      if (found) {
        batch.push({ ...found, clicked });
        this.#rounds.add(round);
      } else if (sent.underWay) break;
      else this.#spoilt = round;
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
