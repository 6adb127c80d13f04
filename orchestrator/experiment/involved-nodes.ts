import { lengthened } from '../../node/core/lengthened.js';
import type { Nodes } from '../../node/core/nodes.js';

enum Mark {
  Unheard,
  Idle,
  Active,
}

/** The nodes that have heard of one transaction. Those that heard of it since they were last found idle are active. */
export class InvolvedNodes {
  readonly #nodes: Pick<Nodes, 'size' | 'isBusyWith' | 'forget'>;
  readonly #txid: string;
  /** Per node. */
  #marks: Uint8Array;
  readonly #active: number[] = [];
  readonly #heard: number[] = [];

  constructor(nodes: Pick<Nodes, 'size' | 'isBusyWith' | 'forget'>, txid: string) {
    this.#nodes = nodes;
    this.#txid = txid;
    this.#marks = new Uint8Array(nodes.size);
  }

  add(node: number): void {
    if (node >= this.#marks.length) this.#marks = lengthened(this.#marks, node + 64);
    if (this.#marks[node] === Mark.Active) return;
    if (this.#marks[node] === Mark.Unheard) this.#heard.push(node);
    this.#marks[node] = Mark.Active;
    this.#active.push(node);
  }

  /** Whether any of them may yet send something about it. */
  isBusy(): boolean {
    const active = this.#active;
    while (active.length > 0 && !this.#nodes.isBusyWith(active[active.length - 1], this.#txid)) {
      this.#marks[active.pop() as number] = Mark.Idle;
    }
    return active.length > 0;
  }

  forget(): void {
    for (const node of this.#heard) this.#nodes.forget(node, this.#txid);
  }
}
