import type { Evidence } from './clues.js';
import type { Grid } from './grid.js';
import type { Region } from './region.js';

const SWEEPS = 6;
/** The first sweep expects so many sources. With too few, the nodes of a cycle explain each other instead. */
const FIRST_SOURCES = 3;
/**
 * Of the relays that fall in the bin in which the sender received, this share counts there and the rest in the next.
 * None would slow the spread down, and all would let cycles do without a source.
 */
const SAME_BIN_SHARE = 0.5;
/** Between sweeps, the odds of being a source change by at most this factor. */
const MAX_STEERING = 3;
/** Keeps messages positive, so that they can be divided out again. Eight of them multiply without underflow. */
const FLOOR = 1e-30;

/**
 * Belief propagation over receipt times, for graphs with cycles.
 *
 * The message along an arc gives, per state of the receiving node, the weight of the sender's side of the graph
 * in two cases: the sender has not relayed to it before that state (`open`), and not by its end either (`missed`).
 * A node receives in a state when all its links were open and not all missed, so its weight there is a
 * difference of two products.
 *
 * "Exactly one source" is no local rule. Each node is a source with small odds instead, and the odds are steered
 * until one source is expected.
 */
export class BeliefPropagation {
  /** Per arc and state, `open` and then `missed`, as the arc's near end receives them. Kept between estimates. */
  #messages = new Float64Array(0);

  /**
   * Per member, roughly the probability that it is the source. `evidence` holds each member's own likelihood
   * per state.
   */
  sourceBeliefs(region: Region, grid: Grid, evidence: readonly Evidence[]): Float64Array {
    const length = 2 * grid.states * region.targets.length;
    if (this.#messages.length < length) this.#messages = new Float64Array(length);
    this.#messages.fill(1, 0, length);
    const size = region.nodes.length;
    const node = new NodeUpdate(region, grid, this.#messages);
    const beliefs = new Float64Array(size);
    let sourceOdds = FIRST_SOURCES / size;
    for (let sweep = 0; sweep < SWEEPS; sweep++) {
      let sources = 0;
      for (let turn = 0; turn < size; turn++) {
        // Sweeps run outwards from the first reporter and back in turn.
        const member = sweep % 2 === 1 ? size - 1 - turn : turn;
        beliefs[member] = node.gather(member, evidence[member], sourceOdds);
        node.send(member);
        sources += beliefs[member];
      }
      sourceOdds *= Math.min(MAX_STEERING, Math.max(1 / MAX_STEERING, 1 / sources));
    }
    return beliefs;
  }
}

/** The work at one node: `gather` its messages, then `send` new ones. */
class NodeUpdate {
  readonly #region: Region;
  readonly #grid: Grid;
  readonly #messages: Float64Array;
  /** Per state, the node's evidence times all its `open` messages, and the same for `missed`. */
  readonly #open: Float64Array;
  readonly #missed: Float64Array;
  /** Per state, with one link left out: the weight of receiving from elsewhere, and of not receiving. */
  readonly #received: Float64Array;
  readonly #waiting: Float64Array;
  /** Per state, the weight of having received earlier and not yet relayed on that link. */
  readonly #holding: Float64Array;
  /** Per state, the chance that a node which receives in it makes no relay on a link that counts there. */
  readonly #sameIdle: Float64Array;

  constructor(region: Region, grid: Grid, messages: Float64Array) {
    this.#region = region;
    this.#grid = grid;
    this.#messages = messages;
    this.#open = new Float64Array(grid.states);
    this.#missed = new Float64Array(grid.states);
    this.#received = new Float64Array(grid.states);
    this.#waiting = new Float64Array(grid.states);
    this.#holding = new Float64Array(grid.states);
    this.#sameIdle = grid.halfIdle.map((half) => 1 - SAME_BIN_SHARE * (1 - half));
  }

  /** Returns the belief that `member` is a source. */
  gather(member: number, evidence: Evidence, sourceOdds: number): number {
    const { start } = this.#grid;
    const states = start.length;
    const { offsets } = this.#region;
    const messages = this.#messages;
    const open = this.#open;
    const missed = this.#missed;
    const never = states - 1;
    for (let state = 0; state < states; state++) {
      open[state] = evidence.open[state];
      missed[state] = evidence.missed[state];
    }
    const end = offsets[member + 1];
    for (let arc = offsets[member], count = 1; arc < end; arc++, count++) {
      for (let state = 0, at = 2 * states * arc; state < states; state++, at = (at + 2) | 0) {
        open[state] *= messages[at];
        missed[state] *= messages[at | 1];
      }
      if (count % 8 === 0) this.#rescale();
    }
    let asSource = 0;
    let total = open[never] + Number.MIN_VALUE;
    for (let state = 0; state < never; state++) {
      const weight = open[state] * sourceOdds * start[state];
      asSource += weight;
      total += Math.max(0, open[state] - missed[state]) + weight;
      open[state] += weight;
    }
    return asSource / total;
  }

  /** Replaces the messages of the member last gathered. */
  send(member: number): void {
    const { halfIdle } = this.#grid;
    const states = halfIdle.length;
    const sameIdle = this.#sameIdle;
    const { offsets, reverse } = this.#region;
    const messages = this.#messages;
    const open = this.#open;
    const missed = this.#missed;
    const received = this.#received;
    const waiting = this.#waiting;
    const holding = this.#holding;
    const never = states - 1;
    const end = offsets[member + 1];
    for (let arc = offsets[member]; arc < end; arc++) {
      let at = 2 * states * arc;
      let held = 0;
      let total = 1e-300;
      for (let state = 0; state < never; state++, at = (at + 2) | 0) {
        const half = halfIdle[state];
        const unserved = missed[state] / messages[at | 1];
        const served = Math.abs(open[state] / messages[at] - unserved);
        held *= half * half;
        holding[state + 1] = held + served * sameIdle[state];
        received[state] = served;
        waiting[state] = unserved;
        held += served * half;
        total += served + unserved * (1 - half);
      }
      let later = open[never] / messages[at];
      let next = later;
      held = holding[never];
      const scale = 1 / (total + later);
      at = 2 * (states * reverse[arc] + never);
      messages[at] = messages[at | 1] = scale * (held + later) + FLOOR;
      for (let state = never - 1; state >= 0; state--) {
        at = (at - 2) | 0;
        const half = halfIdle[state];
        const served = received[state];
        const unserved = waiting[state];
        const same = sameIdle[state];
        const notFirst = half * later + (1 - same) * unserved + (same - half) * next;
        messages[at | 1] = scale * (held + notFirst) + FLOOR;
        held = holding[state];
        messages[at] = scale * (held + served + notFirst) + FLOOR;
        later = half * half * (later - unserved) + unserved + served;
        next = served + unserved;
      }
    }
  }

  #rescale(): void {
    const open = this.#open;
    let largest = 1e-300;
    for (let state = 0; state < open.length; state++) if (open[state] > largest) largest = open[state];
    if (largest > 1e-20) return;
    for (let state = 0; state < open.length; state++) {
      open[state] /= largest;
      this.#missed[state] /= largest;
    }
  }
}
