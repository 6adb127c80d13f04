import { type Random, randomStream } from '../../../node/random/random.js';
import { toNanosecond } from '../../../node/time/timer-queue.js';
import {
  forEachTransaction,
  HEADER_BYTES,
  INVENTORY_ITEM_BYTES,
  type Message,
  onlyAbout,
  requestFor,
  revealsHolder,
} from '../../../node/wire/messages.js';
import { isReconciliation, Traffic } from '../../../node/wire/traffic.js';
import { adversaryOf } from '../../../supernode/adversaries/index.js';
import { isProbing, ProbeRounds } from '../../../supernode/adversaries/prober.js';
import { SketchRequests } from '../../../supernode/adversaries/sketch-requests.js';
import { DroppingSpies } from '../../../supernode/adversaries/spies.js';
import { SUPERNODE, VIA_INV, VIA_STEM, viaOf } from '../../../supernode/observation.js';
import { InfiniteTree } from '../../../topologies/infinite-tree.js';
import { Churn } from '../../experiment/churn.js';
import { type Broadcast, Draws } from '../../experiment/draws.js';
import type { Experiment, RunnableExperiment } from '../../experiment/experiment.js';
import { PendingTransaction } from '../../experiment/pending-transaction.js';
import { type ReachableCounter, reachableCounter } from '../../experiment/reachable.js';
import { ANONYMOUS } from '../../experiment/recipients.js';
import { sketchedServers } from '../../experiment/reconciling.js';
import type { Setup } from '../../experiment/setup.js';
import { NOBODY, type Trial, TrialOrder } from '../../experiment/trial.js';
import { ActiveNodes } from './active-nodes.js';
import { concealSource } from './conceal.js';
import { VirtualNetwork, type Watcher } from './network.js';

/** Looking for finished transactions after every event would cost more than the events. */
const EVENTS_PER_CHECK = 128;
const SINGLE_INVENTORY_BYTES = HEADER_BYTES + 1 + INVENTORY_ITEM_BYTES;
/** A prober's first round comes a nanosecond after the sighting that sets it off, so that the two never tie. */
const REACTION_MS = 1e-6;

/**
 * A line of one transaction's trace. A `message` is told when it arrives, and `to` may be the `SUPERNODE`.
 * A `log` does not say what it is about, so its `tx` is only the one that was last dealt with.
 */
export type TraceEvent = { readonly tx: number; readonly timeMs: number; readonly node: number } & (
  | { readonly kind: 'message'; readonly to: number; readonly message: Message; readonly lost: boolean }
  | { readonly kind: 'sending' }
  | { readonly kind: 'receipt'; readonly stem: boolean }
  | { readonly kind: 'log'; readonly text: string }
);

class VirtualTransaction extends PendingTransaction {
  readonly txid: string;
  readonly nodes: ActiveNodes;
  readonly dropping: DroppingSpies | undefined;
  probes: ProbeRounds | undefined;
  /** Whether the adversary has been told in no other way. */
  onlyAnnounced = true;
  readonly #isSpyOnTree: ((node: number) => boolean) | undefined;

  constructor(experiment: Experiment, broadcast: Broadcast, network: VirtualNetwork) {
    super(experiment, broadcast);
    const { spies } = adversaryOf(experiment.setup);
    this.txid = broadcast.transaction.txid;
    this.startMs = this.lastTrafficMs = network.clock.now();
    this.nodes = new ActiveNodes(network.nodes, this.txid);
    if (spies?.drop) this.dropping = new DroppingSpies(this.txid);
    if (spies && !broadcast.spies) this.#isSpyOnTree = spiesAsReached(experiment.setup, broadcast.tx, spies.p);
  }

  override isSpy(node: number): boolean {
    return this.#isSpyOnTree?.(node) ?? super.isSpy(node);
  }
}

/** On an infinite tree, whose source is node 0. */
function spiesAsReached({ drawSeed }: Setup, tx: number, p: number): (node: number) => boolean {
  const random = randomStream(drawSeed, 'spies', tx);
  const drawn = [false];
  return (node) => {
    while (drawn.length <= node) drawn.push(random.chance(p));
    return drawn[node];
  };
}

