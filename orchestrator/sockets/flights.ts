import type { Timeline } from '../../node/host/timeline.js';
import type { Broadcast } from '../experiment/draws.js';
import type { Experiment } from '../experiment/experiment.js';
import { reachableCounter } from '../experiment/reach.js';
import type { Trial } from '../experiment/trial.js';
import type { News, Poll } from '../roles/protocol.js';
import { Flight } from './flight.js';
import type { SocketOptions } from './live.js';
import { type Plan, populationOf } from './plan.js';

type Orders = Pick<Poll, 'register' | 'launch' | 'stop'>;

/** Every transaction in flight: what the roles must be told of them, and what the roles' news adds to them. */
export class Flights {
  readonly #experiment: Experiment;
  readonly #plan: Plan;
  readonly #onEvents: SocketOptions['onEvents'];
  readonly #reachable: (source: number) => number;
  readonly #all = new Map<number, Flight>();
  #unregistered: Flight[] = [];
  #unlaunched: Flight[] = [];
  #stops: number[] = [];

  constructor(experiment: Experiment, plan: Plan, onEvents: SocketOptions['onEvents']) {
    this.#experiment = experiment;
    this.#plan = plan;
    this.#onEvents = onEvents;
    this.#reachable = reachableCounter(populationOf(experiment));
  }

  get size(): number {
    return this.#all.size;
  }

  get plannedTimesMs(): number[] {
    return Array.from(this.#all.values(), ({ plannedMs }) => plannedMs);
  }

  add(broadcast: Broadcast, atMs: number, done: Flight['done']): void {
    const flight = new Flight(this.#experiment, broadcast, atMs, this.#onEvents !== undefined, done);
    this.#all.set(broadcast.tx, flight);
    this.#unregistered.push(flight);
  }

  /** Per role, its orders for the next round. A transaction is launched one round after every role has heard of it. */
  takeOrders(): (role: number) => Orders {
    const [registering, launching, stop] = [this.#unregistered, this.#unlaunched, this.#stops];
    [this.#unregistered, this.#unlaunched, this.#stops] = [[], registering, []];
    const { hostOf } = this.#plan;
    const { churn } = this.#experiment.setup;
    return (role) => ({
      stop,
      register: registering.map(({ plannedMs, tally: { broadcast } }) => ({
        tx: broadcast.tx,
        txid: broadcast.transaction.txid,
        spies: broadcast.spies && [...broadcast.spies.filter((spy) => hostOf[spy] === role)],
        wake: churn && role < this.#plan.hosts ? { node: broadcast.source, atMs: plannedMs } : undefined,
      })),
      launch: launching
        .filter(({ tally }) => hostOf[tally.broadcast.source] === role)
        .map(({ plannedMs, tally: { broadcast } }) => ({
          source: broadcast.source,
          hex: Buffer.from(broadcast.transaction.raw).toString('hex'),
          atMs: plannedMs,
        })),
    });
  }

  apply({ starts, receipts, reports, traffic }: News, timeline: Timeline): void {
    const all = this.#all;
    for (let at = 0; at < starts.length; at += 2) {
      const flight = all.get(starts[at]);
      if (flight) flight.tally.startMs = timeline.policyAt(starts[at + 1]);
    }
    for (let at = 0; at < receipts.length; at += 5) {
      all
        .get(receipts[at])
        ?.receipt(receipts[at + 1], receipts[at + 2], timeline.policyAt(receipts[at + 3]), receipts[at + 4] === 1);
    }
    for (let at = 0; at < reports.length; at += 4) {
      all.get(reports[at])?.report(reports[at + 1], reports[at + 2], timeline.policyAt(reports[at + 3]));
    }
    for (let at = 0; at < traffic.length; at += 5) {
      all.get(traffic[at])?.traffic(traffic[at + 1], traffic[at + 2], traffic[at + 3], traffic[at + 4]);
    }
  }

  /** Ends a round whose news has all been applied. `inspect` sees each finished trial before its sender does. */
  settle(round: Parameters<Flight['settle']>[0], inspect: (trial: Trial) => void): void {
    const events = this.#onEvents ? [...this.#all.values()].flatMap((flight) => flight.takeEvents()) : [];
    if (events.length > 0) this.#onEvents?.(events);
    for (const [tx, flight] of this.#all) {
      const trial = flight.settle(round, this.#reachable);
      const stopMs = trial ? 0 : flight.tally.stopMs;
      if (flight.toldStopMs === Number.POSITIVE_INFINITY && stopMs < flight.toldStopMs) {
        flight.toldStopMs = stopMs;
        this.#stops.push(tx, stopMs);
      } else if (trial && flight.toldStopMs > round.beganMs) this.#stops.push(tx, 0);
      if (!trial) continue;
      this.#all.delete(tx);
      inspect(trial);
      flight.done(trial);
    }
  }

  cancel(): void {
    for (const flight of this.#all.values()) flight.done(undefined);
    this.#all.clear();
  }
}
