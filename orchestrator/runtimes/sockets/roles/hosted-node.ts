import type { Connection } from '../../../../node/core/connection.js';
import type { Task } from '../../../../node/core/environment.js';
import { Audience } from '../../../../node/core/peer-table.js';
import type { LoneEnvironment, RelayNode, StartPolicy } from '../../../../node/core/relay-node.js';
import { type PolicyProgram, starterOf } from '../../../../node/policy-file/program.js';
import { type Random, randomStream } from '../../../../node/random/random.js';
import { ConnectedNode } from '../../../../node/transports/connected-node.js';
import type { TransportLink } from '../../../../node/transports/transport.js';
import type { Link, Message, Transaction } from '../../../../node/wire/messages.js';
import { PRIVATE_LINK_LIFETIME_MS } from '../../../../node/wire/private-offer.js';
import { PrivateSender } from '../../../../node/wire/private-sender.js';
import { ANONYMOUS } from '../../../../supernode/observation.js';
import { shortIdsBetween } from '../../../experiment/short-ids.js';
import { NOBODY } from '../../../experiment/trial.js';
import type { BaseRole } from './base-role.js';
import { HostedLink, HostedServer, type LinkEnd } from './hosted-server.js';
import type { RelaySetup } from './protocol.js';

/** A policy file is loaded once for all of a host's nodes. */
const starters = new WeakMap<PolicyProgram, StartPolicy>();

const HANG_UP: Task<Link> = { fire: (link) => link.close('its time is up') };

/** Dials a random server other than `from`, without saying who dials. It answers as `dialPrivately` does. */
export type DialStranger = (
  from: number,
  random: Random,
  adopt: (link: TransportLink, server: number) => void,
) => boolean | undefined;

/** Earshot's own node as a server, with the environment that a host gives it. */
export class HostedNode extends HostedServer {
  readonly connected: ConnectedNode;
  readonly relay: RelayNode;
  #random: Random;
  readonly #dialStranger: DialStranger;
  #seed = '';
  #reconciling: readonly number[] = [];

  constructor(role: BaseRole, id: number, order: Random, dialStranger: DialStranger) {
    super(role, id);
    this.#dialStranger = dialStranger;
    this.#random = order;
    const linkIn = (slot: number): HostedLink | undefined => this.relay.links[slot] as HostedLink | undefined;
    const environment: LoneEnvironment = {
      clock: this.clock,
      onReceipt: (_node, txid, from, stem) => this.received(txid, linkIn(from)?.far ?? NOBODY, stem),
      shortIdsOn: (_node, slot) => this.#shortIdsOn(linkIn(slot) as HostedLink),
      dialPrivately: (_node, transaction, onEnd) => this.#dialPrivately(transaction, onEnd),
    };
    this.connected = new ConnectedNode(environment, order);
    this.relay = this.connected.relay;
  }

  connect(link: HostedLink, inbound: boolean): LinkEnd {
    return new NodeEnd(this.connected, link, inbound);
  }

  stop(): void {
    this.relay.stop();
    for (const link of this.links) {
      if (!link.lasts) link.close('the run is over');
      else link.setPresent(true);
    }
  }

  override start(relay: RelaySetup, place: number): void {
    super.start(relay, place);
    this.#random = randomStream(relay.seed, 'relay', this.id);
    this.#seed = relay.seed;
    this.#reconciling = relay.reconciling?.[place] ?? [];
    const program = relay.programs[relay.policies[place]];
    if (!starters.has(program)) starters.set(program, starterOf(program));
    this.relay.start(starters.get(program) as StartPolicy, relay.relaysOthers[place], this.#random);
  }

  broadcast(transaction: Transaction): void {
    this.role.transactions.get(transaction.txid)?.nodes.add(this.place);
    this.relay.broadcast(transaction);
  }

  #shortIdsOn({ far, number }: HostedLink): ((txid: string) => number) | undefined {
    return number === 0 && this.#reconciling.includes(far) ? shortIdsBetween(this.#seed, this.id, far) : undefined;
  }

  #dialPrivately(transaction: Transaction, onEnd: (isConfirmed: boolean) => void): boolean | undefined {
    const [clock, random] = [this.clock, this.#random];
    return this.#dialStranger(this.id, random, (socket, server) => {
      const senderOn = (near: Link): LinkEnd => new PrivateSender(near, transaction, random, onEnd);
      const link = new HostedLink(this, ANONYMOUS, 0, socket, senderOn);
      link.delay = this.delayBetween(ANONYMOUS, server);
      this.links.add(link);
      clock.schedule(clock.now() + PRIVATE_LINK_LIFETIME_MS, HANG_UP, link, 0);
    });
  }
}

class NodeEnd implements LinkEnd {
  readonly #node: ConnectedNode;
  readonly #connection: Connection;

  constructor(node: ConnectedNode, link: HostedLink, inbound: boolean) {
    this.#node = node;
    this.#connection = node.connect(link, inbound, link.lasts ? Audience.Lasting : Audience.Passing);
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
