import type { Task } from '../../../../node/core/environment.js';
import { RealClock } from '../../../../node/time/real-clock.js';
import { type Transport, socketProblem } from '../../../../node/transports/transport.js';
import { WebSocketTransport } from '../../../../node/transports/websocket/transport.js';
import type { Fault, Poll, PollReply, Start } from './protocol.js';
import { type RoleTransaction, RoleTransactions } from './transactions.js';
import { type Usage, usageOfThisProcess } from './usage.js';

/** Dials under way at once, per process. */
export const DIAL_WIDTH = 24;

/** What hosts and supernode shards have in common: the run's clock, its links and its transactions. */
export class BaseRole implements Task<RoleTransaction> {
  readonly clock = new RealClock();
  readonly transport: Transport = new WebSocketTransport(this.clock);
  transactions = new RoleTransactions();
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
    this.transactions = new RoleTransactions();
    this.clock.offsetMs = offsetMs;
    this.clock.restart(first, tickMs);
    this.transport.probing = true;
    this.transport.lag.drain();
    return usageOfThisProcess();
  }

  poll({ offsetMs, segments, register, stop }: Poll): PollReply {
    const { clock, transactions } = this;
    clock.offsetMs = offsetMs;
    for (const segment of segments) clock.extend(segment);
    for (const registration of register) transactions.register(registration);
    for (let at = 0; at < stop.length; at += 2) {
      const entry = transactions.numbered(stop[at]);
      if (entry && stop[at + 1] <= clock.now()) transactions.forget(entry);
      else if (entry) clock.schedule(stop[at + 1], this, entry, 0);
    }
    return {
      ...transactions.drain(),
      lateness: clock.lateness.drain(),
      lag: this.transport.lag.drain(),
      usage: usageOfThisProcess(),
    };
  }

  /** Stops a transaction here without waiting for the order, by which time a hub could have told thousands. */
  reportedBy(reporter: number, txid: string): void {
    const entry = this.#stopAfter && this.transactions.get(txid);
    if (!entry || !this.#stopAfter || entry.reporters?.has(reporter)) return;
    entry.reporters ??= new Set();
    if (entry.reporters.add(reporter).size !== this.#stopAfter.reports) return;
    this.clock.schedule(this.clock.now() + this.#stopAfter.marginMs, this, entry, 0);
  }

  /** A transaction's stop is due. */
  fire(entry: RoleTransaction): void {
    this.transactions.forget(entry);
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
