import type { Connection } from '../../../../node/core/connection.js';
import type { Environment, Task } from '../../../../node/core/environment.js';
import type { RelayNode, StartPolicy } from '../../../../node/core/relay-node.js';
import { type PolicyProgram, starterOf } from '../../../../node/policy-file/program.js';
import { type Random, randomStream } from '../../../../node/random/random.js';
import type { RealClock } from '../../../../node/time/real-clock.js';
import { ConnectedNode } from '../../../../node/transports/connected-node.js';
import { type DelayLine, delayLineOf } from '../../../../node/transports/latency.js';
import type { LinkHandler, TransportLink } from '../../../../node/transports/transport.js';
import type { Link, Message, Transaction } from '../../../../node/wire/messages.js';
import { forEachTransaction, onlyAbout, revealsHolder } from '../../../../node/wire/messages.js';
import { isProbing } from '../../../../supernode/adversaries/prober.js';
import { SUPERNODE, VIA_STEM, viaOf } from '../../../../supernode/observation.js';
import type { InvolvedNode, InvolvedNodes } from '../../../experiment/involved-nodes.js';
import { NOBODY } from '../../../experiment/trial.js';
import type { BaseRole } from './base-role.js';
import type { RelaySetup } from './protocol.js';
import type { Server, ServerLink } from './server.js';

/** A policy file is loaded once for all of a host's nodes. */
const starters = new WeakMap<PolicyProgram, StartPolicy>();

/** Earshot's own node as a server, with the environment that a host gives it. */
export class HostedNode implements Server, Environment, InvolvedNode {
  readonly id: number;
  readonly role: BaseRole;
  readonly clock: RealClock;
  readonly connected: ConnectedNode;
  readonly links = new Set<HostedLink>();
  readonly relay: RelayNode;
  listedIn: InvolvedNodes | undefined = undefined;
  random: Random;
  latencyRandom: Random;

  constructor(role: BaseRole, id: number, order: Random) {
    this.id = id;
    this.role = role;
    this.clock = role.clock;
    this.random = this.latencyRandom = order;
    this.connected = new ConnectedNode(this, order);
    this.relay = this.connected.relay;
  }

  link(far: number, link: TransportLink, inbound: boolean): void {
    this.links.add(new HostedLink(this, far, link, inbound));
  }

  stop(): void {
    this.relay.stop();
    for (const link of this.links) link.setPresent(true);
  }

  start({ seed, programs, policies, relaysOthers, latency }: RelaySetup, place: number): void {
    const { id } = this;
    this.random = randomStream(seed, 'relay', id);
    if (latency) this.latencyRandom = randomStream(seed, 'latency', id);
    for (const link of this.links) {
      link.delay = latency && delayLineOf(latency.model, latency.regions, id, link.far);
      if (link.far === SUPERNODE)
        link.probeDelay = latency && delayLineOf(latency.model, latency.regions, SUPERNODE, id);
    }
    const program = programs[policies[place]];
    if (!starters.has(program)) starters.set(program, starterOf(program));
    this.relay.start(starters.get(program) as StartPolicy, relaysOthers[place]);
  }

  broadcast(transaction: Transaction): void {
    this.role.transactions.get(transaction.txid)?.nodes.add(this);
    this.relay.broadcast(transaction);
  }

  onReceipt(txid: string, from: Link | undefined, stem: boolean): void {
    const { transactions } = this.role;
    const entry = transactions.change(txid);
    const sender = from ? (from as HostedLink).far : NOBODY;
    if (entry) transactions.news.receipts.push(entry.tx, this.id, sender, this.clock.wallMs(), Number(stem));
  }

  /** Log lines are shown by `--trace`, which runs in virtual time. */
  onLog(): void {}
}

const PROBED: Task<[HostedLink, Message]> = { fire: ([link, message]) => link.probed(message) };

