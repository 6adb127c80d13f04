import type { Connection } from '../../../../node/core/connection.js';
import type { Environment } from '../../../../node/core/environment.js';
import type { RelayNode, StartPolicy } from '../../../../node/core/relay-node.js';
import { type PolicyProgram, starterOf } from '../../../../node/policy-file/program.js';
import { type Random, randomStream } from '../../../../node/random/random.js';
import { ConnectedNode } from '../../../../node/transports/connected-node.js';
import type { Link, Message, Transaction } from '../../../../node/wire/messages.js';
import { NOBODY } from '../../../experiment/trial.js';
import type { BaseRole } from './base-role.js';
import { type HostedLink, HostedServer, type LinkEnd } from './hosted-server.js';
import type { RelaySetup } from './protocol.js';

/** A policy file is loaded once for all of a host's nodes. */
const starters = new WeakMap<PolicyProgram, StartPolicy>();

/** Earshot's own node as a server, with the environment that a host gives it. */
export class HostedNode extends HostedServer implements Environment {
  readonly connected: ConnectedNode;
  readonly relay: RelayNode;
  random: Random;

  constructor(role: BaseRole, id: number, order: Random) {
    super(role, id);
    this.random = order;
    this.connected = new ConnectedNode(this, order);
    this.relay = this.connected.relay;
  }

  connect(link: HostedLink, inbound: boolean): LinkEnd {
    return new NodeEnd(this.connected, link, inbound);
  }

  stop(): void {
    this.relay.stop();
    for (const link of this.links) link.setPresent(true);
  }

  override start(relay: RelaySetup, place: number): void {
    super.start(relay, place);
    this.random = randomStream(relay.seed, 'relay', this.id);
    const program = relay.programs[relay.policies[place]];
    if (!starters.has(program)) starters.set(program, starterOf(program));
    this.relay.start(starters.get(program) as StartPolicy, relay.relaysOthers[place]);
  }

  broadcast(transaction: Transaction): void {
    this.role.transactions.get(transaction.txid)?.nodes.add(this);
    this.relay.broadcast(transaction);
  }

  onReceipt(txid: string, from: Link | undefined, stem: boolean): void {
    this.received(txid, from ? (from as HostedLink).far : NOBODY, stem);
  }

  /** Log lines are shown by `--trace`, which runs in virtual time. */
  onLog(): void {}
}

class NodeEnd implements LinkEnd {
  readonly #node: ConnectedNode;
  readonly #connection: Connection;

  constructor(node: ConnectedNode, link: Link, inbound: boolean) {
    this.#node = node;
    this.#connection = node.connect(link, inbound);
  }

  get ready(): boolean {
    return this.#connection.ready;
  }

  deliver(message: Message): void {
    this.#connection.receive(message);
  }

  setPresent(present: boolean): void {
    this.#connection.setPresent(present);
  }

  disconnect(): void {
    this.#node.disconnect(this.#connection);
  }
}
