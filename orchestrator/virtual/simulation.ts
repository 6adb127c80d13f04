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
import { Churn } from '../experiment/churn.js';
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

/** A line of one transaction's story. `to` is -1 for the supernode. */
export type StoryEvent = { readonly tx: number; readonly timeMs: number; readonly node: number } & (
  | { readonly kind: 'message'; readonly to: number; readonly message: Message; readonly lost: boolean }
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
  lastMessageMs: number;
  stopMs: number;
}

/** Runs an experiment's transactions in virtual time. */
export class Simulation implements Watcher {
  readonly #experiment: Experiment;
  readonly #network: VirtualNetwork;
  readonly #draws: Draws;
  readonly #reachable: (source: number) => number;
  readonly #story: ((event: StoryEvent) => void) | undefined;
  readonly #flights = new Map<string, Flight>();
  #latest: Flight | undefined;
  /** The earliest time at which `--until` stops a transaction. */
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
    const flight = this.#launch(tx);
    for (;;) {
      const idle = !this.#advance(Number.POSITIVE_INFINITY, EVENTS_PER_CHECK);
      const trial = this.#finishIfOver(flight, idle);
      if (trial) return trial;
    }
  }

  /** Transactions that arrive at random on one living network. They come back in order, or `undefined` for a breath. */
  *living(first: number, count: number, rate: number): Generator<Trial | undefined> {
    this.#restart(`living from ${first}`);
    const { clock } = this.#network;
    const finished = new Map<number, Trial>();
    let launched = first;
    let arrivalMs = toNanosecond(this.#draws.gapMs(first, rate));
    for (let next = first; next < first + count; ) {
      const ranOut = !this.#advance(arrivalMs, EVENTS_PER_CHECK + 4 * this.#flights.size);
      const limitMs = Math.min(arrivalMs, this.#nextStopMs);
      if (ranOut && Number.isFinite(limitMs)) clock.advanceTo(limitMs);
      this.#nextStopMs = Number.POSITIVE_INFINITY;
      for (const flight of this.#flights.values()) {
        const trial = this.#finishIfOver(flight, ranOut && (flight.stopMs <= limitMs || !Number.isFinite(limitMs)));
        if (trial) {
          finished.set(trial.sighting.tx, trial);
          this.#forget(flight);
        } else this.#nextStopMs = Math.min(this.#nextStopMs, flight.stopMs);
      }
      if (ranOut && limitMs === arrivalMs && launched < first + count) {
        this.#launch(launched++);
        const gapMs = launched < first + count ? this.#draws.gapMs(launched, rate) : Number.POSITIVE_INFINITY;
        arrivalMs = toNanosecond(arrivalMs + gapMs);
      }
      if (!finished.has(next)) yield undefined;
      for (; finished.has(next); finished.delete(next++)) yield finished.get(next);
    }
  }

  sent(link: VirtualLink, message: Message): void {
    // The plain case is spelt out because it runs for nearly every message, and needs no closure this way.
    if ('items' in message && message.items.length === 1) {
      this.#count(link, message.items[0].txid, 1, SINGLE_INVENTORY_BYTES);
    } else forEachTransaction(message, (txid, share, bytes) => this.#count(link, txid, share, bytes));
  }

  arrived(link: VirtualLink, target: VirtualNode | undefined, message: Message, lost: boolean): Message | undefined {
    let allLive = true;
    if ('items' in message) {
      for (const { txid } of message.items) allLive = this.#arrived(link, target, message, lost, txid) && allLive;
    } else if ('tx' in message) allLive = this.#arrived(link, target, message, lost, message.tx.txid);
    return allLive ? message : onlyAbout(message, (txid) => this.#flights.has(txid));
  }

  received(node: number, txid: string, from: number, stem: boolean): void {
    const tally = this.#flight(txid)?.tally;
    const timeMs = this.#network.clock.now();
    tally?.receipt(node, from, timeMs, stem);
    if (tally) this.#story?.({ kind: 'receipt', tx: tally.broadcast.tx, timeMs, node, stem });
  }

  logged(node: number, text: string): void {
    const tx = this.#latest?.tally.broadcast.tx ?? -1;
    this.#story?.({ kind: 'log', tx, timeMs: this.#network.clock.now(), node, text });
  }

  #restart(name: number | string): void {
    const { setup, population } = this.#experiment;
    const random = (): Random => randomStream(setup.drawSeed, 'churn', name);
    this.#network.restart(name, setup.churn && new Churn(population?.roles.length ?? 0, setup.churn, random()));
    this.#flights.clear();
    this.#latest = undefined;
    this.#nextStopMs = Number.POSITIVE_INFINITY;
  }

  /** Runs up to `events` events. Returns false when it ran out of them before `limitMs` and the next stop. */
  #advance(limitMs: number, events: number): boolean {
    const { clock, churn } = this.#network;
    for (let left = events; left > 0; left--) {
      const untilMs = Math.min(limitMs, this.#nextStopMs);
      if (!churn || churn.nextMs > untilMs) {
        if (!clock.step(untilMs)) return false;
      } else if (!clock.step(churn.nextMs)) {
        clock.advanceTo(Math.max(clock.now(), toNanosecond(churn.nextMs)));
        const node = churn.step();
        if (node !== undefined) this.#network.presenceChanged(node);
      }
    }
    return true;
  }

  #launch(tx: number): Flight {
    const broadcast = this.#draws.broadcast(tx);
    const { source, transaction } = broadcast;
    const tally = new Tally(this.#experiment, broadcast);
    tally.startMs = this.#network.clock.now();
    if (this.#network.churn?.bringBack(source)) this.#network.presenceChanged(source);
    const node = this.#network.node(source);
    const flight: Flight = {
      txid: transaction.txid,
      tally,
      heard: this.#experiment.setup.rate === undefined ? undefined : new Set([node]),
      active: [node],
      isSpy: this.#spyTest(tally),
      travelling: 0,
      lastMessageMs: tally.startMs,
      stopMs: tally.stopMs,
    };
    this.#flights.set(flight.txid, flight);
    this.#latest = flight;
    this.#nextStopMs = Math.min(this.#nextStopMs, flight.stopMs);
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

  #count(link: VirtualLink, txid: string, share: number, bytes: number): void {
    const flight = this.#flight(txid);
    if (!flight) return;
    flight.travelling++;
    flight.lastMessageMs = this.#network.clock.now();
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
    this.#story?.({ kind: 'message', tx: tally.broadcast.tx, timeMs, node: link.from.id, to: link.to, message, lost });
    if (lost) return true;
    if (target && target.listedFor !== flight) {
      target.listedFor = flight;
      flight.active.push(target);
      flight.heard?.add(target);
    }
    if ((!target || flight.isSpy?.(target.id)) && revealsHolder(message)) {
      tally.report(link.from.id, link.to, timeMs);
      flight.stopMs = tally.stopMs;
      if (flight.stopMs < this.#nextStopMs) this.#nextStopMs = flight.stopMs;
    }
    return true;
  }

  /** `nothingLeft` says that no more events come before the transaction's stop. */
  #finishIfOver(flight: Flight, nothingLeft: boolean): Trial | undefined {
    const { setup } = this.#experiment;
    const { active, tally, txid } = flight;
    let abandoned = false;
    if (!nothingLeft) {
      if (flight.travelling > 0) return undefined;
      while (active.length > 0 && !active[active.length - 1].relay.isBusyWith(txid)) {
        (active.pop() as VirtualNode).listedFor = undefined;
      }
      abandoned = active.length > 0;
      if (abandoned && this.#network.clock.now() - flight.lastMessageMs <= setup.timing.longestWaitMs) return undefined;
    }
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
