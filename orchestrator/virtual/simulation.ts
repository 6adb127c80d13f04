import { type Random, randomStream } from '../../node/random.js';
import { toNanosecond } from '../../node/timer-queue.js';
import { onlyAbout } from '../../node/wire/filter.js';
import {
  forEachTransaction,
  HEADER_BYTES,
  INVENTORY_ITEM_BYTES,
  type Message,
  revealsHolder,
} from '../../node/wire/messages.js';
import { InfiniteTree } from '../../topologies/infinite-tree.js';
import { Churn, WAITS_WITHOUT_RECEIPT } from '../experiment/churn.js';
import { Draws } from '../experiment/draws.js';
import type { Experiment } from '../experiment/experiment.js';
import { reachableCounter } from '../experiment/reach.js';
import { Tally } from '../experiment/tally.js';
import type { Trial } from '../experiment/trial.js';
import { concealSource } from './conceal.js';
import { SUPERNODE, type VirtualLink, VirtualNetwork, type VirtualNode, type Watcher } from './network.js';

/** Looking for finished transactions after every event would cost more than the events. */
const EVENTS_PER_CHECK = 128;
const SINGLE_INVENTORY_BYTES = HEADER_BYTES + 1 + INVENTORY_ITEM_BYTES;

/**
 * A line of one transaction's story. A `message` is told when it arrives, and `to` is -1 for the supernode.
 * A `log` does not say what it is about, so its `tx` is only the one that was last dealt with.
 */
export type StoryEvent = { readonly tx: number; readonly timeMs: number; readonly node: number } & (
  | { readonly kind: 'message'; readonly to: number; readonly message: Message; readonly lost: boolean }
  | { readonly kind: 'sending' }
  | { readonly kind: 'receipt'; readonly stem: boolean }
  | { readonly kind: 'log'; readonly text: string }
);

interface Flight {
  readonly txid: string;
  readonly tally: Tally;
  /** On a living network: every node that must forget it at the end. */
  readonly heard: Set<VirtualNode> | undefined;
  /** Nodes that heard of it since they were last found idle. */
  readonly active: VirtualNode[];
  readonly isSpy: ((node: number) => boolean) | undefined;
  travelling: number;
  lastArrivalMs: number;
  lastReceiptMs: number;
  stopMs: number;
}

/** Runs an experiment's transactions in virtual time. */
export class Simulation implements Watcher {
  readonly #experiment: Experiment;
  readonly #network: VirtualNetwork;
  readonly #draws: Draws;
  readonly #reachable: (source: number) => number;
  readonly #story: ((event: StoryEvent) => void) | undefined;
  #flights = new Map<string, Flight>();
  readonly #isLive = (txid: string): boolean => this.#flights.has(txid);
  #latest: Flight | undefined;
  /** The earliest time at which a transaction may be stopped or given up. */
  #nextStopMs = Number.POSITIVE_INFINITY;

  constructor(experiment: Experiment, story?: (event: StoryEvent) => void) {
    this.#experiment = experiment;
    this.#network = new VirtualNetwork(experiment, this);
    this.#draws = new Draws(experiment);
    this.#reachable = experiment.population ? reachableCounter(experiment.population) : () => Number.NaN;
    this.#story = story;
  }

  /** One transaction on a network of its own, with fresh timers and epochs. */
  trial(tx: number): Trial {
    this.#restart(tx);
    const flight = this.#launch(tx, undefined);
    for (;;) {
      const trial = this.#finishIfOver(flight, this.#advance(Number.POSITIVE_INFINITY, EVENTS_PER_CHECK));
      if (trial) return trial;
      this.#nextStopMs = Math.min(flight.stopMs, this.#giveUpMs(flight));
    }
  }

