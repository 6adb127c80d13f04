import type { Random } from '../random/random.js';
import type { Link, Message, Transaction } from '../wire/messages.js';
import type { Environment } from './environment.js';
import { Nodes, type StartPolicy } from './nodes.js';
import { Audience, Neighbour, NO_SLOT } from './peer-table.js';

export type { StartPolicy };

const ONLY = 0;

/** A lone node sends and hangs up through its links. */
export type LoneEnvironment = Omit<Environment, 'send' | 'close'>;

/** `Nodes` of one, whose peers each come with a `Link`, as on sockets. It adds no rule of relay. */
export class RelayNode {
  /** Per slot. */
  readonly links: (Link | undefined)[] = [];
  readonly #nodes: Nodes;
  readonly #order: Random;
  readonly #freeSlots: number[] = [];

  /** `order` shuffles the peers. */
  constructor(environment: LoneEnvironment, order: Random) {
    this.#order = order;
    this.#nodes = new Nodes({
      ...environment,
      send: (_node, slot, message) => this.links[slot]?.send(message),
      close: (_node, slot, reason) => this.links[slot]?.close(reason),
    });
    this.#nodes.extendTo(1);
  }

  get peers(): readonly Neighbour[] {
    return this.#nodes.peers.listOf(ONLY);
  }

  start(policy: StartPolicy, relaysOthers = true, random = this.#order): void {
    this.#nodes.start(ONLY, policy, random, relaysOthers);
  }

  stop(): void {
    this.#nodes.stop(ONLY);
  }

  addPeer(link: Link, inbound: boolean, audience = Audience.Lasting): Neighbour {
    const slot = this.#freeSlots.pop() ?? this.links.length;
    this.links[slot] = link;
    return this.#nodes.connect(ONLY, slot, inbound, audience, this.#order);
  }

  removePeer(peer: Neighbour): void {
    const slot = Neighbour.slotOf(peer);
    if (slot === NO_SLOT) return;
    this.#nodes.disconnect(ONLY, slot);
    this.links[slot] = undefined;
    this.#freeSlots.push(slot);
  }

  broadcast(transaction: Transaction): void {
    this.#nodes.broadcast(ONLY, transaction);
  }

  receive(peer: Neighbour, message: Message): void {
    const slot = Neighbour.slotOf(peer);
    if (slot !== NO_SLOT) this.#nodes.receive(ONLY, slot, message);
  }

  forget(txid: string): void {
    this.#nodes.forget(ONLY, txid);
  }

  isBusyWith(txid: string): boolean {
    return this.#nodes.isBusyWith(ONLY, txid);
  }
}
