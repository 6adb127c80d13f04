import type { Random } from '../random/random.js';
import type { Link, Message, Transaction } from '../wire/messages.js';
import type { Environment } from './environment.js';
import { Nodes, type StartPolicy } from './nodes.js';
import { Neighbour, NO_SLOT } from './peer-table.js';

export type { StartPolicy };

const ONLY = 0;

/** `Nodes` of one, whose peers each come with a `Link`, as on sockets. It adds no rule of relay. */
export class RelayNode {
  readonly #nodes: Nodes;
  readonly #environment: Environment;
  readonly #order: Random;
  /** Per slot. */
  readonly #links: (Link | undefined)[] = [];
  readonly #freeSlots: number[] = [];

  /** `order` shuffles the peers. */
  constructor(environment: Environment, order: Random) {
    const links = this.#links;
    this.#environment = environment;
    this.#order = order;
    this.#nodes = new Nodes({
      clock: environment.clock,
      send: (_node, slot, message) => links[slot]?.send(message),
      onReceipt: (_node, txid, from, stem) =>
        environment.onReceipt(txid, from === NO_SLOT ? undefined : links[from], stem),
      onLog: (_node, text) => environment.onLog(text),
      close: (_node, slot, reason) => links[slot]?.close(reason),
      shortIdsOn: (_node, slot) => environment.shortIdsOn?.(links[slot] as Link),
      dialPrivately: (_node, transaction) => environment.dialPrivately?.(transaction),
    });
    this.#nodes.extendTo(1);
  }

  get peers(): readonly Neighbour[] {
    return this.#nodes.peers.listOf(ONLY);
  }

  start(policy: StartPolicy, relaysOthers = true): void {
    this.#nodes.start(ONLY, policy, this.#environment.random, relaysOthers);
  }

  stop(): void {
    this.#nodes.stop(ONLY);
  }

  addPeer(link: Link, inbound: boolean, takesAnnouncements = true): Neighbour {
    const slot = this.#freeSlots.pop() ?? this.#links.length;
    this.#links[slot] = link;
    return this.#nodes.connect(ONLY, slot, inbound, takesAnnouncements, this.#order);
  }

  removePeer(peer: Neighbour): void {
    const slot = Neighbour.slotOf(peer);
    if (slot === NO_SLOT) return;
    this.#nodes.disconnect(ONLY, slot);
    this.#links[slot] = undefined;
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
