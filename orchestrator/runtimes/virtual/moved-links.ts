import type { Topology } from '../../../topologies/graph.js';
import type { Moves } from '../../experiment/redials.js';
import type { LinkEnds } from './link-ends.js';

/** The far end of a slot that no link has at present. */
export const VACANT = -(2 ** 30);

/** What the network does for the links that move. */
export interface Switchboard {
  /** The first of the slots that the node keeps for links that move to it. */
  firstSpareSlot(node: number): number;
  /** The slot's link has come or gone. */
  changed(node: number, slot: number): void;
}

/** Leads links to other listeners. A link keeps its dialler's slot, and its place at the graph's listener stays free. */
export class MovedLinks {
  readonly #graph: Topology;
  readonly #ends: LinkEnds;
  readonly #switchboard: Switchboard;
  /** Per link that has ever moved, its slot at the graph's listener. */
  readonly #homeSlots = new Map<number, number>();
  #moves: Moves = new Map();

  constructor(graph: Topology, ends: LinkEnds, switchboard: Switchboard) {
    this.#graph = graph;
    this.#ends = ends;
    this.#switchboard = switchboard;
  }

  moveTo(moves: Moves): void {
    const links = [...new Set([...this.#moves.keys(), ...moves.keys()])];
    const changed = links.filter((link) => this.#moves.get(link) !== moves.get(link));
    // All close before any opens, as after a restart.
    for (const link of changed) this.#close(link);
    for (const link of changed) this.#open(link, moves.get(link));
    this.#moves = moves;
  }

  #close(link: number): void {
    const [ends, [dialler, slot]] = [this.#ends, this.#diallerEnd(link)];
    const [listener, farSlot] = [ends.far(dialler, slot), ends.farSlot(dialler, slot)];
    if (!this.#homeSlots.has(link)) this.#homeSlots.set(link, farSlot);
    ends.set(dialler, slot, VACANT, 0);
    ends.set(listener, farSlot, VACANT, 0);
    this.#switchboard.changed(dialler, slot);
    this.#switchboard.changed(listener, farSlot);
  }

  #open(link: number, moved: number | undefined): void {
    const [ends, [dialler, slot]] = [this.#ends, this.#diallerEnd(link)];
    const listener = moved ?? this.#graph.listeners[link];
    let farSlot = moved === undefined ? Number(this.#homeSlots.get(link)) : this.#switchboard.firstSpareSlot(moved);
    while (ends.far(listener, farSlot) !== VACANT) farSlot++;
    ends.set(dialler, slot, listener, farSlot);
    ends.set(listener, farSlot, dialler, slot);
    this.#switchboard.changed(dialler, slot);
    this.#switchboard.changed(listener, farSlot);
  }

  #diallerEnd(link: number): [node: number, slot: number] {
    const { dialers, listeners } = this.#graph;
    return [dialers[link], this.#graph.neighbours(dialers[link]).indexOf(listeners[link])];
  }
}
