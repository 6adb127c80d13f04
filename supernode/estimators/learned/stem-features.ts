import { type Observation, SUPERNODE, VIA_STEM } from '../../observation.js';
import type { GraphLinks, Links } from './links.js';
import { REPORTER_FEATURES, Reporters } from './reporters.js';
import { type Reading, type ReportFilter, type Timeline, timelineOf } from './timeline.js';

/** How far stems are followed: back along outbound links, back along any, on from a spy, and back from a fluff. */
const HOPS = { outbound: 3, any: 2, onward: 1, fluffed: 2 };
const WALK_FEATURES = HOPS.outbound + HOPS.any + HOPS.onward + 1 + HOPS.fluffed;
export const STEM_FEATURES = REPORTER_FEATURES + 3 + WALK_FEATURES;
/** About this many nodes upstream of a stem are drawn for a training example, per hop. */
const DRAWN_UPSTREAM = 3;
/** The weight of a node that may have had its stem from a spy, against one that cannot. */
const DOWNSTREAM_WEIGHT = 0.2;
/** The node that fluffed is looked for among this many of the first announcers, and their peers. */
const FIRST_ANNOUNCERS = 12;

const isStem: ReportFilter = ({ via }, report) => via?.[report] === VIA_STEM;

/** What stems that reached the adversary say: who passed one on, and who lies upstream. Without any, all are 0. */
export class StemFeatures {
  readonly #reading: Reading;
  readonly #links: GraphLinks;
  readonly #honest: Uint8Array;
  readonly #senders: Reporters;
  /** Per node, 1 when it passed a stem to a spy that it had dialled. */
  readonly #outbound: Uint8Array;
  /** Each walk's weights, from 0 hops on. */
  readonly #walks: Record<keyof typeof HOPS, Float64Array[]>;
  readonly #written: Float64Array[];
  readonly #perLink: Float64Array;
  readonly #nearFluff: Float64Array;
  #overall = [0, 0];

  constructor(reading: Reading, links: GraphLinks, honest: Uint8Array) {
    const size = honest.length;
    const walk = (hops: number): Float64Array[] => Array.from({ length: hops + 1 }, () => new Float64Array(size));
    this.#reading = reading;
    this.#links = links;
    this.#honest = honest;
    this.#senders = new Reporters(size);
    this.#outbound = new Uint8Array(size);
    this.#walks = {
      outbound: walk(HOPS.outbound),
      any: walk(HOPS.any),
      onward: walk(HOPS.onward),
      fluffed: walk(HOPS.fluffed),
    };
    const { outbound, any, onward, fluffed } = this.#walks;
    this.#written = [...outbound.slice(1), ...any.slice(1), ...onward.slice(1), ...fluffed];
    this.#perLink = new Float64Array(size);
    this.#nearFluff = new Float64Array(size);
  }

  load(read: Observation, announced: Timeline): void {
    const stems = read.via?.includes(VIA_STEM) ? timelineOf(read, this.#reading, isStem) : undefined;
    this.#senders.load(stems);
    if (!stems) return;
    const { nodes, timesMs, ranks } = stems;
    const { all, dialers, dialled } = this.#links;
    const { outbound, any, onward, fluffed } = this.#walks;
    const waitMs = Math.max(0, announced.timesMs[0] - timesMs[0]);
    this.#overall = [1 / Math.max(1, nodes.length), Math.log1p(waitMs / this.#reading.lagMs)];

    this.#outbound.fill(0);
    onward[0].fill(0);
    read.heardBy?.forEach((spy, report) => {
      if (spy === SUPERNODE || !isStem(read, report)) return;
      onward[0][spy] = 1;
      if (read.outbound?.[report]) this.#outbound[read.nodes[report]] = 1;
    });
    this.#walk(onward, dialled);

    // Where delays vary, or times are rounded, a later spy's report can come first.
    outbound[0].fill(0);
    nodes.forEach((node, place) => {
      outbound[0][node] = (nodes.length > 1 && onward[1][node] > 0 ? DOWNSTREAM_WEIGHT : 1) / (1 + ranks[place]);
    });
    normalise(outbound[0]);
    any[0].set(outbound[0]);
    this.#walk(outbound, dialers, dialled);
    this.#walk(any, all, all);

    // Where spies swallow a stem, the node whose embargo ends first is on it, and the source is no further along.
    const near = this.#nearFluff.fill(0);
    for (let place = 0; place < announced.nodes.length && announced.ranks[place] < FIRST_ANNOUNCERS; place++) {
      const weight = (1 + announced.ranks[place]) ** -1.5;
      near[announced.nodes[place]] += weight;
      for (const peer of all.of(announced.nodes[place])) near[peer] += weight / Math.sqrt(all.countOf(peer));
    }
    for (let node = 0; node < near.length; node++) {
      let upstream = 0;
      for (let hops = 0; hops < outbound.length; hops++) upstream += outbound[hops][node];
      fluffed[0][node] = near[node] * near[node] * upstream;
    }
    normalise(fluffed[0]);
    this.#walk(fluffed, dialers, dialled);
  }

  write(node: number, row: Float64Array, first: number): void {
    if (!this.#senders.timeline) {
      for (let at = first; at < first + STEM_FEATURES; at++) row[at] = 0;
      return;
    }
    this.#senders.write(node, row, first);
    let at = first + REPORTER_FEATURES;
    row[at++] = this.#overall[0];
    row[at++] = this.#overall[1];
    row[at++] = this.#outbound[node];
    for (let walk = 0; walk < WALK_FEATURES; walk++) row[at++] = Math.sqrt(Math.sqrt(this.#written[walk][node]));
  }

  addDrawChances(chances: Float64Array): void {
    if (!this.#senders.timeline) return;
    this.#senders.addDrawChances(chances, 1);
    const { outbound, any } = this.#walks;
    for (const weights of [outbound[1], outbound[2], any[1]]) {
      for (let node = 0; node < chances.length; node++) chances[node] += DRAWN_UPSTREAM * weights[node];
    }
  }

  /** Carries `weights[0]` along `links`, through honest nodes. Each takes its share of the `choices` that it has. */
  #walk(weights: Float64Array[], links: Links, choices?: Links): void {
    const perLink = this.#perLink;
    for (let node = 0; node < perLink.length; node++) {
      perLink[node] = this.#honest[node] / Math.max(1, choices?.countOf(node) ?? 1);
    }
    for (let hops = 1; hops < weights.length; hops++) links.spread(weights[hops - 1], perLink, weights[hops]);
  }
}

function normalise(weights: Float64Array): void {
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  for (let node = 0; total > 0 && node < weights.length; node++) weights[node] /= total;
}
