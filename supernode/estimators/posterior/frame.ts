import type { Random } from '../../../node/random/random.js';
import type { Clues, Evidence } from './clues.js';
import { edgesClosingIn, Grid } from './grid.js';
import { type Region, regionAround } from './region.js';
import { longestWait, type Shape } from './shape.js';

/** How finely a method needs time to be cut. */
export interface Resolution {
  /** Bins in the time that a typical node takes to relay on one of its links. */
  readonly binsPerHop: number;
  readonly leastBins: number;
  /** Whether bins are also cut at each report. */
  readonly splits: boolean;
}

/** Bins beyond a method's least are added up to this many, and while bins times link ends stay within the second. */
const MAX_BINS = 200;
const MAX_WORK = 500_000;

/** What a method works on: some clues, the region around them and a time grid. */
export class Frame {
  readonly clues: Clues;
  readonly region: Region;
  readonly grid: Grid;
  /** The members' mean number of links to the adversary. */
  readonly meanWatchers: number;
  /** Whether the grid has under half of the bins that the method asked for. */
  readonly isCoarse: boolean;
  readonly #shape: Shape;
  #silentBranch: Float64Array | undefined;

  constructor(clues: Clues, shape: Shape, resolution: Resolution, startKnown: boolean, random: Random) {
    const { times, horizon } = clues;
    this.clues = clues;
    this.#shape = shape;
    this.region = regionAround(clues.graph, [...clues.reporters.keys()], random);
    const { nodes, targets } = this.region;
    this.meanWatchers =
      Math.max(
        1,
        nodes.reduce((sum, node) => sum + clues.watchers(node), 0),
      ) / nodes.length;

    // A node with k links that holds the transaction for a time t causes about k θ t² / 2 reports.
    const burst = 0.5 / Math.sqrt(shape.maxDegree * this.meanWatchers) + horizon - times[times.length >> 1];
    const wanted = (span: number): number => Math.ceil(resolution.binsPerHop * span * shape.meanDegree);
    const most = Math.min(MAX_BINS, Math.floor(MAX_WORK / targets.length));
    const cut = (from: number, to: number): number[] =>
      edgesClosingIn(from, to, Math.max(resolution.leastBins, Math.min(most, wanted(to - from))), burst);
    const edges = startKnown
      ? cut(0, horizon)
      : [...cut(times[0] - longestWait(shape, this.meanWatchers, nodes.length), times[0]), ...cut(times[0], horizon)];
    this.isCoarse = wanted(horizon - edges[0]) > 2 * edges.length;
    if (resolution.splits) edges.push(...times);
    this.grid = new Grid(
      [...new Set(edges)].sort((a, b) => a - b),
      startKnown,
    );
  }

  /** A member's likelihood per state, times that of silence from all that lies behind its links out of the region. */
  withBeyond(own: Float64Array, member: number): Float64Array {
    const linksOut = this.region.linksOut[member];
    if (linksOut === 0) return own;
    this.#silentBranch ??= this.grid.silentBranch(Math.max(0, this.#shape.meanDegree - 1), this.meanWatchers);
    return this.#silentBranch.map((chance, state) => own[state] * chance ** linksOut);
  }

  evidence(): Evidence[] {
    return this.region.nodes.map((node, member) => {
      const { open, missed } = this.clues.evidence(node, this.grid);
      const wider = this.withBeyond(open, member);
      return { open: wider, missed: missed === open ? wider : this.withBeyond(missed, member) };
    });
  }
}
