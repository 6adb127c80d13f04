import type { Task } from '../../../../node/core/environment.js';
import { type Random, randomStream } from '../../../../node/random/random.js';
import type { RealClock } from '../../../../node/time/real-clock.js';
import { type DelayLine, delayLineOf } from '../../../../node/transports/latency.js';
import type { LinkHandler, TransportLink } from '../../../../node/transports/transport.js';
import type { Link, Message, Transaction } from '../../../../node/wire/messages.js';
import { forEachTransaction, onlyAbout, revealsHolder } from '../../../../node/wire/messages.js';
import { isReconciliation } from '../../../../node/wire/traffic.js';
import { isProbing } from '../../../../supernode/adversaries/prober.js';
import { SUPERNODE, VIA_STEM, viaOf } from '../../../../supernode/observation.js';
import type { InvolvedNode, InvolvedNodes } from '../../../experiment/involved-nodes.js';
import { ANONYMOUS } from '../../../experiment/recipients.js';
import { NOBODY } from '../../../experiment/trial.js';
import type { BaseRole } from './base-role.js';
import type { RelaySetup } from './protocol.js';
import type { Server, ServerLink } from './server.js';

/** The server's own end of a link. */
export interface LinkEnd {
  /** Past its handshake. */
  readonly ready: boolean;
  deliver(message: Message): void;
  setPresent(present: boolean): void;
  /** The link has closed. */
  disconnect(): void;
}

/** What every kind of server has of its host: links that are counted, tapped and delayed. */
export abstract class HostedServer implements Server, InvolvedNode {
  abstract readonly relay: InvolvedNode['relay'];
  readonly id: number;
  readonly role: BaseRole;
  readonly clock: RealClock;
  readonly links = new Set<HostedLink>();
  listedIn: InvolvedNodes | undefined = undefined;
  /** It is there once a run with latency has started. */
  latencyRandom!: Random;
  latency: RelaySetup['latency'];

  constructor(role: BaseRole, id: number) {
    this.id = id;
    this.role = role;
    this.clock = role.clock;
  }

  abstract connect(link: HostedLink, inbound: boolean): LinkEnd;
  abstract stop(): void;
  abstract broadcast(transaction: Transaction): void;

  link(far: number, link: TransportLink, inbound: boolean): void {
    const hosted = new HostedLink(this, far, link, (near) => this.connect(near, inbound));
    if (far === ANONYMOUS) hosted.delay = this.delayBetween(this.id, far);
    this.links.add(hosted);
  }

  delayBetween(from: number, to: number): DelayLine | undefined {
    return this.latency && delayLineOf(this.latency.model, this.latency.regions, from, to);
  }

  start({ seed, latency }: RelaySetup, _place: number): void {
    const { id } = this;
    this.latency = latency;
    if (latency) this.latencyRandom = randomStream(seed, 'latency', id);
    for (const link of this.links) {
      link.delay = this.delayBetween(id, link.far);
      if (link.far === SUPERNODE) link.probeDelay = this.delayBetween(SUPERNODE, id);
    }
  }

  /** Reports that a transaction entered the mempool, or arrived on a stem. */
  received(txid: string, from: number, stem: boolean, wallMs = this.clock.wallMs()): void {
    const { transactions } = this.role;
    const entry = transactions.change(txid);
    if (entry)
      transactions.news.receipts.push(entry.tx, this.id, from === ANONYMOUS ? NOBODY : from, wallMs, Number(stem));
  }
}

const PROBED: Task<[HostedLink, Message]> = { fire: ([link, message]) => link.probed(message) };

/** What lies between a server and a socket in an experiment: the counting, the spies' tap and the latency. */
export class HostedLink implements ServerLink, Link, LinkHandler, Task<Message> {
  /** The node at the other end. The node at this end never learns it. */
  readonly far: number;
  delay: DelayLine | undefined = undefined;
  /** On the way in from the supernode, which delays nothing itself. */
  probeDelay: DelayLine | undefined = undefined;
  #present = true;
  readonly #server: HostedServer;
  readonly #socket: TransportLink;
  readonly #end: LinkEnd;