/** What lies between a node and a socket in an experiment: the counting, the spies' tap and the latency. */
class HostedLink implements ServerLink, Link, LinkHandler, Task<Message> {
  /** The node at the other end. The node at this end never learns it. */
  readonly far: number;
  readonly connection: Connection;
  delay: DelayLine | undefined = undefined;
  /** On the way in from the supernode, which delays nothing itself. */
  probeDelay: DelayLine | undefined = undefined;
  #present = true;
  readonly #node: HostedNode;
  readonly #socket: TransportLink;

  constructor(node: HostedNode, far: number, socket: TransportLink, inbound: boolean) {
    this.far = far;
    this.#node = node;
    this.#socket = socket;
    socket.attach(this);
    this.connection = node.connected.connect(this, inbound);
  }

  get ready(): boolean {
    return this.connection.ready;
  }

  send(message: Message): void {
    const { clock, latencyRandom, role } = this.#node;
    forEachTransaction(message, (txid, share, bytes) => {
      const entry = this.#isProbe(message) ? undefined : role.transactions.change(txid);
      if (!entry) return;
      entry.balance++;
      if (this.far === SUPERNODE) return;
      entry.messages += share;
      entry.bytes += bytes;
    });
    if (this.delay) clock.schedule(this.delay.arrivalMs(clock.now(), latencyRandom), this, message, 0);
    else this.fire(message);
  }

  /** A message has waited out its latency, if there is any. */
  fire(message: Message): void {
    this.#socket.send(message);
    if (this.far !== SUPERNODE || !revealsHolder(message)) return;
    forEachTransaction(message, (txid) => this.#node.role.reportedBy(this.#node.id, txid));
  }

  setPresent(present: boolean): void {
    this.#present = present;
    this.connection.setPresent(present);
  }

  close(reason: string): void {
    this.#socket.close(reason);
  }

  receive(message: Message): void {
    if (this.#isProbe(message)) {
      const { clock, latencyRandom } = this.#node;
      if (this.probeDelay)
        clock.schedule(this.probeDelay.arrivalMs(clock.now(), latencyRandom), PROBED, [this, message], 0);
      else this.probed(message);
      return;
    }
    let allLive = true;
    if ('items' in message) for (const { txid } of message.items) allLive = this.#arrived(message, txid) && allLive;
    else if ('tx' in message) allLive = this.#arrived(message, message.tx.txid);
    const current = allLive ? message : onlyAbout(message, (txid) => this.#isShown(txid));
    if (current) this.connection.receive(current);
  }

  probed(message: Message): void {
    // A probe that is timed for the broadcast must not overtake a timer that fires a little late.
    forEachTransaction(message, (txid) => this.#node.role.transactions.get(txid)?.launch?.());
    this.connection.receive(message);
  }

  closed(reason: string): void {
    this.#node.links.delete(this);
    this.#node.connected.disconnect(this.connection);
    // The supernode hangs up when θ is lowered, and itself reports any other loss.
    if (this.far !== SUPERNODE) this.#node.role.linkLost(reason);
  }

  #isProbe(message: Message): boolean {
    return this.far === SUPERNODE && isProbing(message);
  }

  /** A straggler must not start a finished transaction again, and a spy that drops one keeps it from its node. */
  #isShown(txid: string): boolean {
    const entry = this.#node.role.transactions.get(txid);
    return entry !== undefined && !(entry.dropping && entry.spies?.has(this.#node.id));
  }

  /** Returns false for a transaction that the node is not to be shown. */
  #arrived(message: Message, txid: string): boolean {
    const { id, clock, role } = this.#node;
    const entry = role.transactions.change(txid);
    if (!entry) return false;
    entry.balance--;
    entry.nodes.add(this.#node);
    if (!entry.spies?.has(id) || !revealsHolder(message) || !this.#present) return true;
    const via = viaOf(message, id);
    role.transactions.news.reports.push(entry.tx, this.far, id, clock.wallMs(), via);
    role.reportedBy(id, txid);
    if (!entry.dropping) return true;
    const answer = entry.dropping.answer(id, message, via);
    if (answer) this.send(answer);
    if ('tx' in message) this.#node.onReceipt(txid, this, via === VIA_STEM);
    return false;
  }
}
