import { type Random, randomStream } from '../../../node/random/random.js';
import { toNanosecond } from '../../../node/time/timer-queue.js';
import {
  bytesOf,
  commandOf,
  type InventoryMessage,
  type Message,
  onlyAbout,
  requestFor,
  type UnknownMessage,
} from '../../../node/wire/messages.js';
import { namesNone, txidsIn } from '../../../node/wire/own-message.js';
import { isReconciliation, Traffic } from '../../../node/wire/traffic.js';
import { dataOf, heardOf } from '../../../supernode/content.js';
import { ANONYMOUS, SUPERNODE, VIA_STEM, viaOf } from '../../../supernode/observation.js';
import { adversaryOf, type Profile } from '../../../supernode/profile.js';
import { isUnasked, RunningSupernode, SpyFilters, type Term } from '../../../supernode/running.js';
import { InfiniteTree } from '../../../topologies/infinite-tree.js';
import { Churn } from '../../experiment/churn.js';
import { type Broadcast, Draws } from '../../experiment/draws.js';
import { adversaryPrograms, type Experiment, type RunnableExperiment } from '../../experiment/experiment.js';
import { InvolvedNodes } from '../../experiment/involved-nodes.js';
import { PendingTransaction } from '../../experiment/pending-transaction.js';
import { type ReachableCounter, reachableCounter } from '../../experiment/reachable.js';
import type { Setup } from '../../experiment/setup.js';
import { targetsOf } from '../../experiment/targets.js';
import { NOBODY, type Trial, TrialOrder } from '../../experiment/trial.js';
import { Wiretap } from '../../experiment/wiretap.js';
import { loadTerms } from '../../user-code/adversary-guards.js';
import { concealSource } from './conceal.js';
import { VirtualNetwork, type Watcher } from './network.js';

/** Looking for finished transactions after every event would cost more than the events. */
const EVENTS_PER_CHECK = 128;
const SINGLE_INVENTORY_BYTES = bytesOf(requestFor(''));

