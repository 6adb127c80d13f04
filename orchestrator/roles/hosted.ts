import type { Connection } from '../../node/core/connection.js';
import type { Environment, Task } from '../../node/core/environment.js';
import type { RealClock } from '../../node/host/real-clock.js';
import { Server } from '../../node/host/server.js';
import type { LinkHandler, SocketLink } from '../../node/host/socket-link.js';
import type { DelayLine } from '../../node/latency.js';
import type { Random } from '../../node/random.js';
import { onlyAbout } from '../../node/wire/filter.js';
import { forEachTransaction, type Link, type Message, revealsHolder } from '../../node/wire/messages.js';
import type { BaseRole } from './base-role.js';
import { NOBODY, SUPERNODE } from './protocol.js';

/** The unchanged node, with the environment that a host gives it. */
export class HostedNode implements Environment {
  readonly id: number;
  readonly role: BaseRole;
  readonly clock: RealClock;
  readonly server: Server;
  readonly links = new Set<HostedLink>();
  random: Random;
  latencyRandom: Random;

  constructor(role: BaseRole, id: number, order: Random) {
    this.id = id;
    this.role = role;
    this.clock = role.clock;
    this.random = this.latencyRandom = order;
    this.server = new Server(this, order);
  }

  onReceipt(txid: string, from: Link | undefined, stem: boolean): void {
    const { ledger } = this.role;
    const entry = ledger.change(txid);
    const sender = from ? (from as HostedLink).far : NOBODY;
    if (entry) ledger.news.receipts.push(entry.tx, this.id, sender, this.clock.wallMs(), Number(stem));
  }

  /** Log lines are shown by `--trace`, which runs in virtual time. */
  onLog(): void {}
}

/** What lies between a node and a socket in an experiment: the counting, the spies' tap and the latency. */
export class HostedLink implements Link, LinkHandler, Task<Message> {
  /** The node at the other end. The node at this end never learns it. */
  readonly far: number;
  readonly connection: Connection;
  delay: DelayLine | undefined = undefined;
  #present = true;
  readonly #node: HostedNode;
  readonly #socket: SocketLink;

  constructor(node: HostedNode, far: number, socket: SocketLink, inbound: boolean) {
    this.far = far;
    this.#node = node;
    this.#socket = socket;
    socket.attach(this);
    this.connection = node.server.connect(this, inbound);
    node.links.add(this);
  }

  send(message: Message): void {
    const { clock, latencyRandom, role } = this.#node;
    forEachTransaction(message, (txid, share, bytes) => {
      const entry = role.ledger.change(txid);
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

  /** While either node is away the socket stays open, and the node is told that its peer has left. */
  setPresent(present: boolean): void {
    this.#present = present;
    this.connection.setPresent(present);
  }

  close(reason: string): void {
    this.#socket.close(reason);
  }

  receive(message: Message): void {
    let allLive = true;
    if ('items' in message) for (const { txid } of message.items) allLive = this.#arrived(message, txid) && allLive;
    else if ('tx' in message) allLive = this.#arrived(message, message.tx.txid);
    // A straggler must not start a finished transaction again.
    const current = allLive ? message : onlyAbout(message, (txid) => this.#node.role.ledger.get(txid) !== undefined);
    if (current) this.connection.receive(current);
  }

  closed(reason: string): void {
    this.#node.links.delete(this);
    this.#node.server.disconnect(this.connection);
    // The supernode hangs up when θ is lowered, and itself reports any other loss.
    if (this.far !== SUPERNODE) this.#node.role.linkLost(reason);
  }

  #arrived(message: Message, txid: string): boolean {
    const { id, clock, role, server } = this.#node;
    const entry = role.ledger.change(txid);
    if (!entry) return false;
    entry.balance--;
    entry.touch(server.relay);
    if (entry.spies?.has(id) && revealsHolder(message) && this.#present) {
      role.ledger.news.reports.push(entry.tx, this.far, id, clock.wallMs());
      role.reportedBy(id, txid);
    }
    return true;
  }
}
