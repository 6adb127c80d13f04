import type { Timeline } from '../../../node/time/timeline.js';
import { toNanosecond } from '../../../node/time/timer-queue.js';
import { TRAFFIC_COUNTS, TRAFFIC_KINDS } from '../../../node/wire/traffic.js';
import { SUPERNODE } from '../../../supernode/observation.js';
import { adversaryOf } from '../../../supernode/profile.js';
import type { Broadcast } from '../../experiment/draws.js';
import type { Experiment, RunnableExperiment } from '../../experiment/experiment.js';
import { PendingTransaction } from '../../experiment/pending-transaction.js';
import { type ReachableCounter, reachableCounter } from '../../experiment/reachable.js';
import type { LiveEvent, Trial } from '../../experiment/trial.js';
import type { WireRow } from '../../experiment/wire-log.js';
import { Wiretap } from '../../experiment/wiretap.js';
import { fingerprintOf, hexOf } from '../../servers/daemon/chain.js';
import type { Placement, SocketOptions } from './placement.js';
import type { News, Poll, Tapped } from './roles/protocol.js';

/** One transaction on sockets, as the polls show it. Times are on the run's policy clock. */
export class PolledTransaction extends PendingTransaction {
  readonly plannedMs: number;
  readonly done: (trial: Trial | undefined) => void;
  /** The time at which the roles were told to forget it. */
  toldStopMs = Number.POSITIVE_INFINITY;
  readonly #events: LiveEvent[] | undefined;
  #announced = false;
  #busyHosts = 0;
  #hadTraffic = false;

  constructor(
    experiment: Experiment,
    broadcast: Broadcast,
    plannedMs: number,
    watched: boolean,
    done: PolledTransaction['done'],
  ) {
    super(experiment, broadcast);
    this.plannedMs = plannedMs;
    this.done = done;
    this.#events = watched ? [] : undefined;
  }

  override receipt(node: number, from: number, timeMs: number, stem: boolean): void {
    super.receipt(node, from, timeMs, stem);
    this.#events?.push({ kind: 'hop', tx: this.broadcast.tx, node, from, timeMs, stem });
  }

  override hear(row: WireRow): void {
    super.hear(row);
    const { node, spy, timeMs, via, linkAgeMs, reported } = row;
    if (reported) this.#events?.push({ kind: 'report', tx: this.broadcast.tx, node, spy, timeMs, via, linkAgeMs });
  }

  traffic(balance: number, busyHosts: number): void {
    this.travelling += balance;
    this.#busyHosts += busyHosts;
    this.#hadTraffic = true;
  }