/** Bits for what a message's transactions are where it arrives. */
enum Found {
  Live = 0,
  Over = 1,
  AtSpy = 2,
}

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
  readonly nodes: InvolvedNodes;
  readonly filters: SpyFilters;
  readonly #isSpyOnTree: ((node: number) => boolean) | undefined;

  constructor(experiment: Experiment, broadcast: Broadcast, network: VirtualNetwork, terms: readonly Term[]) {
    super(experiment, broadcast);
    const { spies } = adversaryOf(experiment.setup);
    this.txid = broadcast.transaction.txid;
    this.startMs = this.lastTrafficMs = network.clock.now();
    this.nodes = new InvolvedNodes(network.nodes, this.txid);
    this.filters = new SpyFilters(
      terms,
      spies?.drop === true,
      this.txid,
      `${experiment.setup.relaySeed}/${broadcast.tx}`,
    );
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

/** Runs an experiment's transactions in virtual time. */
export class Simulation implements Watcher {
  readonly #experiment: RunnableExperiment;
  readonly #network: VirtualNetwork;
  readonly #draws: Draws;
  readonly #reachable: ReachableCounter;
  readonly #adversary: Profile;
  readonly #terms: readonly Term[];
  /** Only one that does more than listen. */
  readonly #supernode: RunningSupernode | undefined;
  #wiretap = new Wiretap(false);
  readonly #trace: ((event: TraceEvent) => void) | undefined;
  #byTxid = new Map<string, VirtualTransaction>();
  #latest: VirtualTransaction | undefined;
  readonly #reconciliation = new Traffic();
  /** The earliest time at which a transaction may be stopped or given up. */
  #nextStopMs = Number.POSITIVE_INFINITY;

  constructor(experiment: RunnableExperiment, trace?: (event: TraceEvent) => void) {
    this.#experiment = experiment;
    this.#network = new VirtualNetwork(experiment, this);
    this.#draws = new Draws(experiment);
    this.#reachable = reachableCounter(experiment);
    this.#adversary = adversaryOf(experiment.setup);
    this.#terms = loadTerms(adversaryPrograms(experiment.setup, experiment.adversaryFiles));
    if (this.#adversary.acts) {
      const { shortLinks } = this.#adversary;
      this.#supernode = new RunningSupernode(this.#terms, targetsOf(experiment), shortLinks, this.#network.supernode);
    }
    this.#trace = trace;
  }

  /** One transaction on a network of its own, with fresh timers and epochs. */
  trial(tx: number): Trial {
    this.#restart(tx, false);
    const pending = this.#launch(tx);
    for (;;) {
      const trial = this.#finishIfOver(pending, this.#advance(Number.POSITIVE_INFINITY, EVENTS_PER_CHECK));
      if (trial) return trial;
      this.#nextStopMs = this.#deadlineMs(pending);
    }
  }

  /** Transactions that arrive at random on one living network. They come back in order, with `undefined` now and then. */
  *living(first: number, count: number, rate: number): Generator<Trial | undefined> {
    this.#restart(`living from ${first}`, true);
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

  sent(from: number, to: number, slot: number, message: Message): void {
    if ((from < 0 || to < 0) && !this.#isRelay(from, to, slot, message)) return;
    // The plain cases are spelt out: a function that holds a closure allocates on every call.
    if ('items' in message && message.items.length === 1)
      this.#count(from, to, message, message.items[0].txid, 1, SINGLE_INVENTORY_BYTES);
    else if ('tx' in message) this.#count(from, to, message, message.tx.txid, 1, bytesOf(message));
    else if ('items' in message || 'payload' in message) this.#countShares(from, to, message);
    else if (isReconciliation(message) && to !== SUPERNODE) this.#reconciliation.countReconciliation(message);
  }

  arrived(from: number, to: number, slot: number, message: Message, lost: boolean): Message | undefined {
    const relay = (from >= 0 && to >= 0) || this.#isRelay(from, to, slot, message);
    let found = Found.Live;
    if ('items' in message) {
      const { items } = message;
      for (let place = 0; place < items.length; place++)
        found |= this.#arrived(from, to, message, lost, relay, items[place].txid);
    } else if ('tx' in message) found = this.#arrived(from, to, message, lost, relay, message.tx.txid);
    else if ('payload' in message) found = this.#arrivedUnknown(from, to, message, lost, relay);
    if (lost || (found === Found.Live && to !== SUPERNODE)) return message;
    if (to === SUPERNODE || (found & Found.AtSpy && from !== SUPERNODE)) return this.#tap(from, to, slot, message);
    return this.#without([], message);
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

  #restart(name: number | string, living: boolean): void {
    const { setup, population } = this.#experiment;
    const random = (): Random => randomStream(setup.drawSeed, 'churn', name);
    this.#network.restart(name, setup.churn && new Churn(population?.roles.length ?? 0, setup.churn, random()));
    this.#reconciliation.counts.fill(0);
    this.#wiretap = new Wiretap(living);
    // A cleared Map points to its successor, and that chain would carry every finished trial into the old generation.
    this.#byTxid = new Map();
    this.#latest = undefined;
    this.#nextStopMs = Number.POSITIVE_INFINITY;
    this.#supernode?.start(randomStream(setup.relaySeed, 'adversary', name));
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
    const pending = new VirtualTransaction(this.#experiment, broadcast, this.#network, this.#terms);
    this.#byTxid.set(pending.txid, pending);
    this.#latest = pending;
    if (this.#network.churn?.bringBack(source)) this.#network.presenceChanged(source);
    this.#network.wake(source);
    pending.nodes.add(source);
    this.#network.nodes.broadcast(source, transaction);
    if (this.#adversary.knowsTxids) this.#supernode?.learn(pending.txid);
    this.#nextStopMs = Math.min(this.#nextStopMs, this.#deadlineMs(pending));
    return pending;
  }

  readonly #find = (txid: string): VirtualTransaction | undefined => {
    if (this.#latest?.txid !== txid) this.#latest = this.#byTxid.get(txid);
    return this.#latest;
  };

  /** What the supernode sends, and what it brings about, never keeps a transaction going, and is no traffic. */
  #isRelay(from: number, to: number, slot: number, message: Message): boolean {
    return to === SUPERNODE ? isUnasked(message) && this.#network.isLasting(from, slot) : from !== SUPERNODE;
  }

  readonly #liveTxid = (hash: string): string | undefined => this.#byTxid.get(hash)?.txid;

  #txidsIn(message: Message): string[] {
    return txidsIn(message, this.#liveTxid);
  }

  /** Without the transactions that are over, and those that are `withheld`. */
  #without(withheld: readonly string[], message: Message): Message | undefined {
    if (message.command === 'unknown') return withheld.length > 0 ? undefined : message;
    return onlyAbout(message, (txid) => this.#byTxid.has(txid) && !withheld.includes(txid));
  }

  /** It pays for a message that names no transaction, and its spies meet that message. */
  get #newest(): VirtualTransaction | undefined {
    return [...this.#byTxid.values()].at(-1);
  }

  #countShares(from: number, to: number, message: InventoryMessage | UnknownMessage): void {
    const txids = this.#txidsIn(message);
    for (const txid of txids) this.#count(from, to, message, txid, 1 / txids.length, bytesOf(message) / txids.length);
    if (txids.length === 0 && to !== SUPERNODE) this.#newest?.sent.count(message.command, 1, bytesOf(message));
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

  #arrived(from: number, to: number, message: Message, lost: boolean, relay: boolean, txid: string): Found {
    const pending = this.#find(txid);
    if (!pending) return Found.Over;
    const timeMs = this.#network.clock.now();
    this.#trace?.({ kind: 'message', tx: pending.broadcast.tx, timeMs, node: from, to, message, lost });
    if (relay) {
      pending.travelling--;
      pending.lastTrafficMs = timeMs;
    }
    if (lost || to < 0) return Found.Live;
    pending.nodes.add(to);
    return pending.isSpy(to) ? Found.AtSpy : Found.Live;
  }

  #arrivedUnknown(from: number, to: number, message: Message, lost: boolean, relay: boolean): Found {
    const txids = this.#txidsIn(message);
    let found = Found.Live;
    for (const txid of txids) {
      found |= this.#arrived(from, to, message, lost, relay, txid);
      (this.#find(txid) as VirtualTransaction).endless = true;
    }
    // It may move a node to act on any transaction.
    for (const { txid } of namesNone(message, txids) ? this.#byTxid.values() : []) {
      found |= this.#arrived(from, to, message, lost, false, txid);
    }
    return found;
  }

  /** Records a message that reached the adversary, tells its code, and returns what a spy's node is to be shown. */
  #tap(from: number, to: number, slot: number, message: Message): Message | undefined {
    const network = this.#network;
    const direct = to === SUPERNODE;
    if (direct && message.command === 'notfound' && !this.#adversary.hearsRefusals) return undefined;
    const arrival = {
      node: from,
      spy: to,
      timeMs: network.clock.now(),
      link: direct ? slot : 0,
      linkAgeMs: direct ? network.ageMsOf(from, slot) : Number.POSITIVE_INFINITY,
      command: commandOf(message),
      via: viaOf(message, to),
      data: dataOf(message),
    };
    const txids = this.#txidsIn(message);
    const named = txids.map(this.#find);
    const unnamed = namesNone(message, txids);
    if (unnamed) this.#wiretap.recordForAll(arrival, this.#byTxid.values());
    else this.#wiretap.record(arrival, named);
    for (const pending of named) if (pending) this.#nextStopMs = Math.min(this.#nextStopMs, pending.stopMs);
    if (!direct) return this.#filterAtSpy(from, to, slot, message, unnamed ? undefined : named);
    this.#supernode?.heard(from, slot, message, txids.filter(this.#find));
    return undefined;
  }

  /** `named` is absent for a message that was never about a transaction. */
  #filterAtSpy(
    from: number,
    to: number,
    slot: number,
    message: Message,
    named?: (VirtualTransaction | undefined)[],
  ): Message | undefined {
    const spiedOn = (named ?? [this.#newest]).filter((each): each is VirtualTransaction => !!each?.isSpy(to));
    if (spiedOn.length > 0) {
      this.#supernode?.heardAtSpy(heardOf(message, named ? spiedOn.map(({ txid }) => txid) : []), to, from);
    }
    const reply = (answer: Message): void => this.#network.send(to, slot, answer);
    const withheld = spiedOn
      .filter(({ filters }) => !filters.passes(to, message, named !== undefined, reply))
      .map(({ txid }) => txid);
    if ('tx' in message && withheld.length > 0) {
      this.received(to, message.tx.txid, from === ANONYMOUS ? NOBODY : from, viaOf(message, to) === VIA_STEM);
    }
    return this.#without(withheld, message);
  }

  #deadlineMs(pending: VirtualTransaction): number {
    return Math.min(pending.stopMs, pending.giveUpMs(this.#network.clock.now()));
  }

  /** Every event up to `settledMs` has happened. */
  #finishIfOver(pending: VirtualTransaction, settledMs: number): Trial | undefined {
    const { setup } = this.#experiment;
    const abandoned = settledMs < pending.stopMs && (pending.travelling > 0 || pending.nodes.isBusy());
    const nowMs = this.#network.clock.now();
    const awaitsAnswers = settledMs < pending.stopMs && nowMs <= pending.lastAnswerMs;
    if ((abandoned || awaitsAnswers) && settledMs < pending.giveUpMs(nowMs)) return undefined;
    const { tx } = pending.broadcast;
    const trial = pending.finish(this.#reachable, abandoned);
    const { graph } = this.#network;
    return graph instanceof InfiniteTree
      ? concealSource(trial, graph, randomStream(setup.drawSeed, 'names', tx))
      : trial;
  }

  #forget(pending: VirtualTransaction): void {
    this.#byTxid.delete(pending.txid);
    this.#latest = undefined;
    this.#supernode?.end(pending.txid);
    pending.nodes.forget();
  }
}
