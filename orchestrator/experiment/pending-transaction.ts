import { toNanosecond } from '../../node/time/timer-queue.js';
import { meanDelayMs } from '../../node/transports/latency.js';
import { Traffic } from '../../node/wire/traffic.js';
import { adversaryOf, type Profile } from '../../supernode/profile.js';
import type { Broadcast } from './draws.js';
import { countsTowardDelivery, type Experiment, gridMs, leastDelayMs } from './experiment.js';
import type { Columns, WireRow } from './message-list.js';
import type { ReachableCounter } from './reachable.js';
import type { Hop, Sighting, Trial } from './trial.js';
import { WireLog } from './wire-log.js';

/** Where messages could go on without end, a transaction is given up after this many longest waits with no receipt. */
const WAITS_WITHOUT_RECEIPT = 10;
/** A request and its answer take two mean delays, and this leaves as much again for jitter. */
const ANSWER_DELAYS = 4;

/**
 * A transaction under way, in any runtime: what has happened to it, and when it is stopped or given up.
 * Times come in on the run's policy clock, in any order.
 */
export class PendingTransaction {
  readonly broadcast: Broadcast;
  /** `NaN` until the source has sent. */
  startMs = Number.NaN;
  /** Between nodes. */
  readonly sent = new Traffic();
  /** Messages that name it and are on their way. */
  travelling = 0;
  /** When a message last named it. */
  lastTrafficMs = 0;
  /** Whether messages about it could go on without end: to returning peers, to strangers, or of a policy's own. */
  endless: boolean;
  #lastReceiptMs = 0;
  readonly #experiment: Experiment;
  readonly #adversary: Profile;
  readonly #log: WireLog;
  /** When the adversary first heard from a node that is not its own. */
  #firstHonestMs = Number.POSITIVE_INFINITY;
  /** The nodes that got it by another way than an honest link of the graph, or fluffed it. */
  readonly #entrances: number[] = [];
  /** Per node, 1 for a spy. */
  #spies: Uint8Array | undefined;
  readonly #mempoolTimesMs: number[] = [];
  readonly #hops: Hop[] | undefined;
  #horizonMs: number | undefined;

