import { ReconcilingLink } from '../reconciliation/link.js';
import type { Environment } from './environment.js';
import { Neighbour, NO_SLOT } from './peer-table.js';
import type { Peer, PolicyNode, Relay } from './policy.js';
import { Flag, type TxEntry } from './tx-entry.js';

/** One node's reconciling links, from a start to a stop. A peer that leaves takes its set and its round with it. */
export class Reconciler {
  readonly #world: Environment;
  readonly #node: number;
  readonly #face: PolicyNode;
  readonly #hooks: () => Relay | undefined;
  /** Null for an ordinary link. */
  readonly #links = new WeakMap<Peer, ReconcilingLink<TxEntry> | null>();

  constructor(world: Environment, node: number, face: PolicyNode, hooks: () => Relay | undefined) {
    this.#world = world;
    this.#node = node;
    this.#face = face;
    this.#hooks = hooks;
  }

  /** Null unless the peer is present, and its link reconciles. */
  linkTo(peer: Peer): ReconcilingLink<TxEntry> | null {
    if (Neighbour.slotOf(peer) === NO_SLOT) return null;
    let link = this.#links.get(peer);
    if (link === undefined) {
      link = this.#open(peer);
      this.#links.set(peer, link);
    }
    return link;
  }

  #open(peer: Peer): ReconcilingLink<TxEntry> | null {
    const [world, node, face] = [this.#world, this.#node, this.#face];
    const slot = Neighbour.slotOf(peer);
    const shortIdOf = world.shortIdsOn?.(node, slot);
    if (!shortIdOf) return null;
    return new ReconcilingLink<TxEntry>({
      initiates: !peer.inbound,
      shortIdOf,
      send: (message) => world.send(node, slot, message),
      close: (reason) => world.close(node, slot, reason),
      knows: (tx) => face.knows(peer, tx),
      learnt(tx) {
        if (!face.knows(peer, tx)) tx.addFlags(slot, Flag.Knows);
      },
      announce: (txs) => face.announceBatch(txs, peer),
      asked: (answer) => {
        const hooks = this.#hooks();
        // The policy may answer after the peer has left, and another has its slot.
        if (hooks?.onSketchRequest) hooks.onSketchRequest(peer, () => void (this.linkTo(peer) && answer()));
        else answer();
      },
    });
  }
}
