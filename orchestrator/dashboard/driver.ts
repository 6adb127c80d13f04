import type { Case, Hop, LiveEvent } from '../experiment/trial.js';
import type { LiveEstimator } from './live-estimator.js';
import { LiveTransaction } from './live-transaction.js';
import type { PageState } from './page-state.js';
import { answerOf, endingOf, requestsOf, walletOf } from './playback.js';
import type { Playback } from './protocol.js';
import type { Score } from './score.js';

type Ended = Case & { readonly spread?: readonly Hop[] };

/** A live network gives all of these, and a record only the ends. */
export type PageEvent = LiveEvent | { readonly kind: 'end'; readonly tx: number; readonly trial: Ended };

export const endOf = (trial: Ended): PageEvent => ({ kind: 'end', tx: trial.sighting.tx, trial });

interface Staged {
  readonly id: number;
  /** The transaction on stage, and then any further payments of its wallet, in the order sent. */
  readonly payments: LiveTransaction[];
  /** What the estimator has been asked so far. */
  asked?: { readonly live: LiveEstimator; answer: boolean; payments: number };
}

/** Turns a stream of events into one side of the stage and its score, for the demo, a watched run and a replay. */
export class Driver {
  readonly #pageState: PageState;
  readonly #side: number;
  readonly #underWay = new Map<number, LiveTransaction>();
  #score: Score;
  #staged: Staged | undefined;

  /** `side` is 0 on the left. */
  constructor(pageState: PageState, score: Score, side = 0) {
    this.#pageState = pageState;
    this.#score = score;
    this.#side = side;
  }

  get score(): Score {
    return this.#score;
  }

  /** `stageId` is given for a transaction that is on stage, and again for each further payment of its wallet. */
  follow(tx: number, stageId?: number): LiveTransaction {
    const sent = new LiveTransaction();
    this.#underWay.set(tx, sent);
    if (stageId === this.#staged?.id) this.#staged?.payments.push(sent);
    else if (stageId !== undefined) this.#staged = { id: stageId, payments: [sent] };
    return sent;
  }

  /** Goes on with another estimator, which catches up on the stage and on the score. */
  use(score: Score): Promise<void> {
    this.#score = score;
    return this.hear([]);
  }

  /** Resolves once the stage has the estimator's answers to these events. The score catches up in its own time. */
  async hear(events: readonly PageEvent[]): Promise<void> {
    const live = events.filter((event) => event.kind !== 'end');
    if (this.#staged) this.#pageState.extend(this.#side, live);
    for (const event of events) {
      const sent = this.#underWay.get(event.tx);
      if (!sent?.underWay) continue;
      if (event.kind === 'progress') sent.soFar = event.soFar;
      if (event.kind === 'end') {
        sent.end(event.trial);
        this.#underWay.delete(event.tx);
      }
      if (sent === this.#staged?.payments[0]) this.#tell(this.#staged, event);
    }
    void this.#score.catchUp();
    if (this.#staged) await this.#answer(this.#staged);
  }

  /** The network has stopped, and the next one numbers its transactions from 0. */
  forget(): void {
    this.#underWay.clear();
    this.#staged = undefined;
    void this.#score.catchUp();
  }

  #playbackOf({ id }: Staged): Playback | undefined {
    return this.#pageState.isOnStage(id) ? this.#pageState.playbacks[this.#side] : undefined;
  }

  #tell(staged: Staged, event: PageEvent): void {
    const playback = this.#playbackOf(staged);
    if (!playback) return;
    if (event.kind === 'end') {
      const { trial } = event;
      // A record keeps only the first transactions' spreads. Others may have been seen as they happened.
      const seen = playback.secret?.hops?.filter(({ timeMs }) => timeMs <= trial.sighting.untilMs);
      const hops = trial.spread ?? (seen?.length ? seen : undefined);
      this.#pageState.revise(staged.id, this.#side, endingOf(this.#score.live.set.experiment, trial, hops));
    } else if (event.kind === 'progress' && playback.adversary.acts) {
      const requests = requestsOf(event.soFar().sighting);
      if (requests.length > playback.requests.length) this.#pageState.revise(staged.id, this.#side, { requests });
    }
  }

  async #answer(staged: Staged): Promise<void> {
    const [playback, { live }] = [this.#playbackOf(staged), this.#score];
    if (!playback) return;
    const revise = (change: Partial<Playback>): void => {
      if (live === this.#score.live) this.#pageState.revise(staged.id, this.#side, change);
    };
    if (staged.asked?.live !== live) {
      staged.asked = { live, answer: false, payments: 0 };
      revise({ reportsNeeded: Number.isFinite(live.reportsNeeded) ? live.reportsNeeded : undefined });
    }
    const { asked, payments } = staged;
    const found = !asked.answer && payments[0].evidenceFor(live);
    if (found) {
      asked.answer = true;
      revise(await answerOf(live, found));
    }
    // Every report of a payment adds to the wallet's evidence, so it counts once it and those before it are over.
    const unfinished = payments.findIndex(({ underWay }) => underWay);
    const count = unfinished < 0 ? payments.length : unfinished;
    if (!playback.wallet || count <= asked.payments) return;
    asked.payments = count;
    const cases = payments.slice(0, count).flatMap((sent) => sent.evidenceFor(live) ?? []);
    const wallet = await walletOf(live, playback.wallet.size, cases);
    if (asked.payments === count) revise({ wallet });
  }
}
