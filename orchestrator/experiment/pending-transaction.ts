import { toNanosecond } from '../../node/time/timer-queue.js';
import type { Adversary } from '../../supernode/adversaries/adversary.js';
import { adversaryOf } from '../../supernode/adversaries/index.js';
import { SUPERNODE } from '../../supernode/observation.js';
import { MAX_NODES } from '../../topologies/limits.js';
import type { Broadcast } from './draws.js';
import { type Experiment, gridMs, SWALLOWER } from './experiment.js';
import type { Hop, Sighting, Trial } from './trial.js';

/** More than any graph has, and than any spread on an infinite tree may touch. */
const PAIR_BASE = 64 * MAX_NODES;

/** Returning peers could be told without end, so this many longest waits with no new holder end a transaction too. */
const WAITS_WITHOUT_RECEIPT = 10;

/**
 * A transaction under way, in any runtime: what has happened to it, and when it is stopped or given up.
 * Times come in on the run's policy clock, in any order.
 */
export class PendingTransaction {
  readonly broadcast: Broadcast;
  /** `NaN` until the source has sent. */
  startMs = Number.NaN;
  messages = 0;
  bytes = 0;
  /** Messages that name it and are on their way. */
  travelling = 0;
  /** When a message last named it. */
  lastTrafficMs = 0;
  #lastReceiptMs = 0;
  readonly #experiment: Experiment;
  readonly #adversary: Adversary;
  readonly #announcers: number[] = [];
  readonly #spies: number[] = [];
  readonly #reportTimesMs: number[] = [];
  /** Per server, or per spy that was reached: the place of its earliest report in the arrays above. */
  readonly #firsts: NodeMap;
  #pairs: Set<number> | undefined;
  readonly #mempoolTimesMs: number[] = [];
  readonly #hops: Hop[] | undefined;
  #horizonMs: number | undefined;