  /** Transactions that arrive at random on one living network. They come back in order, or `undefined` for a breath. */
  *living(first: number, count: number, rate: number): Generator<Trial | undefined> {
    this.#restart(`living from ${first}`);
    const finished = new Map<number, Trial>();
    let launched = first;
    let arrivalMs = toNanosecond(this.#draws.gapMs(first, rate));
    for (let next = first; next < first + count; ) {
      const settledMs = this.#advance(arrivalMs, EVENTS_PER_CHECK + 4 * this.#flights.size);
      this.#nextStopMs = Number.POSITIVE_INFINITY;
      for (const flight of this.#flights.values()) {
        const trial = this.#finishIfOver(flight, settledMs);
        if (trial) {
          finished.set(trial.sighting.tx, trial);
          this.#forget(flight);
        } else this.#nextStopMs = Math.min(this.#nextStopMs, flight.stopMs, this.#giveUpMs(flight));
      }
      if (settledMs === arrivalMs) {
        this.#launch(launched++, new Set());
        const gapMs = launched < first + count ? this.#draws.gapMs(launched, rate) : Number.POSITIVE_INFINITY;
        arrivalMs = toNanosecond(arrivalMs + gapMs);
      }
      if (!finished.has(next)) yield undefined;
      for (; finished.has(next); finished.delete(next++)) yield finished.get(next);
    }
  }

  sent(link: VirtualLink, message: Message): void {
    // The plain cases are spelt out: a function that holds a closure allocates on every call.
    if ('items' in message && message.items.length === 1) {
      this.#count(link, message.items[0].txid, 1, SINGLE_INVENTORY_BYTES);
    } else if ('tx' in message) this.#count(link, message.tx.txid, 1, HEADER_BYTES + message.tx.raw.length);
    else this.#countBatch(link, message);
  }

  arrived(link: VirtualLink, target: VirtualNode | undefined, message: Message, lost: boolean): Message | undefined {
    let allLive = true;
    if ('items' in message) {
      for (const { txid } of message.items) allLive = this.#arrived(link, target, message, lost, txid) && allLive;
    } else if ('tx' in message) allLive = this.#arrived(link, target, message, lost, message.tx.txid);
    return allLive ? message : onlyAbout(message, this.#isLive);
  }

  received(node: number, txid: string, from: number, stem: boolean): void {
    const flight = this.#flight(txid);
    if (!flight) return;
    const timeMs = this.#network.clock.now();
    flight.lastReceiptMs = timeMs;
    flight.tally.receipt(node, from, timeMs, stem);
    this.#story?.({ kind: 'receipt', tx: flight.tally.broadcast.tx, timeMs, node, stem });
  }

  logged(node: number, text: string): void {
    const tx = this.#latest?.tally.broadcast.tx ?? -1;
    this.#story?.({ kind: 'log', tx, timeMs: this.#network.clock.now(), node, text });
  }

  #restart(name: number | string): void {
    const { setup, population } = this.#experiment;
    const random = (): Random => randomStream(setup.drawSeed, 'churn', name);
    this.#network.restart(name, setup.churn && new Churn(population?.roles.length ?? 0, setup.churn, random()));
    // A cleared Map points to its successor, and that chain would carry every finished trial into the old generation.
    this.#flights = new Map();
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
      if (!churn || churn.nextMs > untilMs) {
        if (clock.step(untilMs)) continue;
        clock.advanceTo(untilMs);
        return untilMs;
      }
      if (clock.step(churn.nextMs)) continue;
      clock.advanceTo(toNanosecond(churn.nextMs));
      const node = churn.step();
      if (node !== undefined) this.#network.presenceChanged(node);
    }
    return Number.NEGATIVE_INFINITY;
  }

  #launch(tx: number, heard: Flight['heard']): Flight {
    const broadcast = this.#draws.broadcast(tx);
    const { source, transaction } = broadcast;
    const tally = new Tally(this.#experiment, broadcast);
    tally.startMs = this.#network.clock.now();
    if (this.#network.churn?.bringBack(source)) this.#network.presenceChanged(source);
    const node = this.#network.node(source);
    const flight: Flight = {
      txid: transaction.txid,
      tally,
      heard: heard?.add(node),
      active: [node],
      isSpy: this.#spyTest(tally),
      travelling: 0,
      lastArrivalMs: tally.startMs,
      lastReceiptMs: tally.startMs,
      stopMs: tally.stopMs,
    };
    this.#flights.set(flight.txid, flight);
    this.#latest = flight;
    this.#nextStopMs = Math.min(this.#nextStopMs, flight.stopMs, this.#giveUpMs(flight));
    node.relay.broadcast(transaction);
    return flight;
  }

  #spyTest({ broadcast }: Tally): Flight['isSpy'] {
    const { adversary, drawSeed } = this.#experiment.setup;
    if (adversary.kind !== 'spies') return undefined;
    if (broadcast.spies) {
      const spies = new Set(broadcast.spies);
      return (node) => spies.has(node);
    }
    const random = randomStream(drawSeed, 'spies', broadcast.tx);
    const drawn = [false];
    return (node) => {
      while (drawn.length <= node) drawn.push(random.chance(adversary.p));
      return drawn[node];
    };
  }