  /** News can overtake that of the start, from which its times count, so it is held until then. */
  takeEvents({ beganMs }: PollRound, reachable: ReachableCounter): LiveEvent[] {
    const { startMs, stopMs, broadcast } = this;
    if (!this.#events || Number.isNaN(startMs)) return [];
    const { tx, source, spies, transaction } = broadcast;
    const events: LiveEvent[] = this.#announced ? [] : [{ kind: 'start', tx, source, txid: transaction.txid, spies }];
    this.#announced = true;
    for (const event of this.#events.splice(0)) {
      if ('timeMs' in event && event.timeMs <= stopMs)
        events.push({ ...event, timeMs: Math.max(0, event.timeMs - startMs) });
    }
    const soFar = (): Trial => {
      const trial = this.finish(reachable, false, beganMs);
      return { ...trial, truth: { ...trial.truth, messages: Number.NaN, bytes: Number.NaN } };
    };
    if (beganMs > startMs) events.push({ kind: 'progress', tx, soFar });
    return events;
  }

  /** Called once a round of polls has ended. Returns the trial if the transaction is over. */
  settle({ beganMs, endedMs }: PollRound, reachable: ReachableCounter): Trial | undefined {
    const hadTraffic = this.#hadTraffic;
    this.#hadTraffic = false;
    if (hadTraffic) this.lastTrafficMs = endedMs;
    if (Number.isNaN(this.startMs)) return undefined;
    // Polls reach the roles at different moments. Counts that balance prove nothing until a whole round leaves them so.
    const ended = !hadTraffic && this.travelling === 0 && this.#busyHosts === 0;
    if (ended && beganMs <= Math.min(this.lastAnswerMs, this.stopMs)) return undefined;
    const stopped = beganMs > this.stopMs;
    const abandoned = !ended && !stopped && beganMs > this.giveUpMs(beganMs);
    if (!ended && !stopped && !abandoned) return undefined;
    // Relay runs on until the order to stop arrives, so the traffic up to the stop is not known.
    if (this.lastTrafficMs > this.stopMs) this.sent.counts.fill(Number.NaN);
    return this.finish(reachable, abandoned);
  }
}

interface PollRound {
  readonly beganMs: number;
  readonly endedMs: number;
}

type Orders = Pick<Poll, 'register' | 'launch' | 'stop' | 'known' | 'overheard'>;

/** Every transaction under way: what the roles must be told of them, and what the roles' news adds to them. */
export class PendingTransactions {
  readonly #experiment: RunnableExperiment;
  readonly #placement: Placement;
  readonly #onEvents: SocketOptions['onEvents'];
  readonly #reachable: ReachableCounter;
  readonly #all = new Map<number, PolledTransaction>();
  #unregistered: PolledTransaction[] = [];
  #unlaunched: PolledTransaction[] = [];
  #stops: number[] = [];
  /** Those that a shard of the supernode has heard of since the last orders. */
  readonly #newlyHeard = new Set<number>();
  /** What spies heard since then, for a supernode that acts. */
  readonly #overheard: Tapped[] = [];
  readonly #wiretap = new Wiretap(true);

  constructor(experiment: RunnableExperiment, placement: Placement, onEvents: SocketOptions['onEvents']) {
    this.#experiment = experiment;
    this.#placement = placement;
    this.#onEvents = onEvents;
    this.#reachable = reachableCounter(experiment);
  }

  get size(): number {
    return this.#all.size;
  }

