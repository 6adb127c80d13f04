import type { Task } from '../../node/core/environment.js';
import { RealClock } from '../../node/host/real-clock.js';
import { Transport } from '../../node/host/socket-link.js';
import { socketProblem } from '../../node/host/sockets.js';
import { type Entry, Ledger } from './ledger.js';
import type { Fault, Poll, PollReply, Start } from './protocol.js';
import { type Usage, usageOfThisProcess } from './usage.js';

/** Dials under way at once, per process. */
export const DIAL_WIDTH = 24;

/** What hosts and supernode shards have in common: the run's clock, its links and its ledger. */
export class BaseRole implements Task<Entry> {
  readonly clock = new RealClock();
  readonly transport = new Transport(this.clock);
  ledger = new Ledger();
  readonly #onFault: (fault: Fault) => void;
  #stopAfter: Start['stopAfter'];

  constructor(onFault: (fault: Fault) => void) {
    this.#onFault = onFault;
  }

  ping(): null {
    return null;
  }

  start({ first, offsetMs, tickMs, stopAfter }: Start): Usage {
    this.#stopAfter = stopAfter;
    this.ledger = new Ledger();
    this.clock.offsetMs = offsetMs;
    this.clock.restart(first, tickMs);
    this.transport.probing = true;
    this.transport.lag.drain();
    return usageOfThisProcess();
  }

  poll({ offsetMs, segments, register, stop }: Poll): PollReply {
    const { clock, ledger } = this;
    clock.offsetMs = offsetMs;
    for (const segment of segments) clock.extend(segment);
    for (const registration of register) ledger.register(registration);
    for (let at = 0; at < stop.length; at += 2) {
      const entry = ledger.numbered(stop[at]);
      if (entry && stop[at + 1] <= clock.now()) ledger.forget(entry);
      else if (entry) clock.schedule(stop[at + 1], this, entry, 0);
    }
    return {
      ...ledger.drain(),
      lateness: clock.lateness.drain(),
      lag: this.transport.lag.drain(),
      usage: usageOfThisProcess(),
    };
  }

  /** Stops a transaction here without waiting for the order, by which time a hub could have told thousands. */
  reportedBy(reporter: number, txid: string): void {
    const entry = this.#stopAfter && this.ledger.get(txid);
    if (!entry || !this.#stopAfter || entry.reporters?.has(reporter)) return;
    entry.reporters ??= new Set();
    if (entry.reporters.add(reporter).size !== this.#stopAfter.reports) return;
    this.clock.schedule(this.clock.now() + this.#stopAfter.marginMs, this, entry, 0);
  }

  /** A transaction's stop is due. */
  fire(entry: Entry): void {
    this.ledger.forget(entry);
  }

  /** A run with a link missing would measure another graph. */
  linkLost(reason: string): void {
    this.#onFault({ name: 'RunError', message: `lost a link (${reason}).`, secondary: true });
  }
}

export function dialFailure(error: unknown): never {
  const fault: Fault = { name: 'RunError', message: `could not open a link. ${socketProblem(error)}`, secondary: true };
  throw Object.assign(new Error(), fault);
}
