import {
  type OwnMessage,
  type Peer,
  type Policy,
  type PolicyNode,
  RECONCILED_LINKS,
  type Relay,
  type Timer,
  type Tx,
} from '../core/policy.js';
import { CheckedPolicyNode } from '../core/policy-node.js';
import { TxEntry } from '../core/tx-entry.js';
import type { Random } from '../random/random.js';
import { LONG_TIMER_MS, type LongTimers, longTimersOf } from './long-timers.js';
import { type CompiledFile, PolicyScript } from './script.js';
import { checkedParams, checkedPolicy, checkedRelay, checkedTiming, HOOKS, isDelay } from './shape.js';
import { refuseUntestableReads } from './untestable.js';

// Each node has an allowance of timers, which time and events top up.
const TIMERS_PER_SECOND = 250;
const TIMERS_PER_SECOND_AND_PEER = 10;
const TIMERS_PER_TRANSACTION = 500;
const TIMERS_PER_TRANSACTION_AND_PEER = 4;
const TIMERS_PER_OTHER_EVENT = 8;
const MAX_SAVED_TIMERS = 1_000_000;
const MAX_SAVED_MS = 5000;
/** Of one transaction by one node, on top of one per peer. */
const MAX_STEM_PUSHES = 200;
/** Own messages by one node that name one transaction. Only the latest transactions are counted. */
const MESSAGES = { perTransaction: 200, perPeer: 20, transactions: 10_000 };

const ENDLESS_EXCHANGE = 'Messages are exchanged without end: one node sent';

/** Per set of parameters that nodes were started with: the hooks that they have, and whether any has called each. */
export const hookUse = new WeakMap<object, Record<string, boolean>>();

/** What stands between one node and a file's policy, in both directions. */
class Guard {
  readonly face: GuardedNode;
  readonly script: PolicyScript;
  readonly longTimers: LongTimers | undefined;
  /** What the present hook is about, or the hook that set the present timer. */
  tx: Tx | undefined;
  readonly #node: PolicyNode;
  readonly #called: Record<string, boolean>;
  #peers: number;
  #timersLeft = 0;
  #toppedUpMs: number;
  #pushes: WeakMap<Tx, number> | undefined;
  #messages: Map<string, number> | undefined;

  constructor(script: PolicyScript, node: PolicyNode, called: Record<string, boolean>, longTimers?: LongTimers) {
    this.script = script;
    this.longTimers = longTimers;
    this.#called = called;
    this.#node = node;
    this.#peers = node.peers.length;
    this.#toppedUpMs = node.now();
    this.face = new GuardedNode(node, this);
  }

  peersChanged(): void {
    this.#peers = this.#node.peers.length;
    GuardedNode.peersChanged(this.face);
  }

  call(during: string, code: unknown, self: unknown, first?: unknown, second?: unknown, third?: unknown): unknown {
    this.#called[during] = true;
    this.tx = TxEntry.is(first) ? first : undefined;
    return this.script.call(during, code, self, first, second, third);
  }

  callTimer(callback: unknown, subject: unknown, tx: Tx | undefined): void {
    this.tx = tx;
    this.script.call('a timer', callback, undefined, subject);
  }

  /** A call that may set timers for every peer. */
  callWithWork(
    during: string,
    code: unknown,
    self: unknown,
    first: unknown,
    second?: unknown,
    third?: unknown,
  ): unknown {
    this.#allow(TIMERS_PER_TRANSACTION + TIMERS_PER_TRANSACTION_AND_PEER * this.#peers);
    return this.call(during, code, self, first, second, third);
  }

  callOnEvent(during: string, code: unknown, self: unknown, first: unknown, second?: unknown): unknown {
    this.#allow(TIMERS_PER_OTHER_EVENT);
    return code && this.call(during, code, self, first, second);
  }

