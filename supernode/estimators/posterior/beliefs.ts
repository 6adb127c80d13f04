import type { Grid } from './grid.js';
import type { Region } from './region.js';

export const TUNE = {
  sweeps: 6,
  damping: 0,
  prior: 3,
  kappa: 0,
  flip: 1,
  reports: 30,
  bins: 10,
  lead: 8,
  burst: 1,
  step: 3,
  power: 1,
  avg: 1,
  log: 0,
};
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
   * per state. `hidden` is given when links are missing from the graph.
   */
  sourceBeliefs(region: Region, grid: Grid, evidence: readonly Float64Array[], hidden?: HiddenLinks): Float64Array {
    const length = 2 * grid.states * region.targets.length;
    if (this.#messages.length < length) this.#messages = new Float64Array(length);
    this.#messages.fill(1, 0, length);
    const size = region.nodes.length;
    const node = new NodeUpdate(region, grid, this.#messages, hidden);
    const beliefs = new Float64Array(size);
    const mean = new Float64Array(size);
    let sourceOdds = TUNE.prior / size;
    for (let sweep = 0; sweep < TUNE.sweeps; sweep++) {
      let sources = 0;
      for (let turn = 0; turn < size; turn++) {
        const member = sweep % 2 === TUNE.flip ? size - 1 - turn : turn;
        beliefs[member] = node.gather(member, evidence[member], sourceOdds);
        node.send(member, sweep < 2 ? 0 : TUNE.damping);
        sources += beliefs[member];
      }
      if (TUNE.log) console.log(sweep, sourceOdds * size, sources, Math.max(...beliefs));
      sourceOdds *= Math.min(TUNE.step, Math.max(1 / TUNE.step, sources ** -TUNE.power));
      hidden?.refit();
      if (sweep >= TUNE.sweeps - TUNE.avg)
        for (let member = 0; member < size; member++) mean[member] += beliefs[member] / sources;
    }
    return mean;
  }
}

/**
 * Stands in for the links that the adversary does not know: every node hears from random others, at a rate that
 * follows the number of holders. The number of such links per node is fitted to the transaction's own reports.
 */
export class HiddenLinks {
  /** Per state, the odds that a node hears over a hidden link. */
  readonly odds: Float64Array;
  /** Per state, the expected number of nodes that receive in it. The sweep adds to it. */
  readonly receipts: Float64Array;
  /** The expected number of nodes that received over a hidden link. The sweep adds to it. */
  uses = 0;
  readonly #grid: Grid;
  readonly #graphSize: number;
  readonly #guess: number;

  constructor(grid: Grid, graphSize: number, guessedPerNode: number) {
    this.#grid = grid;
    this.#graphSize = graphSize;
    this.#guess = guessedPerNode;
    this.odds = grid.widths.map((width) => (width * guessedPerNode) / graphSize);
    this.receipts = new Float64Array(grid.states);
  }

  refit(): void {
    const { widths } = this.#grid;
    let holders = 0;
    let exposure = 0;
    const holderTime = widths.map((width, state) => {
      const midway = holders + this.receipts[state] / 2;
      holders += this.receipts[state];
      exposure += width * midway * (1 - midway / this.#graphSize);
      return width * midway;
    });
    // The guess counts as one use, which keeps the rate finite and above 0.
    const perNode = (this.uses + 1) / (exposure + 1 / this.#guess);
    holderTime.forEach((time, state) => {
      this.odds[state] = Math.expm1(Math.min(10, (perNode * time) / this.#graphSize));
    });
    this.receipts.fill(0);
    this.uses = 0;
  }
}

/** The work at one node: `gather` its messages, then `send` new ones. */
class NodeUpdate {
  readonly #region: Region;
  readonly #grid: Grid;
  readonly #messages: Float64Array;
  readonly #hidden: HiddenLinks | undefined;
  /** Per state, the node's evidence times all its `open` messages, and the same for `missed`. */
  readonly #open: Float64Array;
  readonly #missed: Float64Array;
  /** Per state, with one link left out: the weight of receiving from elsewhere, and of not receiving. */
  readonly #received: Float64Array;
  readonly #waiting: Float64Array;
  /** Per state, the weight of having received earlier and not yet relayed on that link. */
  readonly #holding: Float64Array;
  readonly #sameIdle: Float64Array;

  constructor(region: Region, grid: Grid, messages: Float64Array, hidden: HiddenLinks | undefined) {
    this.#region = region;
    this.#grid = grid;
    this.#messages = messages;
    this.#hidden = hidden;
    this.#open = new Float64Array(grid.states);
    this.#missed = new Float64Array(grid.states);
    this.#received = new Float64Array(grid.states);
    this.#waiting = new Float64Array(grid.states);
    this.#sameIdle = grid.halfIdle.map((half) => 1 - TUNE.kappa * (1 - half));
    this.#holding = new Float64Array(grid.states);
  }

  /** Returns the belief that `member` is a source. */
  gather(member: number, evidence: Float64Array, sourceOdds: number): number {
    const { start } = this.#grid;
    const states = start.length;
    const { offsets } = this.#region;
    const messages = this.#messages;
    const open = this.#open;
    const missed = this.#missed;
    const hidden = this.#hidden;
    const never = states - 1;
    for (let state = 0; state < states; state++) open[state] = missed[state] = evidence[state];
    const end = offsets[member + 1];
    for (let arc = offsets[member], count = 1; arc < end; arc++, count++) {
      for (let state = 0, at = 2 * states * arc; state < states; state++, at = (at + 2) | 0) {
        open[state] *= messages[at];
        missed[state] *= messages[at | 1];
      }
      if (count % 8 === 0) this.#rescale();
    }
    if (hidden) {
      for (let state = 0, unheard = 1; state < states; state++) {
        open[state] *= unheard;
        unheard /= 1 + hidden.odds[state];
        missed[state] *= unheard;
      }
    }
    let asSource = 0;
    let total = open[never] + Number.MIN_VALUE;
    for (let state = 0; state < never; state++) {
      const weight = open[state] * sourceOdds * start[state];
      asSource += weight;
      total += Math.max(0, open[state] - missed[state]) + weight;
      open[state] += weight;
    }
    if (hidden) {
      for (let state = 0; state < never; state++) {
        hidden.receipts[state] += Math.max(0, open[state] - missed[state]) / total;
        hidden.uses += (missed[state] * hidden.odds[state]) / total;
      }
    }
    return asSource / total;
  }

  /** Replaces the messages of the member last gathered, but for a share `damping` of the old ones. */
  send(member: number, damping: number): void {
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
        const same = sameIdle[state];
        const unserved = missed[state] / messages[at | 1];
        const served = Math.abs(open[state] / messages[at] - unserved);
        held *= half * half;
        holding[state + 1] = held + served * same;
        received[state] = served;
        waiting[state] = unserved;
        held += served * half;
        total += served + unserved * (1 - half);
      }
      let later = open[never] / messages[at];
      let next = later;
      held = holding[never];
      const scale = (1 - damping) / (total + later);
      at = 2 * (states * reverse[arc] + never);
      messages[at] = messages[at | 1] = damping * messages[at] + scale * (held + later) + FLOOR;
      for (let state = never - 1; state >= 0; state--) {
        at = (at - 2) | 0;
        const half = halfIdle[state];
        const same = sameIdle[state];
        const served = received[state];
        const unserved = waiting[state];
        const notFirst = half * later + (1 - same) * unserved + (same - half) * next;
        messages[at | 1] = damping * messages[at | 1] + scale * (held + notFirst) + FLOOR;
        held = holding[state];
        messages[at] = damping * messages[at] + scale * (held + served + notFirst) + FLOOR;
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
