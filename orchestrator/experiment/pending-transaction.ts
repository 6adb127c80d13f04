import { toNanosecond } from '../../node/time/timer-queue.js';
import { meanDelayMs } from '../../node/transports/latency.js';
import { Traffic } from '../../node/wire/traffic.js';
import type { Adversary } from '../../supernode/adversaries/adversary.js';
import { adversaryOf } from '../../supernode/adversaries/index.js';
import { SUPERNODE, VIA_INV } from '../../supernode/observation.js';
import type { Broadcast } from './draws.js';
import { type Experiment, gridMs, SWALLOWER } from './experiment.js';
import { ReportLog } from './report-log.js';
import type { Hop, Sighting, Trial } from './trial.js';

/** Returning peers and strangers could be told without end, so this many longest waits with no new holder end a transaction too. */
const WAITS_WITHOUT_RECEIPT = 10;
/** A probe and its answer take two mean delays, and this leaves as much again for jitter. */
const PROBE_DELAYS = 4;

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
  #lastReceiptMs = 0;
  readonly #experiment: Experiment;
  readonly #adversary: Adversary;
  readonly #reports: ReportLog;
  /** Per node, 1 for a spy. */
  #spies: Uint8Array | undefined;
  readonly #mempoolTimesMs: number[] = [];
  readonly #hops: Hop[] | undefined;
  #horizonMs: number | undefined;

  constructor(experiment: Experiment, broadcast: Broadcast) {
    this.#experiment = experiment;
    this.broadcast = broadcast;
    this.#reports = new ReportLog(experiment);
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

  /** `node` showed the adversary that it holds the transaction. `spy` may be the `SUPERNODE`. */
  report(node: number, spy: number, timeMs: number, via = VIA_INV): void {
    // The supernode learns nothing from the adversary's own nodes.
    if (spy !== SUPERNODE || !this.isSpy(node)) this.#reports.add(node, spy, timeMs, via);
  }

  receipt(node: number, from: number, timeMs: number, stem: boolean): void {
    if (timeMs > this.#lastReceiptMs) this.#lastReceiptMs = timeMs;
    this.#hops?.push({ node, from, timeMs, stem });
    const counts = !stem && node !== this.broadcast.source && this.#experiment.population?.roles[node] !== SWALLOWER;
    if (counts && !(this.#adversary.spies?.drop && this.isSpy(node))) this.#mempoolTimesMs.push(timeMs);
  }

  /** On the run's clock: when relay may stop. `Infinity` while that is unknown. */
  get stopMs(): number {
    if (Number.isNaN(this.startMs)) return Number.POSITIVE_INFINITY;
    this.#horizonMs ??= this.#findHorizonMs();
    return toNanosecond(this.startMs + (this.#horizonMs ?? Number.POSITIVE_INFINITY));
  }

  /** When a prober has had the answers to a round that began after the last message. It is not over before. */
  get lastProbeMs(): number {
    const { probes } = this.#adversary;
    if (!probes) return Number.NEGATIVE_INFINITY;
    return toNanosecond(
      this.lastTrafficMs + probes.everyMs + PROBE_DELAYS * meanDelayMs(this.#experiment.setup.latency),
    );
  }

  /** When it is given up, unless more happens to it. */
  giveUpMs(nowMs: number): number {
    const { timing, churn, policies } = this.#experiment.setup;
    const lastMs = this.travelling === 0 ? this.lastTrafficMs : nowMs;
    const silentMs = Math.max(lastMs + timing.longestWaitMs, this.lastProbeMs);
    const unheardMs = this.#lastReceiptMs + WAITS_WITHOUT_RECEIPT * timing.longestWaitMs;
    const endless = churn || policies.some(({ needsAddresses }) => needsAddresses);
    return toNanosecond(endless ? Math.min(silentMs, unheardMs) : silentMs);
  }

  /** It changes nothing, so it can also give the trial so far: up to `cutMs` on the run's clock. */
  finish(reachable: number, abandoned: boolean, cutMs = Number.POSITIVE_INFINITY): Trial {
    const { setup } = this.#experiment;
    // Found anew: reports from several processes come out of order, so an earlier one may have come since.
    const untilMs = Math.min(this.#findHorizonMs() ?? Number.POSITIVE_INFINITY, this.#since(cutMs));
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
        ? { untilMs, ...this.#reports.sorted((timeMs) => this.#since(timeMs), untilMs) }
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
    if (until.kind === 'end' || this.#reports.witnesses < until.count) return undefined;
    return this.#inclusive(this.#since(this.#reports.witnessTimesMs()[until.count - 1]), Math.round);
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