function isProbe(from: number, to: number, message: Message): boolean {
  return (from === SUPERNODE || to === SUPERNODE) && isProbing(message);
}

/** Runs an experiment's transactions in virtual time. */
export class Simulation implements Watcher {
  readonly #experiment: RunnableExperiment;
  readonly #network: VirtualNetwork;
  readonly #draws: Draws;
  readonly #reachable: ReachableCounter;
  /** Those that a prober asks. */
  readonly #linkedServers: readonly number[];
  readonly #trace: ((event: TraceEvent) => void) | undefined;
  #byTxid = new Map<string, VirtualTransaction>();
  #latest: VirtualTransaction | undefined;
  readonly #reconciliation = new Traffic();
  #sketchRequests: SketchRequests | undefined;
  /** The earliest time at which a transaction may be stopped or given up. */
  #nextStopMs = Number.POSITIVE_INFINITY;

  constructor(experiment: RunnableExperiment, trace?: (event: TraceEvent) => void) {
    this.#experiment = experiment;
    this.#network = new VirtualNetwork(experiment, this);
    this.#draws = new Draws(experiment);
    this.#reachable = reachableCounter(experiment);
    const supernodeLinks = (adversaryOf(experiment.setup).probes && experiment.population?.supernodeLinks) || [];
    this.#linkedServers = [...supernodeLinks.keys()].filter((node) => supernodeLinks[node] > 0);
    this.#trace = trace;
  }

  /** One transaction on a network of its own, with fresh timers and epochs. */
  trial(tx: number): Trial {
    this.#restart(tx);
    const pending = this.#launch(tx);
    for (;;) {
      const trial = this.#finishIfOver(pending, this.#advance(Number.POSITIVE_INFINITY, EVENTS_PER_CHECK));
      if (trial) return trial;
      this.#nextStopMs = this.#deadlineMs(pending);
    }
  }

  /** Transactions that arrive at random on one living network. They come back in order, with `undefined` now and then. */
  *living(first: number, count: number, rate: number): Generator<Trial | undefined> {
    this.#restart(`living from ${first}`);
    const order = new TrialOrder(first);
    let launched = first;
    let arrivalMs = toNanosecond(this.#draws.gapMs(first, rate));
    while (order.next < first + count) {
      const due: Trial[] = [];
      const settledMs = this.#advance(arrivalMs, EVENTS_PER_CHECK + 4 * this.#byTxid.size);
      this.#nextStopMs = Number.POSITIVE_INFINITY;
      for (const pending of this.#byTxid.values()) {
        const trial = this.#finishIfOver(pending, settledMs);
        if (trial) {
          due.push(...order.add(trial));
          this.#forget(pending);
        } else this.#nextStopMs = Math.min(this.#nextStopMs, this.#deadlineMs(pending));
      }
      if (settledMs === arrivalMs) {
        this.#launch(launched++);
        const gapMs = launched < first + count ? this.#draws.gapMs(launched, rate) : Number.POSITIVE_INFINITY;
        arrivalMs = toNanosecond(arrivalMs + gapMs);
      }
      yield* due.length > 0 ? due : [undefined];
    }
  }

  sent(from: number, to: number, message: Message): void {
    if (isProbe(from, to, message)) return;
    // The plain cases are spelt out: a function that holds a closure allocates on every call.
    if ('items' in message && message.items.length === 1) {
      this.#count(from, to, message, message.items[0].txid, 1, SINGLE_INVENTORY_BYTES);
    } else if ('tx' in message)
      this.#count(from, to, message, message.tx.txid, 1, HEADER_BYTES + message.tx.raw.length);
    else if (!isReconciliation(message)) this.#countBatch(from, to, message);
    else if (from !== SUPERNODE && to !== SUPERNODE) this.#reconciliation.countReconciliation(message);
  }

  arrived(from: number, to: number, slot: number, message: Message, lost: boolean): Message | undefined {
    let allLive = true;
    if ('items' in message) {
      const { items } = message;
      for (let place = 0; place < items.length; place++) {
        allLive = this.#arrived(from, to, slot, message, lost, items[place].txid) && allLive;
      }
    } else if ('tx' in message) allLive = this.#arrived(from, to, slot, message, lost, message.tx.txid);
    else if (to === SUPERNODE && message.command === 'sketch') this.#sketchRequests?.answered(from);
    return allLive ? message : this.#shownTo(to, message);
  }

  received(node: number, txid: string, from: number, stem: boolean): void {
    const pending = this.#find(txid);
    if (!pending) return;
    const timeMs = this.#network.clock.now();
    pending.receipt(node, from, timeMs, stem);
    this.#trace?.({ kind: 'receipt', tx: pending.broadcast.tx, timeMs, node, stem });
  }

  logged(node: number, text: string): void {
    const tx = this.#latest?.broadcast.tx ?? -1;
    this.#trace?.({ kind: 'log', tx, timeMs: this.#network.clock.now(), node, text });
  }

  #restart(name: number | string): void {
    const { setup, population } = this.#experiment;
    const random = (): Random => randomStream(setup.drawSeed, 'churn', name);
    this.#network.restart(name, setup.churn && new Churn(population?.roles.length ?? 0, setup.churn, random()));
    this.#reconciliation.counts.fill(0);
    this.#sketchRequests = this.#requestSketches();
    // A cleared Map points to its successor, and that chain would carry every finished trial into the old generation.
    this.#byTxid = new Map();
    this.#latest = undefined;
    this.#nextStopMs = Number.POSITIVE_INFINITY;
  }