  #flight(txid: string): Flight | undefined {
    if (this.#latest?.txid !== txid) this.#latest = this.#flights.get(txid);
    return this.#latest;
  }

  #countBatch(link: VirtualLink, message: Message): void {
    forEachTransaction(message, (txid, share, bytes) => this.#count(link, txid, share, bytes));
  }

  #count(link: VirtualLink, txid: string, share: number, bytes: number): void {
    const flight = this.#flight(txid);
    if (!flight) return;
    flight.travelling++;
    this.#story?.({
      kind: 'sending',
      tx: flight.tally.broadcast.tx,
      timeMs: this.#network.clock.now(),
      node: link.from,
    });
    if (link.to === SUPERNODE) return;
    flight.tally.messages += share;
    flight.tally.bytes += bytes;
  }

  /** Returns false for a transaction that is over. */
  #arrived(link: VirtualLink, target: VirtualNode | undefined, message: Message, lost: boolean, txid: string): boolean {
    const flight = this.#flight(txid);
    if (!flight) return false;
    const { tally } = flight;
    const timeMs = this.#network.clock.now();
    flight.travelling--;
    flight.lastArrivalMs = timeMs;
    this.#story?.({ kind: 'message', tx: tally.broadcast.tx, timeMs, node: link.from, to: link.to, message, lost });
    if (lost) return true;
    if (target && target.listedFor !== flight) {
      target.listedFor = flight;
      flight.active.push(target);
      flight.heard?.add(target);
    }
    if ((!target || flight.isSpy?.(target.id)) && revealsHolder(message)) {
      tally.report(link.from, link.to, timeMs);
      flight.stopMs = tally.stopMs;
      if (flight.stopMs < this.#nextStopMs) this.#nextStopMs = flight.stopMs;
    }
    return true;
  }

  /** When the transaction is given up, unless more happens to it. */
  #giveUpMs({ travelling, lastArrivalMs, lastReceiptMs }: Flight): number {
    const { clock, churn } = this.#network;
    const { longestWaitMs } = this.#experiment.setup.timing;
    const silentMs = (travelling > 0 ? clock.now() : lastArrivalMs) + longestWaitMs;
    return toNanosecond(churn ? Math.min(silentMs, lastReceiptMs + WAITS_WITHOUT_RECEIPT * longestWaitMs) : silentMs);
  }

  #isRelayed(flight: Flight): boolean {
    if (flight.travelling > 0) return true;
    const { active, txid } = flight;
    while (active.length > 0 && !active[active.length - 1].relay.isBusyWith(txid)) {
      (active.pop() as VirtualNode).listedFor = undefined;
    }
    return active.length > 0;
  }

  /** Every event up to `settledMs` has happened. */
  #finishIfOver(flight: Flight, settledMs: number): Trial | undefined {
    const { setup } = this.#experiment;
    const { tally } = flight;
    const abandoned = settledMs < flight.stopMs && this.#isRelayed(flight);
    if (abandoned && settledMs < this.#giveUpMs(flight)) return undefined;
    const { source, tx } = tally.broadcast;
    const trial = tally.finish(this.#reachable(source), abandoned);
    const { graph } = this.#network;
    return graph instanceof InfiniteTree
      ? concealSource(trial, graph, randomStream(setup.drawSeed, 'names', tx))
      : trial;
  }

  #forget(flight: Flight): void {
    this.#flights.delete(flight.txid);
    this.#latest = undefined;
    for (const node of flight.heard ?? []) node.relay.forget(flight.txid);
  }
}