  spendTimer(forMessage = false): void {
    if (--this.#timersLeft >= 0) return;
    const nowMs = this.#node.now();
    const perSecond = TIMERS_PER_SECOND + TIMERS_PER_SECOND_AND_PEER * this.#peers;
    this.#allow((perSecond * Math.min(nowMs - this.#toppedUpMs, MAX_SAVED_MS)) / 1000);
    this.#toppedUpMs = nowMs;
    if (this.#timersLeft >= 0) return;
    if (forMessage) this.script.abort(`${ENDLESS_EXCHANGE} over ${perSecond} a second. Let some go unanswered.`);
    this.script.abort(
      `The policy schedules without end: one node set more than ${perSecond} timers a second. ` +
        'Use longer delays, and set a timer only when something is waiting.',
    );
  }

  spendPush(tx: Tx): void {
    this.#pushes ??= new WeakMap();
    const pushes = (this.#pushes.get(tx) ?? 0) + 1;
    this.#pushes.set(tx, pushes);
    if (pushes <= MAX_STEM_PUSHES + this.#peers) return;
    this.script.abort(
      `A stem goes round without end: one node pushed the same transaction ${pushes} times. End it with node.fluff(tx).`,
    );
  }

  spendMessage(txid: string | undefined): void {
    this.spendTimer(true);
    if (txid === undefined) return;
    if (!this.#messages || this.#messages.size > MESSAGES.transactions) this.#messages = new Map();
    const sent = (this.#messages.get(txid) ?? 0) + 1;
    this.#messages.set(txid, sent);
    if (sent <= MESSAGES.perTransaction + MESSAGES.perPeer * this.#peers) return;
    this.script.abort(`${ENDLESS_EXCHANGE} ${sent} about one transaction. Let some go unanswered.`);
  }

  /** A method that sends must refuse an extra argument, or the policy's author would think that it was sent. */
  refuseSurplus(method: string, surplus: unknown): void {
    if (surplus === undefined) return;
    this.script.abort(
      `${method} was given an argument too many, which would not be sent. ` +
        'Bytes travel as the data of pushStem(tx, peer, data), offerStem(tx, peer, data) or send(peer, command, { tx, data }).',
    );
  }

  #allow(timers: number): void {
    this.#timersLeft = Math.min(this.#timersLeft + timers, MAX_SAVED_TIMERS);
  }
}

/** A node's list outlasts a trial, and so does its copy. */
const frozenPeers = new WeakMap<readonly Peer[], readonly Peer[]>();

/** The node as a file sees it. Only what has a budget or a check is written out, and other methods are passed on. */
class GuardedNode implements Partial<PolicyNode> {
  readonly #node: PolicyNode;
  readonly #guard: Guard;
  #peers: readonly Peer[] | undefined;

  constructor(node: PolicyNode, guard: Guard) {
    this.#node = node;
    this.#guard = guard;
  }

  static {
    for (const [name, { value: method }] of Object.entries(
      Object.getOwnPropertyDescriptors(CheckedPolicyNode.prototype),
    )) {
      if (!method || name in GuardedNode.prototype) continue;
      function passOn(this: GuardedNode, first: unknown, second: unknown, third: unknown): unknown {
        return method.call(this.#node, first, second, third);
      }
      Object.assign(GuardedNode.prototype, { [name]: passOn });
    }
  }

  static peersChanged(face: GuardedNode): void {
    face.#peers = undefined;
  }

  /** A copy, since a file would corrupt the node's own list by sorting or popping it. */
  get peers(): readonly Peer[] {
    if (this.#peers) return this.#peers;
    const { peers } = this.#node;
    this.#peers = frozenPeers.get(peers);
    if (this.#peers) return this.#peers;
    this.#peers = Object.freeze(peers.slice());
    frozenPeers.set(peers, this.#peers);
    return this.#peers;
  }

  get random(): Random {
    return this.#node.random;
  }

  after(delayMs: number, callback: () => void): Timer {
    if (delayMs >= LONG_TIMER_MS) return this.#followed(delayMs, callback, (run) => this.#node.after(delayMs, run));
    return this.#node.after(delayMs, this.#timer(callback));
  }

  at(timeMs: number, callback: () => void): Timer {
    const delayMs = timeMs - this.#node.now();
    if (delayMs >= LONG_TIMER_MS) return this.#followed(delayMs, callback, (run) => this.#node.at(timeMs, run));
    return this.#node.at(timeMs, this.#timer(callback));
  }

  announce(tx: Tx, peer: Peer, delayMs?: number, surplus?: unknown): void {
    this.#guard.refuseSurplus('announce', surplus);
    this.#node.announce(tx, peer, delayMs);
    if (delayMs && !this.#node.knows(peer, tx)) this.#guard.spendTimer();
  }

  announceBatch(txs: readonly Tx[], peer: Peer, surplus?: unknown): void {
    this.#guard.refuseSurplus('announceBatch', surplus);
    this.#node.announceBatch(txs, peer);
  }

  flushAfter(delayMs: number, peer: Peer, flush: (peer: Peer) => void): void {
    this.#node.flushAfter(delayMs, peer, this.#timer(flush));
  }

  send(peer: Peer, command: string, content?: Partial<OwnMessage>, surplus?: unknown): void {
    this.#guard.refuseSurplus('send', surplus);
    this.#node.send(peer, command, content);
    this.#guard.spendMessage(content?.txid ?? content?.tx?.txid);
  }

  offerStem(tx: Tx, peer: Peer, data?: Uint8Array, surplus?: unknown): boolean {
    this.#guard.refuseSurplus('offerStem', surplus);
    return this.#node.offerStem(tx, peer, data);
  }

  pushStem(tx: Tx, peer: Peer, data?: Uint8Array, surplus?: unknown): void {
    this.#guard.refuseSurplus('pushStem', surplus);
    this.#node.pushStem(tx, peer, data);
    this.#guard.spendPush(tx);
  }

  sendPrivately(tx: Tx, onEnd: (isConfirmed: boolean) => void = () => {}, surplus?: unknown): boolean {
    this.#guard.refuseSurplus('sendPrivately', typeof onEnd === 'function' ? surplus : onEnd);
    return this.#node.sendPrivately(tx, this.#timer(onEnd));
  }

  requestSketch(peer: Peer, q?: number): boolean {
    this.#guard.spendTimer();
    return this.#node.requestSketch(peer, q);
  }

  #timer<Subject>(callback: (subject: Subject) => void): (subject?: Subject) => void {
    // The node refuses anything else, in its own words.
    if (typeof callback !== 'function') return callback;
    const guard = this.#guard;
    guard.spendTimer();
    const { tx } = guard;
    return (subject) => guard.callTimer(callback, subject, tx);
  }

  #followed(delayMs: number, callback: () => void, set: (run: () => void) => Timer): Timer {
    const { longTimers, script, tx } = this.#guard;
    const run = this.#timer(callback);
    if (!longTimers || typeof run !== 'function') return set(run);
    return longTimers.follow({ place: script.placeOf(callback), delayMs }, tx?.txid, run, set);
  }
}

/** The hooks are methods, so that a node costs no closures. */
class GuardedRelay implements Relay {
  readonly #guard: Guard;
  readonly #relay: Relay;
  readonly requestTimeoutMs: number | undefined;

  // A hook that the policy leaves out stays out, since the node has a default for each.
  readonly onOwn: Relay['onOwn'];
  readonly onStem: Relay['onStem'];
  readonly onMessage: Relay['onMessage'];
  readonly onAnnouncement: Relay['onAnnouncement'];
  readonly onSketchRequest: Relay['onSketchRequest'];
  readonly requestDelayMs: Relay['requestDelayMs'];
  readonly chooseAnnouncer: Relay['chooseAnnouncer'];
  readonly serves: Relay['serves'];

  constructor(guard: Guard, relay: Relay) {
    this.#guard = guard;
    this.#relay = relay;
    this.requestTimeoutMs = relay.requestTimeoutMs;
    this.onOwn = relay.onOwn && this.#onOwn;
    this.onStem = relay.onStem && this.#onStem;
    this.onMessage = relay.onMessage && this.#onMessage;
    this.onAnnouncement = relay.onAnnouncement && this.#onAnnouncement;
    this.onSketchRequest = relay.onSketchRequest && this.#onSketchRequest;
    this.requestDelayMs = relay.requestDelayMs && this.#requestDelayMs;
    this.chooseAnnouncer = relay.chooseAnnouncer && this.#chooseAnnouncer;
    this.serves = relay.serves && this.#serves;
  }

  onTransaction(tx: Tx, from: Peer | undefined): void {
    this.#guard.callWithWork('onTransaction', this.#relay.onTransaction, this.#relay, tx, from);
  }

  onConnect(peer: Peer): void {
    this.#guard.peersChanged();
    this.#guard.callOnEvent('onConnect', this.#relay.onConnect, this.#relay, peer);
  }

  onDisconnect(peer: Peer): void {
    this.#guard.peersChanged();
    this.#guard.callOnEvent('onDisconnect', this.#relay.onDisconnect, this.#relay, peer);
  }

  #onOwn(tx: Tx): void {
    this.#guard.callWithWork('onOwn', this.#relay.onOwn, this.#relay, tx);
  }

  #onStem(tx: Tx, from: Peer, data: Uint8Array | undefined): void {
    this.#guard.callWithWork('onStem', this.#relay.onStem, this.#relay, tx, from, data);
  }

  /** It adds nothing to the allowance, or two nodes could answer each other for ever. */
  #onMessage(command: string, message: OwnMessage, from: Peer): void {
    this.#guard.call('onMessage', this.#relay.onMessage, this.#relay, command, message, from);
  }

  #onAnnouncement(tx: Tx, from: Peer): void {
    this.#guard.callOnEvent('onAnnouncement', this.#relay.onAnnouncement, this.#relay, tx, from);
  }

  #onSketchRequest(peer: Peer, answer: () => void): void {
    this.#guard.callOnEvent('onSketchRequest', this.#relay.onSketchRequest, this.#relay, peer, answer);
  }

  #requestDelayMs(announcer: Peer): number {
    const hook = this.#relay.requestDelayMs;
    const delayMs = this.#guard.callOnEvent('requestDelayMs', hook, this.#relay, announcer);
    if (isDelay(delayMs)) return delayMs;
    throw this.#guard.script.errorAt(hook, `requestDelayMs must return 0 or more milliseconds, not ${delayMs}.`);
  }

  #chooseAnnouncer(announcers: readonly Peer[]): Peer {
    const hook = this.#relay.chooseAnnouncer;
    const chosen = this.#guard.callOnEvent('chooseAnnouncer', hook, this.#relay, announcers.slice()) as Peer;
    if (announcers.includes(chosen)) return chosen;
    throw this.#guard.script.errorAt(hook, 'chooseAnnouncer must return one of the peers that it is given.');
  }

  #serves(tx: Tx, peer: Peer): boolean {
    const hook = this.#relay.serves;
    const answer = this.#guard.callOnEvent('serves', hook, this.#relay, tx, peer);
    if (typeof answer === 'boolean') return answer;
    throw this.#guard.script.errorAt(hook, `serves must return true or false, not ${answer}.`);
  }
}

/** Loads a policy file. Its mistakes become a `PolicyError` with their place. */
export function guardedPolicy(compiled: CompiledFile): Policy {
  refuseUntestableReads();
  const script = new PolicyScript(compiled);
  const policy = checkedPolicy(script, script.evaluate());
  const { timing, reconciles } = policy;
  return {
    name: policy.name,
    params: checkedParams(script, policy.params),
    needsOutbound: policy.needsOutbound,
    needsAddresses: policy.needsAddresses,
    reconciles:
      reconciles &&
      ((params) => {
        const answer = script.call('reconciles', reconciles, policy, { ...params });
        const links = RECONCILED_LINKS.find((known) => known === answer);
        if (links) return links;
        throw script.errorAt(reconciles, `reconciles must return '${RECONCILED_LINKS.join("' or '")}', not ${answer}.`);
      }),
    timing: timing && ((params) => checkedTiming(script, timing, script.call('timing', timing, policy, { ...params }))),
    start(node, params) {
      // Nodes that share a process must not share the file's variables, or results would depend on the packing.
      const own = compiled.stateless ? policy : (script.evaluate() as Policy);
      const isFirst = !hookUse.has(params);
      if (isFirst) hookUse.set(params, {});
      const called = hookUse.get(params) as Record<string, boolean>;
      const guard = new Guard(script, node, called, longTimersOf.get(params));
      const relay = checkedRelay(
        script,
        own.start,
        guard.callWithWork('start', own.start, own, guard.face, { ...params }),
      );
      if (isFirst) for (const hook of HOOKS) if (relay[hook as keyof Relay]) called[hook] ??= false;
      return new GuardedRelay(guard, relay);
    },
  };
}
