import type { Peer, PolicyNode, Relay, Timer, Tx } from './api.js';
import type { FlushSettings } from './flushes.js';
import { perPeerFlushes } from './per-peer-timers.js';

/** With the hooks for transactions in the mempool. */
export interface Fluffing extends Pick<Relay, 'onTransaction' | 'serves'> {
  /** Fluffs the transaction unless it reaches the mempool in time. Returns false if it was under embargo before. */
  embargo(tx: Tx): boolean;
  fluff(tx: Tx, reason: string): void;
}

/** Every policy with a stem fluffs as Core 0.13 does. */
export function fluffing(node: PolicyNode, settings: FlushSettings, drawEmbargoMs: () => number): Fluffing {
  const flushes = perPeerFlushes(node, settings);
  const embargoes = new WeakMap<Tx, Timer>();
  const fluff = (tx: Tx, reason: string): void => {
    node.log(`fluffs: ${reason}`);
    node.fluff(tx);
  };
  return {
    fluff,
    embargo(tx) {
      if (embargoes.has(tx)) return false;
      const timer = node.after(drawEmbargoMs(), () => fluff(tx, 'it did not come back in time'));
      embargoes.set(tx, timer);
      return true;
    },
    onTransaction(tx, from) {
      embargoes.get(tx)?.cancel();
      flushes.onTransaction(tx, from);
    },
    serves: flushes.serves,
  };
}

/** BIP 156's routes for one epoch: a few outbound destinations, with each inbound peer tied to one of them. */
export class StemRoutes {
  readonly #node: PolicyNode;
  readonly #wanted: number;
  /** How many inbound peers are tied to each destination. */
  readonly #loads = new Map<Peer, number>();
  /** The key `undefined` stands for the node's own wallet. */
  readonly #routes = new Map<Peer | undefined, Peer>();

  constructor(node: PolicyNode, destinations: number) {
    this.#node = node;
    this.#wanted = destinations;
    while (this.#loads.size < destinations && this.#addDestination(0));
    // All at once: tying peers as their stems came would always send the first two different ways.
    for (const peer of node.random.shuffled(node.peers)) if (peer.inbound) this.next(peer);
  }

  /** Where a stem from this peer goes, if anywhere. */
  next(from: Peer | undefined): Peer | undefined {
    const known = this.#routes.get(from);
    if (known) return known;
    const least = Math.min(...this.#loads.values());
    const chosen = this.#node.random.pick([...this.#loads.keys()].filter((peer) => this.#loads.get(peer) === least));
    if (!chosen) return undefined;
    this.#routes.set(from, chosen);
    if (from) this.#loads.set(chosen, least + 1);
    return chosen;
  }

  connected(peer: Peer): void {
    if (peer.inbound) this.next(peer);
    else if (this.#loads.size < this.#wanted) this.#addDestination(0);
  }

  /** A lost destination hands its routes to another outbound peer. With none to spare, they are tied anew. */
  disconnected(peer: Peer): void {
    const destination = this.#routes.get(peer);
    if (destination) this.#loads.set(destination, (this.#loads.get(destination) ?? 1) - 1);
    this.#routes.delete(peer);
    const load = this.#loads.get(peer);
    if (load === undefined) return;
    this.#loads.delete(peer);
    const heir = this.#addDestination(load);
    for (const [from, to] of this.#routes) {
      if (to !== peer) continue;
      if (heir) this.#routes.set(from, heir);
      else this.#routes.delete(from);
    }
  }

  #addDestination(load: number): Peer | undefined {
    const chosen = this.#node.random.pick(this.#node.peers.filter((peer) => !peer.inbound && !this.#loads.has(peer)));
    if (chosen) this.#loads.set(chosen, load);
    return chosen;
  }
}