  /**
   * Runs up to `events` events, and none after `limitMs` or the next stop. When it gets to that time, with nothing
   * left to happen before it, it returns the time, and otherwise `-Infinity`.
   */
  #advance(limitMs: number, events: number): number {
    const { clock, churn } = this.#network;
    for (let left = events; left > 0; left--) {
      const untilMs = Math.min(limitMs, this.#nextStopMs);
      const churns = churn !== undefined && churn.nextMs <= untilMs;
      if (clock.isEventDueBy(churns ? churn.nextMs : untilMs)) clock.step();
      else if (churns) {
        clock.advanceTo(toNanosecond(churn.nextMs));
        const node = churn.step();
        if (node !== undefined) this.#network.presenceChanged(node);
      } else {
        clock.advanceTo(untilMs);
        return untilMs;
      }
    }
    return Number.NEGATIVE_INFINITY;
  }

  #launch(tx: number): VirtualTransaction {
    const broadcast = this.#draws.broadcast(tx);
    const { source, transaction } = broadcast;
    const pending = new VirtualTransaction(this.#experiment, broadcast, this.#network);
    if (this.#network.churn?.bringBack(source)) this.#network.presenceChanged(source);
    this.#network.wake(source);
    pending.nodes.add(source);
    this.#byTxid.set(pending.txid, pending);
    this.#latest = pending;
    this.#network.nodes.broadcast(source, transaction);
    this.#prepareProbes(pending);
    this.#nextStopMs = Math.min(this.#nextStopMs, this.#deadlineMs(pending));
    return pending;
  }

  #requestSketches(): SketchRequests | undefined {
    const network = this.#network;
    const { probes } = adversaryOf(this.#experiment.setup);
    if (!probes || network.reconciling.size === 0) return undefined;
    const send = (server: number, message: Message): void => network.probe(server, message);
    return new SketchRequests(network.clock, probes.everyMs, sketchedServers(network.reconciling), send);
  }

  #prepareProbes(pending: VirtualTransaction): void {
    const { probes } = adversaryOf(this.#experiment.setup);
    if (!probes) return;
    const network = this.#network;
    const request = requestFor(pending.txid);
    const { latency } = this.#experiment.setup;
    // A probe that takes no time need not be sent where it is sure to be refused.
    const ask = (server: number): void => {
      if (latency || network.nodes.mayServe(server, network.graph.degree(server), pending.txid))
        network.probe(server, request);
    };
    pending.probes = new ProbeRounds(network.clock, probes.everyMs, this.#linkedServers, ask);
    if (probes.fromStart) pending.probes.beginAt(pending.startMs);
  }

  #find(txid: string): VirtualTransaction | undefined {
    if (this.#latest?.txid !== txid) this.#latest = this.#byTxid.get(txid);
    return this.#latest;
  }

  #shownTo(node: number, message: Message): Message | undefined {
    return onlyAbout(message, (txid) => {
      const pending = this.#byTxid.get(txid);
      return pending !== undefined && !(pending.dropping && pending.isSpy(node));
    });
  }

  #countBatch(from: number, to: number, message: Message): void {
    forEachTransaction(message, (txid, share, bytes) => this.#count(from, to, message, txid, share, bytes));
  }

  #count(from: number, to: number, { command }: Message, txid: string, share: number, bytes: number): void {
    const pending = this.#find(txid);
    if (!pending) return;
    pending.travelling++;
    this.#trace?.({
      kind: 'sending',
      tx: pending.broadcast.tx,
      timeMs: this.#network.clock.now(),
      node: from,
    });
    if (to === SUPERNODE) return;
    pending.sent.count(command, share, bytes);
    pending.sent.takeReconciliation(this.#reconciliation);
  }

  /** Returns false for a transaction that is over, or that `to` drops. */
  #arrived(from: number, to: number, slot: number, message: Message, lost: boolean, txid: string): boolean {
    const pending = this.#find(txid);
    if (!pending) return false;
    const timeMs = this.#network.clock.now();
    this.#trace?.({ kind: 'message', tx: pending.broadcast.tx, timeMs, node: from, to, message, lost });
    if (isProbe(from, to, message)) return true;
    pending.travelling--;
    pending.lastTrafficMs = timeMs;
    if (lost || to === ANONYMOUS) return true;
    if (to !== SUPERNODE) pending.nodes.add(to);
    if ((to !== SUPERNODE && !pending.isSpy(to)) || !revealsHolder(message)) return true;
    const via = viaOf(message, to);
    if (via !== VIA_INV) pending.onlyAnnounced = false;
    // A private link names nobody.
    if (from !== ANONYMOUS) pending.report(from, to, timeMs, via);
    this.#nextStopMs = Math.min(this.#nextStopMs, pending.stopMs);
    pending.probes?.beginAt(timeMs + REACTION_MS);
    if (to === SUPERNODE) pending.probes?.heardFrom(from);
    if (to === SUPERNODE || !pending.dropping) return true;
    const answer = pending.dropping.answer(to, message, via);
    if (answer) this.#network.send(to, slot, answer);
    if ('tx' in message) this.received(to, txid, from === ANONYMOUS ? NOBODY : from, via === VIA_STEM);
    return false;
  }

  #deadlineMs(pending: VirtualTransaction): number {
    return Math.min(pending.stopMs, pending.giveUpMs(this.#network.clock.now()));
  }

  /** Every event up to `settledMs` has happened. */
  #finishIfOver(pending: VirtualTransaction, settledMs: number): Trial | undefined {
    const { setup } = this.#experiment;
    const abandoned = settledMs < pending.stopMs && (pending.travelling > 0 || pending.nodes.isBusy());
    const nowMs = this.#network.clock.now();
    const awaitsProbes = settledMs < pending.stopMs && nowMs <= pending.lastProbeMs;
    if ((abandoned || awaitsProbes) && settledMs < pending.giveUpMs(nowMs)) return undefined;
    const { tx } = pending.broadcast;
    const trial = pending.finish(this.#reachable(pending.broadcast), abandoned);
    const { graph } = this.#network;
    return graph instanceof InfiniteTree
      ? concealSource(trial, graph, randomStream(setup.drawSeed, 'names', tx))
      : trial;
  }

  #forget(pending: VirtualTransaction): void {
    this.#byTxid.delete(pending.txid);
    this.#latest = undefined;
    pending.probes?.stop();
    pending.nodes.forget();
  }
}
