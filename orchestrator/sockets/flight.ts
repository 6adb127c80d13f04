import { WAITS_WITHOUT_RECEIPT } from '../experiment/churn.js';
import type { Broadcast } from '../experiment/draws.js';
import type { Design } from '../experiment/experiment.js';
import { Tally } from '../experiment/tally.js';
import type { Trial } from '../experiment/trial.js';
import type { LiveEvent } from './live.js';

/** One transaction on sockets, as the polls show it. Times are on the run's policy clock. */
export class Flight {
  readonly tally: Tally;
  readonly plannedMs: number;
  readonly done: (trial: Trial | undefined) => void;
  /** The time at which the roles were told to forget it. */
  toldStopMs = Number.POSITIVE_INFINITY;
  readonly #design: Design;
  readonly #events: LiveEvent[] | undefined;
  #announced = false;
  #travelling = 0;
  #busyHosts = 0;
  #stirred = false;
  #lastTrafficMs = 0;
  #lastReceiptMs = 0;

  constructor(design: Design, broadcast: Broadcast, plannedMs: number, watched: boolean, done: Flight['done']) {
    this.tally = new Tally(design, broadcast);
    this.plannedMs = plannedMs;
    this.done = done;
    this.#design = design;
    this.#events = watched ? [] : undefined;
  }

  receipt(node: number, from: number, timeMs: number, stem: boolean): void {
    this.tally.receipt(node, from, timeMs, stem);
    this.#lastReceiptMs = Math.max(this.#lastReceiptMs, timeMs);
    this.#events?.push({ kind: 'hop', tx: this.tally.broadcast.tx, node, from, timeMs, stem });
  }

  report(node: number, spy: number, timeMs: number): void {
    this.tally.report(node, spy, timeMs);
    this.#events?.push({ kind: 'report', tx: this.tally.broadcast.tx, node, spy, timeMs });
  }

  traffic(balance: number, messages: number, bytes: number, busyHosts: number): void {
    this.#travelling += balance;
    this.#busyHosts += busyHosts;
    this.tally.messages += messages;
    this.tally.bytes += bytes;
    this.#stirred = true;
  }

  /** News can overtake that of the start, from which its times count, so it is held until then. */
  takeEvents(): LiveEvent[] {
    const { startMs, stopMs, broadcast } = this.tally;
    if (!this.#events || Number.isNaN(startMs)) return [];
    const { tx, source, spies, transaction } = broadcast;
    const events: LiveEvent[] = this.#announced ? [] : [{ kind: 'start', tx, source, txid: transaction.txid, spies }];
    this.#announced = true;
    for (const event of this.#events.splice(0)) {
      if (event.kind !== 'start' && event.timeMs <= stopMs)
        events.push({ ...event, timeMs: Math.max(0, event.timeMs - startMs) });
    }
    return events;
  }

  /** Called once a round of polls has ended. Returns the trial if the transaction is over. */
  settle(
    round: { readonly beganMs: number; readonly endedMs: number },
    reachable: (source: number) => number,
  ): Trial | undefined {
    const { tally } = this;
    const stirred = this.#stirred;
    this.#stirred = false;
    if (stirred) this.#lastTrafficMs = round.endedMs;
    if (Number.isNaN(tally.startMs)) return undefined;
    // Polls reach the roles at different moments. Counts that balance prove nothing until a whole round leaves them so.
    const silent = !stirred && this.#travelling === 0;
    const ended = silent && this.#busyHosts === 0;
    const stopped = round.beganMs > tally.stopMs;
    const abandoned = !ended && !stopped && this.#isOverdue(round.beganMs, silent);
    if (!ended && !stopped && !abandoned) return undefined;
    // Relay runs on until the order to stop arrives, so the traffic up to the stop is not known.
    if (this.#lastTrafficMs > tally.stopMs) tally.messages = tally.bytes = Number.NaN;
    return tally.finish(reachable(tally.broadcast.source), abandoned);
  }

  #isOverdue(nowMs: number, silent: boolean): boolean {
    const { timing, churn } = this.#design.setup;
    if (churn && nowMs > this.#lastReceiptMs + WAITS_WITHOUT_RECEIPT * timing.longestWaitMs) return true;
    return silent && nowMs > this.#lastTrafficMs + timing.longestWaitMs;
  }
}
