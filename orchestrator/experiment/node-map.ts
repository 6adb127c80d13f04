/** A flood has passed this many entries, and a spread that stops early has not. */
const MAX_SPARSE = 128;

/** A map from node to a place in a list. It starts sparse, and turns into an array, which is faster for a flood. */
export class NodeMap {
  readonly #sparse = new Map<number, number>();
  /** Each place plus one. */
  #dense: Int32Array | undefined;
  readonly #nodes: number | undefined;

  /** Without a number of nodes it stays sparse. */
  constructor(nodes: number | undefined) {
    this.#nodes = nodes;
  }

  /** -1 for a node that has none. */
  get(node: number): number {
    return this.#dense ? this.#dense[node] - 1 : (this.#sparse.get(node) ?? -1);
  }

  set(node: number, place: number): void {
    if (this.#dense) this.#dense[node] = place + 1;
    else if (this.#sparse.set(node, place).size > MAX_SPARSE && this.#nodes !== undefined) {
      this.#dense = new Int32Array(this.#nodes);
      for (const [key, value] of this.#sparse) this.#dense[key] = value + 1;
    }
  }
}