  get plannedTimesMs(): number[] {
    return Array.from(this.#all.values(), ({ plannedMs }) => plannedMs);
  }

  add(broadcast: Broadcast, atMs: number, done: PolledTransaction['done']): void {
    const pending = new PolledTransaction(this.#experiment, broadcast, atMs, this.#onEvents !== undefined, done);
    this.#all.set(broadcast.tx, pending);
    this.#unregistered.push(pending);
  }

  /** Per role, its orders for the next round. A transaction is launched one round after every role has heard of it. */
  takeOrders(): (role: number) => Orders {
    const [registering, launching, stop] = [this.#unregistered, this.#unlaunched, this.#stops];
    [this.#unregistered, this.#unlaunched, this.#stops] = [[], registering, []];
    const { hostOf } = this.#placement;
    const { churn } = this.#experiment.setup;
    const { acts, knowsTxids } = adversaryOf(this.#experiment.setup);
    const overheard = this.#overheard.splice(0);
    // A shard learns of a transaction at its own first sighting. Those of other shards reach it this way.
    const known = knowsTxids
      ? launching.flatMap(({ broadcast, plannedMs }) => [broadcast.tx, plannedMs])
      : [...this.#newlyHeard].flatMap((tx) => [tx, 0]);
    this.#newlyHeard.clear();
    return (role) => ({
      stop,
      ...(acts && role >= this.#placement.hosts && { known, overheard }),
      register: registering.map(({ plannedMs, broadcast }) => ({
        tx: broadcast.tx,
        txid: broadcast.transaction.txid,
        wtxid: broadcast.transaction.wtxid,
        fingerprint: broadcast.transaction.wtxid && fingerprintOf(broadcast.transaction),
        hex: knowsTxids && role >= this.#placement.hosts ? hexOf(broadcast.transaction) : undefined,
        spies: broadcast.spies && role < this.#placement.hosts ? [...broadcast.spies] : undefined,
        wake: churn && role < this.#placement.hosts ? { node: broadcast.source, atMs: plannedMs } : undefined,
      })),
      launch: launching
        .filter(({ broadcast }) => hostOf[broadcast.source] === role)
        .map(({ plannedMs, broadcast }) => ({
          source: broadcast.source,
          hex: hexOf(broadcast.transaction),
          atMs: plannedMs,
        })),
    });
  }

  apply({ starts, receipts, tapped, unnamed, traffic }: News, timeline: Timeline): void {
    const all = this.#all;
    for (let at = 0; at < starts.length; at += 2) {
      const pending = all.get(starts[at]);
      // One that was planned for time 0 can leave a moment before it.
      if (pending) pending.startMs = Math.max(0, timeline.policyAt(starts[at + 1]));
    }
    for (let at = 0; at < receipts.length; at += 5) {
      all
        .get(receipts[at])
        ?.receipt(receipts[at + 1], receipts[at + 2], timeline.policyAt(receipts[at + 3]), receipts[at + 4] === 1);
    }
    const { acts } = adversaryOf(this.#experiment.setup);
    for (const message of tapped) this.#tap(message, timeline, acts);
    const newest = unnamed.length > 0 ? [...all.values()].at(-1) : undefined;
    for (const bytes of unnamed) newest?.sent.count('unknown', 1, bytes);
    for (let at = 0; at < traffic.length; at += 3 + TRAFFIC_COUNTS.length) {
      const pending = all.get(traffic[at]);
      pending?.traffic(traffic[at + 1], traffic[at + 2]);
      pending?.sent.add(traffic, at + 3);
      if (pending && traffic[at + 3 + TRAFFIC_KINDS.other] > 0) pending.endless = true;
    }
  }

  /** Ends a round whose news has all been applied. `inspect` sees each finished trial before its sender does. */
  settle(round: PollRound, inspect: (trial: Trial) => void): void {
    this.#wiretap.catchUp();
    const watched = this.#onEvents ? [...this.#all.values()] : [];
    const events = watched.flatMap((pending) => pending.takeEvents(round, this.#reachable));
    if (events.length > 0) this.#onEvents?.(events);
    for (const [tx, pending] of this.#all) {
      const trial = pending.settle(round, this.#reachable);
      const stopMs = trial ? 0 : pending.stopMs;
      if (pending.toldStopMs === Number.POSITIVE_INFINITY && stopMs < pending.toldStopMs) {
        pending.toldStopMs = stopMs;
        this.#stops.push(tx, stopMs);
      } else if (trial && pending.toldStopMs > round.beganMs) this.#stops.push(tx, 0);
      if (!trial) continue;
      this.#all.delete(tx);
      inspect(trial);
      pending.done(trial);
    }
  }

  #tap(tapped: Tapped, timeline: Timeline, acts: boolean): void {
    const { node, spy, link, command, via, wallMs, linkAgeMs, data, txs } = tapped;
    const arrival = {
      node,
      spy,
      link,
      command,
      via,
      timeMs: timeline.policyAt(wallMs),
      linkAgeMs: linkAgeMs === undefined ? Number.POSITIVE_INFINITY : toNanosecond(linkAgeMs),
      data: data === undefined ? undefined : new Uint8Array(Buffer.from(data, 'hex')),
    };
    const named = txs.map((tx) => this.#all.get(tx));
    if (txs.length > 0) this.#wiretap.record(arrival, named);
    else this.#wiretap.recordForAll(arrival, this.#all.values());
    if (!acts) return;
    const seen = txs.filter((_, place) => spy === SUPERNODE || named[place]?.isSpy(spy));
    if (spy === SUPERNODE) for (const tx of seen) this.#newlyHeard.add(tx);
    else if (seen.length > 0 || txs.length === 0) this.#overheard.push({ ...tapped, txs: seen });
  }

  cancel(): void {
    for (const pending of this.#all.values()) pending.done(undefined);
    this.#all.clear();
  }
}