  constructor(experiment: Experiment, broadcast: Broadcast) {
    this.#experiment = experiment;
    this.broadcast = broadcast;
    this.endless = !!experiment.setup.churn || experiment.setup.policies.some(({ needsAddresses }) => needsAddresses);
    this.#log = new WireLog(experiment);
    this.#adversary = adversaryOf(experiment.setup);
    if (broadcast.tx < experiment.setup.spreads || this.#adversary.snapshotAtMs !== undefined) this.#hops = [];
  }

  isSpy(node: number): boolean {
    const { spies } = this.broadcast;
    if (!spies) return false;
    if (!this.#spies) {
      this.#spies = new Uint8Array(this.#experiment.population?.roles.length ?? 0);
      for (const spy of spies) this.#spies[spy] = 1;
    }
    return this.#spies[node] === 1;
  }

  hear(row: WireRow): void {
    this.#log.add(row);
    if (row.reported && row.timeMs < this.#firstHonestMs && !this.isSpy(row.node)) this.#firstHonestMs = row.timeMs;
  }

  receipt(node: number, from: number, timeMs: number, stem: boolean): void {
    if (timeMs > this.#lastReceiptMs) this.#lastReceiptMs = timeMs;
    this.#hops?.push({ node, from, timeMs, stem });
    const { population } = this.#experiment;
    const drops = this.#adversary.spies?.drop;
    if (node === this.broadcast.source || (drops && this.isSpy(node))) return;
    if (from < 0 || (drops && this.isSpy(from))) this.#entrances.push(node);
    if (!stem && (!population || countsTowardDelivery(population, node))) this.#mempoolTimesMs.push(timeMs);
  }

  /** On the run's clock: when relay may stop. `Infinity` while that is unknown. */
  get stopMs(): number {
    if (Number.isNaN(this.startMs)) return Number.POSITIVE_INFINITY;
    this.#horizonMs ??= this.#findHorizonMs();
    return toNanosecond(this.startMs + (this.#horizonMs ?? Number.POSITIVE_INFINITY));
  }

  /** When the adversary has had the answers to what it asked after the last message. It is not over before. */
  get lastAnswerMs(): number {
    const { acts, patienceMs } = this.#adversary;
    if (!acts) return Number.NEGATIVE_INFINITY;
    const { setup } = this.#experiment;
    const delayMs = Math.max(meanDelayMs(setup.latency), leastDelayMs(setup));
    return toNanosecond(this.lastTrafficMs + patienceMs + ANSWER_DELAYS * delayMs);
  }

  /** When it is given up, unless more happens to it. */
  giveUpMs(nowMs: number): number {
    const { timing } = this.#experiment.setup;
    const lastMs = this.travelling === 0 ? this.lastTrafficMs : nowMs;
    const silentMs = Math.max(lastMs + timing.longestWaitMs, this.lastAnswerMs);
    const unheardMs = this.#lastReceiptMs + WAITS_WITHOUT_RECEIPT * timing.longestWaitMs;
    return toNanosecond(this.endless ? Math.min(silentMs, unheardMs) : silentMs);
  }

  /** It changes nothing, so it can also give the trial so far: up to `cutMs` on the run's clock. */
  finish(countReachable: ReachableCounter, abandoned: boolean, cutMs = Number.POSITIVE_INFINITY): Trial {
    const { setup } = this.#experiment;
    // Found anew: reports from several processes come out of order, so an earlier one may have come since.
    const untilMs = Math.min(this.#findHorizonMs() ?? Number.POSITIVE_INFINITY, this.#since(cutMs));
    const reachable = countReachable(this.broadcast, this.#entrances);
    const reachedMs = new Float64Array(this.#mempoolTimesMs).sort();
    const timeToReach = (share: number): number => {
      const timeMs = this.#since(reachedMs[Math.ceil(share * reachable) - 1] ?? Number.NaN);
      return timeMs <= untilMs ? timeMs : Number.NaN;
    };
    const spread = this.#hops
      ?.map((hop) => ({ ...hop, timeMs: this.#since(hop.timeMs) }))
      .filter(({ timeMs }) => timeMs <= untilMs)
      .sort((a, b) => a.timeMs - b.timeMs);
    const { tx, transaction, source, spies } = this.broadcast;
    const { snapshotAtMs } = this.#adversary;
    const seen =
      snapshotAtMs === undefined
        ? { untilMs, ...this.#heardUntil(untilMs) }
        : this.#snapshot(spread ?? [], snapshotAtMs);
    return {
      sighting: { tx, txid: transaction.txid, startMs: toNanosecond(this.startMs), spies, ...seen },
      truth: {
        source,
        hopsOut: 0,
        reached: reachedMs.findLastIndex((timeMs) => this.#since(timeMs) <= untilMs) + 1,
        reachable,
        reach50Ms: timeToReach(0.5),
        reach90Ms: timeToReach(0.9),
        messages: this.sent.messages,
        bytes: this.sent.bytes,
        ...(!Number.isNaN(this.sent.bytes) && { traffic: Array.from(this.sent.counts) }),
        abandoned,
      },
      spread: tx < setup.spreads ? spread : undefined,
    };
  }

  #since(timeMs: number): number {
    return Math.max(0, toNanosecond(timeMs - this.startMs));
  }

  #findHorizonMs(): number | undefined {
    const { until } = this.#experiment.setup;
    if (until.kind === 'time') return this.#inclusive(until.ms, Math.floor);
    const { witnessTimesMs } = this.#log;
    if (until.kind === 'end' || witnessTimesMs.length < until.count || !Number.isFinite(this.#firstHonestMs)) {
      return undefined;
    }
    // After a private hand-over a spy can be the first to tell, and no estimator names a spy.
    const lastMs = Math.max(new Float64Array(witnessTimesMs).sort()[until.count - 1], this.#firstHonestMs);
    return this.#inclusive(this.#since(lastMs), Math.round);
  }

  #heardUntil(untilMs: number): Columns {
    const since = (timeMs: number): number => this.#since(timeMs);
    const isWithin = (timeMs: number, size: number): boolean =>
      since(timeMs) <= untilMs && (size > 0 || timeMs >= this.startMs);
    return this.#log.messages.toColumns(this.#adversary.spies !== undefined, since, isWithin);
  }

  /** On sockets a step's messages arrive a little after it, so a step counts up to half-way to the next. */
  #inclusive(timeMs: number, toStep: (steps: number) => number): number {
    const stepMs = gridMs(this.#experiment.setup);
    return stepMs === undefined ? timeMs : toNanosecond((toStep(timeMs / stepMs + 1e-9) + 0.5) * stepMs);
  }

  #snapshot(spread: readonly Hop[], atMs: number): Pick<Sighting, 'untilMs' | 'nodes' | 'timesMs'> {
    const untilMs = this.#inclusive(atMs, Math.floor);
    const holders = new Set(spread.filter(({ timeMs }) => timeMs <= untilMs).map(({ node }) => node));
    return { untilMs, nodes: Int32Array.from(holders).sort(), timesMs: new Float64Array(holders.size).fill(atMs) };
  }
}
