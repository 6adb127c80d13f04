// A flood makes a policy's maps anew at every node. With Map and WeakMap, that would be most of its time and memory.
import type { Peer, PolicyNode, Tx } from './api.js';

/** A Map pays only among more peers than this, and after more searches than this. */
const MOST_SEARCHED = 256;

/** A value per peer, in an array that runs beside `node.peers`. A peer that has left has none. */
export class PeerMap<Value> {
  readonly #node: PolicyNode;
  #peers: readonly Peer[];
  #values: (Value | undefined)[];
  #places: Map<Peer, number> | undefined;
  #searches = 0;
  #latest: Peer | undefined;
  #latestPlace = -1;

  constructor(node: PolicyNode) {
    this.#node = node;
    this.#peers = node.peers;
    this.#values = new Array(this.#peers.length);
  }

  get(peer: Peer): Value | undefined {
    const place = this.#placeOf(peer);
    return place < 0 ? undefined : this.#values[place];
  }

  set(peer: Peer, value: Value | undefined): void {
    const place = this.#placeOf(peer);
    if (place >= 0) this.#values[place] = value;
  }

  #placeOf(peer: Peer): number {
    if (this.#peers !== this.#node.peers) this.#follow(this.#node.peers);
    const peers = this.#peers;
    // Most often it is the peer of the last call, or the next one.
    if (peer === this.#latest) return this.#latestPlace;
    const next = this.#latestPlace + 1;
    this.#latest = peer;
    this.#latestPlace = next < peers.length && peers[next] === peer ? next : this.#search(peer);
    return this.#latestPlace;
  }

  #search(peer: Peer): number {
    if (this.#peers.length <= MOST_SEARCHED || this.#searches++ < MOST_SEARCHED) return this.#peers.indexOf(peer);
    this.#places ??= new Map(this.#peers.map((each, place) => [each, place]));
    return this.#places.get(peer) ?? -1;
  }

  #follow(peers: readonly Peer[]): void {
    this.#values = peers.map((peer) => {
      const place = this.#search(peer);
      return place < 0 ? undefined : this.#values[place];
    });
    this.#peers = peers;
    this.#places = this.#latest = undefined;
  }
}

/** A WeakMap from transactions, which is only made when a second one comes. */
export class TxMap<Value> {
  #first: Tx | undefined;
  #firstValue: Value | undefined;
  #others: WeakMap<Tx, Value> | undefined;

  get(tx: Tx): Value | undefined {
    return tx === this.#first ? this.#firstValue : this.#others?.get(tx);
  }

  set(tx: Tx, value: Value): void {
    this.#first ??= tx;
    if (tx === this.#first) this.#firstValue = value;
    else {
      this.#others ??= new WeakMap();
      this.#others.set(tx, value);
    }
  }
}
