import { setTimeout as sleep } from 'node:timers/promises';
import type { Broadcast } from '../../experiment/draws.js';
import type { LiveEvent, Trial } from '../../experiment/trial.js';
import { type SocketNetwork, startNetwork } from '../../runtimes/sockets/network.js';
import type { SocketOptions } from '../../runtimes/sockets/placement.js';
import { ProcessLauncher } from '../../runtimes/sockets/processes/launcher.js';
import type { Reporter } from '../../support/reporter.js';
import { counted } from '../../support/wording.js';
import type { LiveEstimator } from '../live-estimator.js';
import { LiveTransaction } from '../live-transaction.js';
import type { PageState } from '../page-state.js';
import { answerOf, endingOf, walletOf } from '../playback.js';
import { PACES, WALLET_PAYMENTS } from '../protocol.js';
import type { Round } from './round.js';
import type { Score } from './scores.js';

/** A change of the network waits no longer than this for the answers that are due. */
const MOST_WAIT_MS = 20_000;
const WAIT_STEP_MS = 50;

export interface SideParts {
  readonly pageState: PageState;
  readonly reporter: Reporter;
  readonly fail: (error: unknown) => void;
  /** A score has changed. */
  readonly scored: () => void;
}

interface Staged {
  readonly id: number;
  readonly sent: LiveTransaction;
  answeredBy?: LiveEstimator;
  /** The further payments of its wallet, and those of them that are over, in the order in which they ended. */
  readonly payments: LiveTransaction[];
  readonly paid: Trial[];
}

/** One policy on a live network of its own. The stage has one side, or two. */
export class Side {
  readonly #place: number;
  readonly #parts: SideParts;
  #network!: SocketNetwork;
  #round: Round;
  #score: Score;
  /** In the order sent. `record` takes a transaction's trial, or nothing if it is lost. */
  readonly #underWay = new Map<number, { sent: LiveTransaction; record: (trial: Trial | undefined) => void }>();
  #staged: Staged | undefined;

