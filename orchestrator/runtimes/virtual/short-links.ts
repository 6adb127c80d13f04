import type { Nodes } from '../../../node/core/nodes.js';
import type { Transaction } from '../../../node/wire/messages.js';

/** A link that is opened during a run: a private one, or one of the supernode's. Its dialler is no node. */
export interface ShortLink {
  /** The listener. */
  readonly node: number;
  /** `ANONYMOUS` or the `SUPERNODE`. */
  readonly far: number;
  /** With those two, it tells the link from all others. A slot cannot, since it passes to the next link. */
  readonly number: number;
  readonly openedMs: number;
  /** The one that a private link offers. */
  readonly transaction?: Transaction;
  readonly onEnd?: (isConfirmed: boolean) => void;
  /** The listener's, from the end of the handshake. */
  slot: number | undefined;
  /** When the last message arrives at the listener, and at the dialler. */
  readonly lastArrivalsMs: [number, number];
}

/** The short links that are open. Each has a slot of its listener, beyond those of the links that last. */
export class ShortLinks {
  readonly #byNode = new Map<number, ShortLink[]>();

  add({ node, far, number, openedMs, transaction, onEnd }: Omit<ShortLink, 'slot' | 'lastArrivalsMs'>): ShortLink {
    const added: ShortLink = {
      node,
      far,
      number,
      openedMs,
      transaction,
      onEnd,
      slot: undefined,
      lastArrivalsMs: [0, 0],
    };
    this.#byNode.set(node, [...this.at(node), added]);
    return added;
  }

  at(node: number): readonly ShortLink[] {
    return this.#byNode.get(node) ?? [];
  }

  find(node: number, far: number, number: number): ShortLink | undefined {
    return this.at(node).find((link) => link.far === far && link.number === number);
  }

  inSlot(node: number, slot: number): ShortLink | undefined {
    return this.at(node).find((link) => link.slot === slot);
  }

  /** Does nothing to a link that is closed already. */
  close(link: ShortLink | undefined, nodes: Nodes, isConfirmed = false): void {
    if (!link || !this.at(link.node).includes(link)) return;
    this.#byNode.set(
      link.node,
      this.at(link.node).filter((other) => other !== link),
    );
    if (link.slot !== undefined) nodes.disconnect(link.node, link.slot);
    link.onEnd?.(isConfirmed);
  }

  /** Forgets them all, and returns the nodes that have had any. */
  clear(): number[] {
    const nodes = [...this.#byNode.keys()];
    if (nodes.length > 0) this.#byNode.clear();
    return nodes;
  }
}