  constructor(experiment: Experiment, broadcast: Broadcast) {
    this.#experiment = experiment;
    this.broadcast = broadcast;
    this.#firsts = new NodeMap(experiment.population?.roles.length);
    this.#adversary = adversaryOf(experiment.setup);
    if (broadcast.tx < experiment.setup.spreads || this.#adversary.snapshotAtMs !== undefined) this.#hops = [];
  }

  /** `node` showed the adversary that it holds the transaction. `spy` may be the `SUPERNODE`. */
  report(node: number, spy: number, timeMs: number): void {
    const witness = spy === SUPERNODE ? node : spy;
    const first = this.#firsts.get(witness);
    if (spy !== SUPERNODE) {
      this.#pairs ??= new Set();
      if (this.#pairs.has(node * PAIR_BASE + spy)) return;
      this.#pairs.add(node * PAIR_BASE + spy);
      this.#spies.push(spy);
    } else if (first >= 0 && !this.#experiment.setup.allTimestamps) {
      this.#reportTimesMs[first] = Math.min(this.#reportTimesMs[first], timeMs);
      return;
    }
    if (first < 0 || timeMs < this.#reportTimesMs[first]) this.#firsts.set(witness, this.#announcers.length);
    this.#announcers.push(node);
    this.#reportTimesMs.push(timeMs);
  }

  receipt(node: number, from: number, timeMs: number, stem: boolean): void {
    if (timeMs > this.#lastReceiptMs) this.#lastReceiptMs = timeMs;
    this.#hops?.push({ node, from, timeMs, stem });
    const counts = !stem && node !== this.broadcast.source && this.#experiment.population?.roles[node] !== SWALLOWER;
    if (counts) this.#mempoolTimesMs.push(timeMs);
  }

  /** On the run's clock: when relay may stop. `Infinity` while that is unknown. */
  get stopMs(): number {
    if (Number.isNaN(this.startMs)) return Number.POSITIVE_INFINITY;
    this.#horizonMs ??= this.#findHorizonMs();
    return toNanosecond(this.startMs + (this.#horizonMs ?? Number.POSITIVE_INFINITY));
  }

  /** When it is given up, unless more happens to it. */
  giveUpMs(nowMs: number): number {
    const { timing, churn } = this.#experiment.setup;
    const silentMs = (this.travelling === 0 ? this.lastTrafficMs : nowMs) + timing.longestWaitMs;
    const unheardMs = this.#lastReceiptMs + WAITS_WITHOUT_RECEIPT * timing.longestWaitMs;
    return toNanosecond(churn ? Math.min(silentMs, unheardMs) : silentMs);
  }

  finish(reachable: number, abandoned: boolean): Trial {
    const { setup } = this.#experiment;
    // Found anew: reports from several processes come out of order, so an earlier one may have come since.
    const untilMs = this.#findHorizonMs() ?? Number.POSITIVE_INFINITY;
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
    const seen = snapshotAtMs === undefined ? this.#reports(untilMs) : this.#snapshot(spread ?? [], snapshotAtMs);
    return {
      sighting: { tx, txid: transaction.txid, startMs: toNanosecond(this.startMs), spies, ...seen },
      truth: {
        source,
        hopsOut: 0,
        reached: reachedMs.findLastIndex((timeMs) => this.#since(timeMs) <= untilMs) + 1,
        reachable,
        reach50Ms: timeToReach(0.5),
        reach90Ms: timeToReach(0.9),
        messages: this.messages,
        bytes: this.bytes,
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
    if (until.kind === 'end' || this.#firsts.size < until.count) return undefined;
    const timesMs = Float64Array.from(this.#firsts.values(), (first) => this.#reportTimesMs[first]).sort();
    return this.#inclusive(this.#since(timesMs[until.count - 1]), Math.round);
  }

  /** On sockets a step's messages arrive a little after it, so a step counts up to half-way to the next. */
  #inclusive(timeMs: number, toStep: (steps: number) => number): number {
    const stepMs = gridMs(this.#experiment.setup);
    return stepMs === undefined ? timeMs : toNanosecond((toStep(timeMs / stepMs + 1e-9) + 0.5) * stepMs);
  }

  #reports(untilMs: number): Pick<Sighting, 'untilMs' | 'nodes' | 'timesMs' | 'heardBy'> {
    const times = new Float64Array(this.#reportTimesMs);
    for (let place = 0; place < times.length; place++) times[place] = this.#since(times[place]);
    return { untilMs, ...sortedReports(this.#announcers, times, this.#adversary.spies && this.#spies, untilMs) };
  }

  #snapshot(spread: readonly Hop[], atMs: number): Pick<Sighting, 'untilMs' | 'nodes' | 'timesMs'> {
    const untilMs = this.#inclusive(atMs, Math.floor);
    const holders = new Set(spread.filter(({ timeMs }) => timeMs <= untilMs).map(({ node }) => node));
    return { untilMs, nodes: Int32Array.from(holders).sort(), timesMs: new Float64Array(holders.size).fill(atMs) };
  }
}

/** Ties go by node number, never by order of arrival, which would tell who was ahead. */
export function sortedReports(
  nodes: ArrayLike<number>,
  timesMs: ArrayLike<number>,
  spies: ArrayLike<number> | undefined,
  untilMs: number,
): Pick<Sighting, 'nodes' | 'timesMs' | 'heardBy'> {
  const order: number[] = [];
  for (let index = 0; index < nodes.length; index++) if (timesMs[index] <= untilMs) order.push(index);
  // It returns no difference of times, since each such number would be allocated.
  order.sort((a, b) => {
    if (timesMs[a] !== timesMs[b]) return timesMs[a] < timesMs[b] ? -1 : 1;
    return nodes[a] - nodes[b] || (spies ? spies[a] - spies[b] : 0);
  });
  const inOrder = <Values extends Int32Array | Float64Array>(from: ArrayLike<number>, to: Values): Values => {
    for (let place = 0; place < order.length; place++) to[place] = from[order[place]];
    return to;
  };
  return {
    nodes: inOrder(nodes, new Int32Array(order.length)),
    timesMs: inOrder(timesMs, new Float64Array(order.length)),
    heardBy: spies && inOrder(spies, new Int32Array(order.length)),
  };
}

/** A flood has passed this many entries, and a spread that stops early has not. */
const MAX_SPARSE = 128;

/** A map from node to a place in a list. It starts sparse, and turns into an array, which is faster for a flood. */
export class NodeMap {
  size = 0;
  readonly #sparse = new Map<number, number>();
  /** Each place plus one. */
  #dense: Int32Array | undefined;
  readonly #nodes: number | undefined;

  /** Without a number of nodes it stays sparse. */
  constructor(nodes: number | undefined) {
    this.#nodes = nodes;
  }

  /** -1 for a node that has none. */
  get(node: number): number {
    return this.#dense ? this.#dense[node] - 1 : (this.#sparse.get(node) ?? -1);
  }

  set(node: number, place: number): void {
    if (this.get(node) < 0) this.size++;
    if (this.#dense) this.#dense[node] = place + 1;
    else if (this.#sparse.set(node, place).size > MAX_SPARSE && this.#nodes !== undefined) {
      this.#dense = new Int32Array(this.#nodes);
      for (const [key, value] of this.#sparse) this.#dense[key] = value + 1;
    }
  }

  values(): number[] {
    return this.#dense ? Array.from(this.#dense.filter(Boolean), (value) => value - 1) : [...this.#sparse.values()];
  }
}
