import { type Random, randomStream } from '../../../node/random/random.js';
import { toNanosecond } from '../../../node/time/timer-queue.js';
import { commandOf, type Message } from '../../../node/wire/messages.js';
import { namesNone, txidsIn } from '../../../node/wire/own-message.js';
import { dataOf, heardOf } from '../../../supernode/content.js';
import { SUPERNODE, viaOf } from '../../../supernode/observation.js';
import { adversaryOf, type Profile } from '../../../supernode/profile.js';
import { isUnasked, RunningSupernode, type Term } from '../../../supernode/running.js';
import { SpyFilters } from '../../../supernode/spy-filters.js';
import { InfiniteTree } from '../../../topologies/infinite-tree.js';
import { Churn } from '../../experiment/churn.js';
import { type Broadcast, Draws } from '../../experiment/draws.js';
import { adversaryPrograms, type Experiment, type RunnableExperiment, stretchMs } from '../../experiment/experiment.js';
import { InvolvedNodes } from '../../experiment/involved-nodes.js';
import { type Crossing, type Keeper, Ledger } from '../../experiment/ledger.js';
import { PendingTransaction } from '../../experiment/pending-transaction.js';
import { type ReachableCounter, reachableCounter } from '../../experiment/reachable.js';
import { reconcilingPeers } from '../../experiment/reconciling.js';
import { Redials } from '../../experiment/redials.js';
import type { Setup } from '../../experiment/setup.js';
import { allowanceOf, targetsOf } from '../../experiment/targets.js';
import { type Trial, TrialOrder } from '../../experiment/trial.js';
import { type Round, turnsOf } from '../../experiment/turns.js';
import { Wiretap } from '../../experiment/wiretap.js';
import { loadTerms } from '../../user-code/adversary-guards.js';
import { concealSource } from './conceal.js';
import { VirtualNetwork, type Watcher } from './network.js';

/** Looking for finished transactions after every event would cost more than the events. */
const EVENTS_PER_CHECK = 128;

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
export class Simulation implements Watcher, Keeper<VirtualTransaction, number> {
  /** How many transactions of a living network have finished. */
  over = 0;
  readonly #experiment: RunnableExperiment;
  readonly #network: VirtualNetwork;
  readonly #draws: Draws;
  readonly #redials: Redials | undefined;
  #reachable: ReachableCounter;
  readonly #adversary: Profile;
  readonly #terms: readonly Term[];
  /** Only one that does more than listen. */
  readonly #supernode: RunningSupernode | undefined;
  #wiretap = new Wiretap(false);
  readonly #trace: ((event: TraceEvent) => void) | undefined;
  #byTxid = new Map<string, VirtualTransaction>();
  #latest: VirtualTransaction | undefined;
  readonly #ledger: Ledger<VirtualTransaction, number> = new Ledger(this);
  /** Filled in anew for each message, since a flood's garbage would push the nodes out of the processor's cache. */
  readonly #crossing = { from: 0, to: 0, end: 0, message: { command: 'verack' } as Message, isLost: false };
  /** The earliest time at which a transaction may be stopped or given up. */
  #nextStopMs = Number.POSITIVE_INFINITY;