  /** `place` is 0 on the left. */
  static async start(
    place: number,
    round: Round,
    score: Score,
    options: SocketOptions,
    parts: SideParts,
  ): Promise<Side> {
    const side = new Side(place, round, score, parts);
    const whole = { ...options, speed: side.speed, onEvents: (events: readonly LiveEvent[]) => side.#hear(events) };
    side.#network = await startNetwork(round.experiment, new ProcessLauncher(), whole, parts.reporter);
    side.#network.failure.catch(parts.fail);
    side.keepPace();
    return side;
  }

  private constructor(place: number, round: Round, score: Score, parts: SideParts) {
    this.#place = place;
    this.#round = round;
    this.#score = score;
    this.#parts = parts;
  }

  get round(): Round {
    return this.#round;
  }

  get score(): Score {
    return this.#score;
  }

  get network(): SocketNetwork {
    return this.#network;
  }

  /** Policy seconds per wall second. */
  get speed(): number {
    return this.#round.variant.speed * PACES[this.#parts.pageState.state.pace];
  }

  /** Sent and not yet both over and scored. */
  get pending(): number {
    return Math.max(this.#underWay.size, this.#score.behind);
  }

  keepPace(): void {
    this.#network.setSpeed(this.speed);
  }

  /** Goes on with another estimator, which catches up on the stage and on the score. */
  use(score: Score): void {
    this.#score = score;
    this.#advance();
    this.#showWallet().catch(this.#parts.fail);
  }

  /** `stageId` is given for a transaction that is on stage, and again for each further payment of its wallet. */
  send(broadcast: Broadcast, clicked: boolean, stageId: number | undefined): void {
    const [round, sent] = [this.#round, new LiveTransaction()];
    if (stageId === this.#staged?.id) this.#staged?.payments.push(sent);
    else if (stageId !== undefined) this.#staged = { id: stageId, sent, payments: [], paid: [] };
    this.#score.sent.push({ sent, round, clicked });
    round.record(new Promise((record) => this.#underWay.set(broadcast.tx, { sent, record })), clicked);
    const end = (trial: Trial | undefined): void => {
      if (!trial || !sent.underWay) return;
      sent.end(trial);
      this.#underWay.get(broadcast.tx)?.record(trial);
      this.#underWay.delete(broadcast.tx);
      if (this.#staged?.sent === sent) {
        this.#parts.pageState.revise(this.#staged.id, this.#place, endingOf(round.experiment, trial, trial.spread));
      }
      if (this.#staged?.payments.includes(sent)) this.#staged.paid.push(trial);
      if (stageId !== undefined) this.#showWallet().catch(this.#parts.fail);
      this.#advance();
    };
    this.#network.broadcast(broadcast).then(end).catch(this.#parts.fail);
  }

  /** Waits until `finish` would lose no transaction. */
  async settle(): Promise<void> {
    const untilMs = performance.now() + MOST_WAIT_MS;
    const waiting = (): boolean => [...this.#underWay.values()].some(({ sent }) => !this.#mayStop(sent));
    while (waiting() && performance.now() < untilMs && !this.#parts.reporter.signal.aborted) await sleep(WAIT_STEP_MS);
  }

  /** Stops what is under way, and closes the round's record. */
  async finish(problem?: string): Promise<void> {
    const round = this.#round;
    const lost = [...this.#underWay.values()].filter(({ sent }) => !this.#mayStop(sent)).length;
    if (lost > 0) {
      this.#parts.reporter.notice(
        `A network was stopped with ${counted(lost, 'transaction')} unfinished. Its record ends before the first of them.`,
      );
    }
    for (const { sent, record } of this.#underWay.values()) {
      const keep = this.#mayStop(sent);
      const trial = sent.stop();
      round.stoppedEarly ||= keep;
      record(keep ? trial : undefined);
    }
    this.#underWay.clear();
    this.#staged = undefined;
    this.#advance();
    await round.finish(problem);
  }

  /** After `finish`: starts the nodes afresh for another round. */
  async change(round: Round, score: Score): Promise<void> {
    [this.#round, this.#score] = [round, score];
    // Before the change, so that the new nodes never run at the old speed.
    this.keepPace();
    await this.#network.reconfigure(round.experiment);
  }

  /** Where relay runs to its end the record gives delivery, which a transaction that was stopped would falsify. */
  #mayStop(sent: LiveTransaction): boolean {
    return this.#round.experiment.setup.until.kind !== 'end' && sent.evidenceFor(this.#score.live) !== undefined;
  }

  #hear(events: readonly LiveEvent[]): void {
    if (this.#staged) this.#parts.pageState.extend(this.#place, events);
    for (const event of events) {
      const sent = this.#underWay.get(event.tx)?.sent;
      if (sent && event.kind === 'progress') sent.soFar = event.soFar;
    }
    this.#advance();
  }

  #advance(): void {
    const { reporter, scored, fail } = this.#parts;
    this.#answer().catch(fail);
    this.#score.catchUp(reporter, scored);
  }

  /** A payment counts once it is over, since every report of it adds to the wallet's evidence. */
  async #showWallet(): Promise<void> {
    const [staged, { live }] = [this.#staged, this.#score];
    const first = staged?.paid.length && !staged.sent.underWay && staged.sent.evidenceFor(live);
    if (!first) return;
    const cases = [first, ...staged.paid];
    const wallet = await walletOf(live, WALLET_PAYMENTS, cases);
    if (live === this.#score.live && cases.length > staged.paid.length)
      this.#parts.pageState.revise(staged.id, this.#place, { wallet });
  }

  async #answer(): Promise<void> {
    const [staged, { live }] = [this.#staged, this.#score];
    const found = staged?.answeredBy !== live && staged?.sent.evidenceFor(live);
    if (!staged || !found) return;
    staged.answeredBy = live;
    const answer = await answerOf(live, found);
    if (live === this.#score.live) this.#parts.pageState.revise(staged.id, this.#place, answer);
  }
}
