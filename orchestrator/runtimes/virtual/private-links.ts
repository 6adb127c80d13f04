import type { Task } from '../../../node/core/environment.js';
import type { Nodes } from '../../../node/core/nodes.js';
import { Audience } from '../../../node/core/peer-table.js';
import type { Random } from '../../../node/random/random.js';
import type { Transaction } from '../../../node/wire/messages.js';
import { PRIVATE_LINK_LIFETIME_MS } from '../../../node/wire/private-offer.js';

export interface PrivateLink {
  readonly id: number;
  readonly recipient: number;
  /** The recipient's. The sender's end is no peer of any node. */
  readonly slot: number;
  readonly transaction: Transaction;
}

/** The private links that are open. Each has a slot of its recipient, beyond those of the graph and the supernode. */
export class PrivateLinks implements Task<PrivateLink> {
  readonly #nodes: Nodes;
  readonly #byId = new Map<number, PrivateLink>();
  #lastId = 0;

  constructor(nodes: Nodes) {
    this.#nodes = nodes;
  }

  open(recipient: number, firstSlot: number, transaction: Transaction, random: Random): PrivateLink {
    const nodes = this.#nodes;
    let slot = firstSlot;
    while (slot < nodes.peers.slotsOf(recipient) && nodes.peers.peerIn(recipient, slot)) slot++;
    nodes.connect(recipient, slot, true, Audience.None, random);
    const link = { id: ++this.#lastId, recipient, slot, transaction };
    this.#byId.set(link.id, link);
    const { clock } = nodes.world;
    clock.schedule(clock.now() + PRIVATE_LINK_LIFETIME_MS, this, link, 0);
    return link;
  }

  numbered(id: number): PrivateLink | undefined {
    return this.#byId.get(id);
  }

  inSlot(node: number, slot: number): PrivateLink | undefined {
    for (const link of this.#byId.values()) if (link.recipient === node && link.slot === slot) return link;
    return undefined;
  }

  /** Closes the link, if it is still open. */
  fire(link: PrivateLink): void {
    if (this.#byId.delete(link.id)) this.#nodes.disconnect(link.recipient, link.slot);
  }

  closeAll(): void {
    for (const link of this.#byId.values()) this.fire(link);
  }
}