  constructor(experiment: RunnableExperiment, trace?: (event: TraceEvent) => void) {
    this.#experiment = experiment;
    this.#redials = Redials.of(experiment);
    this.#network = new VirtualNetwork(experiment, this, this.#redials?.mostArrivals());
    this.#draws = new Draws(experiment);
    this.#reachable = reachableCounter(experiment);
    this.#adversary = adversaryOf(experiment.setup);
    this.#terms = loadTerms(adversaryPrograms(experiment.setup, experiment.adversaryFiles));
    if (this.#adversary.acts) {
      const allowance = allowanceOf(experiment.setup);
      this.#supernode = new RunningSupernode(this.#terms, targetsOf(experiment), allowance, this.#network.supernode);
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
    const { setup } = this.#experiment;
    const turns = turnsOf(setup, rate, first, count);
    let turn = turns.next().value;
    let arrivalMs = toNanosecond(turn?.waitMs ?? 0);
    let redialMs = Number.POSITIVE_INFINITY;
    while (order.next < first + count) {
      const due: Trial[] = [];
      if (setup.payments && this.#byTxid.size === 0) this.#restUntil(arrivalMs);
      const settledMs = this.#advance(Math.min(arrivalMs, redialMs), EVENTS_PER_CHECK + 4 * this.#byTxid.size);
      this.#nextStopMs = Number.POSITIVE_INFINITY;
      for (const pending of this.#byTxid.values()) {
        const trial = this.#finishIfOver(pending, settledMs);
        if (trial) {
          due.push(...order.add(trial));
          this.#forget(pending);
          this.over++;
        } else this.#nextStopMs = Math.min(this.#nextStopMs, this.#deadlineMs(pending));
      }
      if (turn?.opens && settledMs === redialMs) {
        this.#redial(turn.opens);
        redialMs = Number.POSITIVE_INFINITY;
      } else if (turn && settledMs === arrivalMs) {
        this.#launch(turn.tx);
        turn = turns.next().value;
        arrivalMs = toNanosecond(arrivalMs + (turn?.waitMs ?? Number.POSITIVE_INFINITY));
        // Late in the pause between two rounds, which leaves the last payments time to get out.
        if (this.#redials && turn?.opens) redialMs = toNanosecond(arrivalMs - turn.waitMs / 4);
      }
      yield* due.length > 0 ? due : [undefined];
    }
  }

  sent(from: number, to: number, slot: number, message: Message): void {
    if ((from >= 0 && to >= 0) || this.#isRelay(from, to, slot, message)) this.#ledger.sent(from, to, message);
  }

  arrived(from: number, to: number, slot: number, message: Message, isLost: boolean): Message | undefined {
    const crossing = this.#crossing;
    crossing.from = from;
    crossing.to = to;
    crossing.end = slot;
    crossing.message = message;
    crossing.isLost = isLost;
    const shown = this.#ledger.arrived(crossing, to === SUPERNODE);
    if (to !== SUPERNODE || isLost) return shown;
    if (message.command === 'notfound' && !this.#adversary.hearsRefusals) return undefined;
    const txids = this.txidsIn(message);
    this.#record(crossing, txids);
    this.#supernode?.heard(from, slot, message, txids.filter(this.find));
    return undefined;
  }

  readonly find = (txid: string): VirtualTransaction | undefined => {
    if (this.#latest?.txid !== txid) this.#latest = this.#byTxid.get(txid);
    return this.#latest;
  };

  underWay(): VirtualTransaction[] {
    return [...this.#byTxid.values()];
  }

  txidsIn(message: Message): string[] {
    return txidsIn(message, this.#liveTxid);
  }

  left(pending: VirtualTransaction, from: number): void {
    pending.travelling++;
    this.#trace?.({ kind: 'sending', tx: pending.broadcast.tx, timeMs: this.#network.clock.now(), node: from });
  }

  came(pending: VirtualTransaction, { from, to, end, message, isLost }: Crossing<number>, isNamed: boolean): void {
    const timeMs = this.#network.clock.now();
    this.#trace?.({ kind: 'message', tx: pending.broadcast.tx, timeMs, node: from, to, message, lost: isLost });
    if (isNamed && ((from >= 0 && to >= 0) || this.#isRelay(from, to, end, message))) {
      pending.travelling--;
      pending.lastTrafficMs = timeMs;
    }
    if (isNamed && message.command === 'unknown') pending.endless = true;
    if (!isLost && to >= 0) pending.nodes.add(to);
  }

  sentUnnamed(bytes: number): void {
    this.underWay().at(-1)?.sent.count('unknown', 1, bytes);
  }

  tapped(crossing: Crossing<number>, txids: string[], spiedOn: readonly VirtualTransaction[]): void {
    const { from, to, message } = crossing;
    this.#record(crossing, txids);
    if (spiedOn.length > 0)
      this.#supernode?.heardAtSpy(heardOf(message, txids.length > 0 ? spiedOn.map(({ txid }) => txid) : []), to, from);
  }

  reply({ to, end }: Crossing<number>, answer: Message): void {
    this.#network.send(to, end, answer);
  }

  kept({ to }: Crossing<number>, txid: string, from: number, stem: boolean): void {
    this.received(to, txid, from, stem);
  }

  received(node: number, txid: string, from: number, stem: boolean): void {
    const pending = this.find(txid);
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
    this.#ledger.clear();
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

  /** Nothing is under way, so the time until shortly before the next payment need not be lived through. */
  #restUntil(arrivalMs: number): void {
    const settlingMs = stretchMs(this.#experiment.setup);
    this.#network.clock.restUntil(arrivalMs - settlingMs, settlingMs);
    this.#network.churn?.skipToward(arrivalMs);
  }

  #redial(round: Round): void {
    const redials = this.#redials as Redials;
    const redialled = redials.experimentIn(round);
    this.#network.relink(redials.movesIn(round), reconcilingPeers(redialled));
    this.#reachable = reachableCounter(redialled);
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
    if (this.#adversary.knowsTxids) this.#supernode?.learn(pending.txid, transaction);
    this.#nextStopMs = Math.min(this.#nextStopMs, this.#deadlineMs(pending));
    return pending;
  }

  /** What the supernode sends, and what it brings about, never keeps a transaction going, and is no traffic. */
  #isRelay(from: number, to: number, slot: number, message: Message): boolean {
    return to === SUPERNODE ? isUnasked(message) && this.#network.isLasting(from, slot) : from !== SUPERNODE;
  }

  readonly #liveTxid = (hash: string): string | undefined => this.#byTxid.get(hash)?.txid;

  /** Writes a message that reached the supernode or a spy into the logs of its transactions. */
  #record({ from, to, end, message }: Crossing<number>, txids: readonly string[]): void {
    const network = this.#network;
    const direct = to === SUPERNODE;
    const arrival = {
      node: from,
      spy: to,
      timeMs: network.clock.now(),
      link: direct ? end : 0,
      linkAgeMs: direct ? network.ageMsOf(from, end) : Number.POSITIVE_INFINITY,
      command: commandOf(message),
      via: viaOf(message, to),
      data: dataOf(message),
    };
    const named = txids.map(this.find);
    if (namesNone(message, txids)) this.#wiretap.recordForAll(arrival, this.#byTxid.values());
    else this.#wiretap.record(arrival, named);
    for (const pending of named) if (pending) this.#nextStopMs = Math.min(this.#nextStopMs, pending.stopMs);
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
