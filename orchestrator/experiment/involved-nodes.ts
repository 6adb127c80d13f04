import type { RelayNode } from '../../node/core/relay-node.js';

export interface InvolvedNode {
  readonly relay: Pick<RelayNode, 'isBusyWith' | 'forget'>;
  /** The list that it was last put on, which saves most messages a look-up. */
  listedIn: InvolvedNodes | undefined;
}

/** The nodes of one process that have heard of one transaction. */
export class InvolvedNodes {
  readonly #txid: string;
  /** Those that heard of it since they were last found idle. */
  readonly #active: InvolvedNode[] = [];
  /** On a living network: every node that must forget it, and whether the node is active. */
  readonly #heard: Map<InvolvedNode, boolean> | undefined;

  constructor(txid: string, living: boolean) {
    this.#txid = txid;
    this.#heard = living ? new Map() : undefined;
  }

  add(node: InvolvedNode): void {
    if (node.listedIn === this) return;
    node.listedIn = this;
    if (this.#heard?.get(node)) return;
    this.#heard?.set(node, true);
    this.#active.push(node);
  }

  /** Whether any of them may yet send something about it. */
  isBusy(): boolean {
    const active = this.#active;
    while (active.length > 0 && !active[active.length - 1].relay.isBusyWith(this.#txid)) {
      const node = active.pop() as InvolvedNode;
      node.listedIn = undefined;
      this.#heard?.set(node, false);
    }
    return active.length > 0;
  }

  forget(): void {
    for (const { relay } of this.#heard?.keys() ?? []) relay.forget(this.#txid);
    this.#heard?.clear();
    this.#active.length = 0;
  }
}