  constructor(server: HostedServer, far: number, socket: TransportLink, connect: (link: HostedLink) => LinkEnd) {
    this.far = far;
    this.#server = server;
    this.#socket = socket;
    socket.attach(this);
    this.#end = connect(this);
  }

  get ready(): boolean {
    return this.#end.ready;
  }

  send(message: Message): void {
    const { clock, latencyRandom, role } = this.#server;
    forEachTransaction(message, (txid, share, bytes) => {
      const entry = this.#isProbe(message) ? undefined : role.transactions.change(txid);
      if (!entry) return;
      entry.balance++;
      if (this.far === SUPERNODE) return;
      entry.sent.count(message.command, share, bytes);
      entry.sent.takeReconciliation(role.transactions.reconciliation);
    });
    if (this.far !== SUPERNODE && isReconciliation(message))
      role.transactions.reconciliation.countReconciliation(message);
    // Only a private link shakes hands during a run, and in virtual time that takes none.
    if (this.delay && this.ready) clock.schedule(this.delay.arrivalMs(clock.now(), latencyRandom), this, message, 0);
    else this.fire(message);
  }

  /** A message has waited out its latency, if there is any. */
  fire(message: Message): void {
    this.#socket.send(message);
    if (this.far !== SUPERNODE || !revealsHolder(message)) return;
    forEachTransaction(message, (txid) => this.#server.role.reportedBy(this.#server.id, txid));
  }

  setPresent(present: boolean): void {
    this.#present = present;
    this.#end.setPresent(present);
  }

  close(reason: string): void {
    this.#socket.close(reason);
  }

  receive(message: Message): void {
    if (this.#isProbe(message)) {
      const { clock, latencyRandom } = this.#server;
      if (this.probeDelay)
        clock.schedule(this.probeDelay.arrivalMs(clock.now(), latencyRandom), PROBED, [this, message], 0);
      else this.probed(message);
      return;
    }
    let allLive = true;
    if ('items' in message) for (const { txid } of message.items) allLive = this.#arrived(message, txid) && allLive;
    else if ('tx' in message) allLive = this.#arrived(message, message.tx.txid);
    const current = allLive ? message : onlyAbout(message, (txid) => this.#isShown(txid));
    if (current) this.#end.deliver(current);
  }

  probed(message: Message): void {
    // A probe that is timed for the broadcast must not overtake a timer that fires a little late.
    forEachTransaction(message, (txid) => this.#server.role.transactions.get(txid)?.launch?.());
    this.#end.deliver(message);
  }

  closed(reason: string): void {
    this.#server.links.delete(this);
    this.#end.disconnect();
    // The supernode hangs up when θ is lowered, and itself reports any other loss. A private link is meant to end.
    if (this.far !== SUPERNODE && this.far !== ANONYMOUS) this.#server.role.linkLost(reason);
  }

  #isProbe(message: Message): boolean {
    return this.far === SUPERNODE && (isProbing(message) || isReconciliation(message));
  }

  /** A straggler must not start a finished transaction again, and a spy that drops one keeps it from its node. */
  #isShown(txid: string): boolean {
    const entry = this.#server.role.transactions.get(txid);
    return entry !== undefined && !(entry.dropping && entry.spies?.has(this.#server.id));
  }

  /** Returns false for a transaction that the node is not to be shown. */
  #arrived(message: Message, txid: string): boolean {
    const { id, clock, role } = this.#server;
    const entry = role.transactions.change(txid);
    if (!entry) return false;
    entry.balance--;
    entry.nodes.add(this.#server);
    if (!entry.spies?.has(id) || !revealsHolder(message) || !this.#present) return true;
    const via = viaOf(message, id);
    // A private link names nobody.
    if (this.far !== ANONYMOUS) {
      role.transactions.news.reports.push(entry.tx, this.far, id, clock.wallMs(), via);
      role.reportedBy(id, txid);
    }
    if (!entry.dropping) return true;
    const answer = entry.dropping.answer(id, message, via);
    if (answer) this.send(answer);
    if ('tx' in message) this.#server.received(txid, this.far, via === VIA_STEM);
    return false;
  }
}
