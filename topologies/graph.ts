/** An undirected graph whose nodes are the numbers from 0. */
export interface Graph {
  /** The number of nodes: `Infinity` for an infinite tree. */
  readonly size: number;
  degree(node: number): number;
  neighbours(node: number): ArrayLike<number> & Iterable<number>;
}

/** What a link is for. A reconcile link is an ordinary one to a policy that does not reconcile. */
export const LINK_KINDS = ['ordinary', 'reconcile', 'block-relay-only'] as const;
export type LinkKind = (typeof LINK_KINDS)[number];
export const ORDINARY = LINK_KINDS.indexOf('ordinary');
export const RECONCILE = LINK_KINDS.indexOf('reconcile');
export const BLOCK_RELAY_ONLY = LINK_KINDS.indexOf('block-relay-only');

/** A topology as plain data, which can cross to a worker thread. */
export interface TopologyData {
  /** A name per node. It is only ever shown: never dialled or resolved. */
  readonly labels: readonly string[];
  /** Link `i` is opened by `dialers[i]` to `listeners[i]`. There are no loops and no duplicates. */
  readonly dialers: Int32Array;
  readonly listeners: Int32Array;
  /** Per link, an index into `LINK_KINDS`. Absent when every link is ordinary. */
  readonly kinds?: Uint8Array;
}

/** A graph that cannot be read, written or generated. The message names the cause and the fix. */
export class TopologyError extends Error {
  override name = 'TopologyError';
}

/** A finite graph that knows who dials whom. */
export class Topology implements Graph, TopologyData {
  readonly labels: readonly string[];
  readonly dialers: Int32Array;
  readonly listeners: Int32Array;
  declare readonly kinds?: Uint8Array;
  readonly size: number;
  /** The arcs of node `v` are those from `offsets[v]` up to `offsets[v + 1]`. */
  readonly offsets: Int32Array;
  /** Per arc, the node at its far end. */
  readonly targets: Int32Array;
  /** Per arc, 1 where the near end dialled. */
  readonly outbound: Uint8Array;

  constructor({ labels, dialers, listeners, kinds }: TopologyData) {
    this.labels = labels;
    this.dialers = dialers;
    this.listeners = listeners;
    if (kinds?.some((kind) => kind !== ORDINARY)) this.kinds = kinds;
    this.size = labels.length;
    this.offsets = new Int32Array(this.size + 1);
    this.targets = new Int32Array(2 * dialers.length);
    this.outbound = new Uint8Array(2 * dialers.length);
    for (let link = 0; link < dialers.length; link++) {
      this.offsets[dialers[link] + 1]++;
      this.offsets[listeners[link] + 1]++;
    }
    for (let node = 0; node < this.size; node++) this.offsets[node + 1] += this.offsets[node];
    const next = this.offsets.slice();
    for (let link = 0; link < dialers.length; link++) {
      this.outbound[next[dialers[link]]] = 1;
      this.targets[next[dialers[link]]++] = listeners[link];
      this.targets[next[listeners[link]]++] = dialers[link];
    }
  }

  get links(): number {
    return this.dialers.length;
  }

  degree(node: number): number {
    return this.offsets[node + 1] - this.offsets[node];
  }

  neighbours(node: number): Int32Array {
    return this.targets.subarray(this.offsets[node], this.offsets[node + 1]);
  }

  /** The same nodes, with only the links that can carry a transaction. */
  withoutBlockRelayLinks(): Topology {
    const { labels, dialers, listeners, kinds } = this;
    if (!kinds?.includes(BLOCK_RELAY_ONLY)) return this;
    const kept = (_: number, link: number): boolean => kinds[link] !== BLOCK_RELAY_ONLY;
    return new Topology({
      labels,
      dialers: dialers.filter(kept),
      listeners: listeners.filter(kept),
      kinds: kinds.filter(kept),
    });
  }
}
