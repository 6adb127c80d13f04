import type { Timeline } from './timeline.js';

export const REPORTER_FEATURES = 4;
/** Reporters up to this rank are always drawn for a training example, and so is the last. */
const SURE_REPORTERS = 3;

/** The chance of drawing a reporter, which falls off from both ends of a timeline. */
export function drawChanceOf(rank: number, reporters: number): number {
  const early = SURE_REPORTERS / (1 + rank);
  const late = 1 / (reporters - rank);
  return early * Math.sqrt(early) + late * Math.sqrt(late);
}

/** Where each node stands among those that made one kind of report. Until one is loaded, its features are all 0. */
export class Reporters {
  /** Per node, its place in the timeline. Silent nodes share the last. */
  readonly place: Int32Array;
  timeline: Timeline | undefined;

  constructor(size: number) {
    this.place = new Int32Array(size);
  }

  load(timeline: Timeline | undefined): void {
    this.timeline = timeline;
    if (!timeline) return;
    const { nodes } = timeline;
    this.place.fill(nodes.length);
    for (let place = 0; place < nodes.length; place++) this.place[nodes[place]] = place;
  }

  write(node: number, row: Float64Array, at: number): void {
    const { timeline } = this;
    const place = this.place[node];
    if (timeline && place < timeline.nodes.length) {
      const rank = timeline.ranks[place];
      row[at] = 1;
      row[at + 1] = timeline.lags[place];
      row[at + 2] = 1 / Math.sqrt(1 + rank);
      row[at + 3] = 1 / Math.sqrt(timeline.nodes.length - rank);
    } else {
      row[at] = row[at + 2] = row[at + 3] = 0;
      row[at + 1] = timeline ? timeline.lags[place] : 0;
    }
  }

  /** `share` scales the chances down, for reporters that another timeline holds too. */
  addDrawChances(chances: Float64Array, share: number): void {
    const { nodes = [], ranks = [] } = this.timeline ?? {};
    for (let place = 0; place < nodes.length; place++) {
      chances[nodes[place]] += share * drawChanceOf(ranks[place], nodes.length);
    }
  }
}
