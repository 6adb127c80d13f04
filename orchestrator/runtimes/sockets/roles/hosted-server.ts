import { CALL, type Task } from '../../../../node/core/environment.js';
import type { RelayNode } from '../../../../node/core/relay-node.js';
import { type Random, randomStream } from '../../../../node/random/random.js';
import type { RealClock } from '../../../../node/time/real-clock.js';
import { type DelayLine, delayLineOf } from '../../../../node/transports/latency.js';
import type { LinkHandler, TransportLink } from '../../../../node/transports/transport.js';
import type { Link, Message, Transaction } from '../../../../node/wire/messages.js';
import { ANONYMOUS, NO_PROOF, SUPERNODE, viaOf } from '../../../../supernode/observation.js';
import { isUnasked } from '../../../../supernode/running.js';
import { NOBODY } from '../../../experiment/trial.js';
import type { BaseRole } from './base-role.js';
import { type RelaySetup, SHORT } from './protocol.js';

/** The server's own end of a link. */
export interface LinkEnd {
  /** Past its handshake. */
  readonly ready: boolean;
  /** It joins two daemons, which are shown what names no transaction under way too. */
  readonly passesAll?: boolean;
  deliver(message: Message): void;
  setPresent(present: boolean): void;
  /** The link has closed. */
  disconnect(): void;
}

/** One of a host's servers, whatever runs inside it, with links that are counted, tapped and delayed. */
export abstract class HostedServer {
  abstract readonly relay: Pick<RelayNode, 'isBusyWith' | 'forget'>;
  readonly id: number;
  readonly role: BaseRole;
  readonly clock: RealClock;
  readonly links = new Set<HostedLink>();
  /** Among the host's servers. */
  place = 0;
  /** It is there once a run with latency has started. */
  latencyRandom!: Random;
  latency: RelaySetup['latency'];

  constructor(role: BaseRole, id: number) {
    this.id = id;
    this.role = role;
    this.clock = role.clock;
  }

  abstract connect(link: HostedLink, inbound: boolean): LinkEnd;
  /** Forgets all transactions and timers. The links that last stay. */
  abstract stop(): void;
  /** Sends a transaction of its own. */
  abstract broadcast(transaction: Transaction): void;

  /** Takes one end of a link to the node `far`, or to the supernode, which numbers its links. */
  link(far: number, socket: TransportLink, inbound: boolean, number = 0): HostedLink {
    const link = new HostedLink(this, far, number, socket, (near) => this.connect(near, inbound));
    this.#delay(link);
    this.links.add(link);
    return link;
  }

  delayBetween(from: number, to: number): DelayLine | undefined {
    return this.latency && delayLineOf(this.latency.model, this.latency.regions, from, to);
  }

  /** Begins a run. `place` is the server's own in the lists of `relay`. */
  start({ seed, latency }: RelaySetup, place: number): void {
    this.place = place;
    this.latency = latency;
    if (latency) this.latencyRandom = randomStream(seed, 'latency', this.id);
    for (const link of this.links) this.#delay(link);
  }

  /** Reports that a transaction entered the mempool, or arrived on a stem. */
  received(txid: string, from: number, stem: boolean, wallMs = this.clock.wallMs()): void {
    const { transactions } = this.role;
    const entry = transactions.change(txid);
    if (entry)
      transactions.news.receipts.push(entry.tx, this.id, from === ANONYMOUS ? NOBODY : from, wallMs, Number(stem));
  }

  #delay(link: HostedLink): void {
    link.delay = this.delayBetween(this.id, link.far);
    if (link.far === SUPERNODE) link.inwardDelay = this.delayBetween(SUPERNODE, this.id);
  }
}

/** What lies between a server and a socket in an experiment: the counting, the spies' tap and the latency. */
export class HostedLink implements Link, LinkHandler, Task<Message> {
  /** The node at the other end. The node at this end never learns it. */
  readonly far: number;
  readonly number: number;
  readonly server: HostedServer;
  delay: DelayLine | undefined = undefined;
  /** On the way in from the supernode, which delays nothing itself. */
  inwardDelay: DelayLine | undefined = undefined;
  #present = true;
  readonly #socket: TransportLink;
  readonly #end: LinkEnd;

  constructor(
    server: HostedServer,
    far: number,
    number: number,
    socket: TransportLink,
    connect: (link: HostedLink) => LinkEnd,
  ) {
    this.far = far;
    this.number = number;
    this.server = server;
    this.#socket = socket;
    socket.attach(this);
    this.#end = connect(this);
  }

  get ready(): boolean {
    return this.#end.ready;
  }

  /** Whether it is there for the whole run. */
  get lasts(): boolean {
    return this.far !== ANONYMOUS && this.number !== SHORT;
  }

  send(message: Message): void {
    const { clock, latencyRandom, role } = this.server;
    // A peer in another process may not have started yet, and would ignore what a policy sends as it starts.
    if (message.command === 'unknown' && role.postponed) return void role.postponed.push(() => this.send(message));
    if (this.far !== SUPERNODE || (this.lasts && isUnasked(message)))
      role.ledger.sent(this.server.id, this.far, message);
    // A handshake takes no time, as in virtual time.
    if (this.delay && this.#end?.ready)
      clock.schedule(this.delay.arrivalMs(clock.now(), latencyRandom), this, message, 0);
    else this.fire(message);
  }

  /** A message has waited out its latency, if there is any. */
  fire(message: Message): void {
    const { id, role } = this.server;
    this.#socket.send(message);
    // The supernode may have closed a short link by now. A host that stopped on a report which never arrives would
    // leave the orchestrator waiting for it.
    if (this.far !== SUPERNODE || !this.lasts || viaOf(message, SUPERNODE) === NO_PROOF) return;
    for (const txid of role.transactions.txidsIn(message)) role.reportedBy(id, id, txid);
  }

  /** While either node is away the socket stays open, and the server is told that its peer has left. */
  setPresent(present: boolean): void {
    this.#present = present;
    this.#end.setPresent(present);
  }

  close(reason: string): void {
    this.#socket.close(reason);
  }

  receive(message: Message): void {
    const { clock, latencyRandom } = this.server;
    if (!this.inwardDelay || !this.ready) this.#arrive(message);
    else clock.schedule(this.inwardDelay.arrivalMs(clock.now(), latencyRandom), CALL, () => this.#arrive(message), 0);
  }

  closed(reason: string): void {
    this.server.links.delete(this);
    this.#end.disconnect();
    // The supernode hangs up as it likes, and itself reports any other loss. A private link is meant to end.
    if (this.far !== SUPERNODE && this.far !== ANONYMOUS) this.server.role.linkLost(reason);
  }

  #arrive(message: Message): void {
    const { id, role } = this.server;
    const shown = role.ledger.arrived(
      { from: this.far, to: id, end: this, message, isLost: !this.#present },
      this.#end.passesAll,
    );
    if (shown) this.#end.deliver(shown);
  }
}
