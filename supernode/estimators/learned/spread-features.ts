import type { Knowledge } from '../../estimator.js';
import type { Observation } from '../../observation.js';
import type { GraphLinks, Links } from './links.js';
import { drawChanceOf } from './reporters.js';
import type { Reading, Timeline } from './timeline.js';

/**
 * Each walk adds one feature a hop: the chance that a random walk of that length from the candidate ends at an
 * early reporter. A reporter's weight falls by e every `ranks` places. Stems follow outbound links only.
 */
const WALKS = [
  { ranks: 1, hops: 3, outbound: false },
  { ranks: 5, hops: 3, outbound: false },
  { ranks: 25, hops: 2, outbound: false },
  { ranks: 125, hops: 2, outbound: false },
  { ranks: 1, hops: 3, outbound: true },
  { ranks: 8, hops: 2, outbound: true },
];
/** Distances are followed this far, to as many of the earliest reporters as an integer has bits for. */
const MAX_HOPS = 4;
const TRACKED_REPORTERS = 30;
/** Per candidate, the times of this many of its earliest neighbours are features. */
const EARLIEST_NEIGHBOURS = 3;

/** About this many of the first reporter's neighbours are drawn for a training example, and fewer of each later one's. */
const DRAWN_NEIGHBOURS = 4;

export const SPREAD_FEATURES = 26 + EARLIEST_NEIGHBOURS + 3 * MAX_HOPS + WALKS.reduce((sum, { hops }) => sum + hops, 0);

/** Where a node stands in the graph and in one timeline of reports, and how near it is to the early reporters. */
export class SpreadFeatures {
  /** Per node, 1 unless it is a spy in the loaded observation. */
  readonly #honest: Uint8Array;
  readonly #links: Links;
  /** That of the loaded observation. */
  #timeline!: Timeline;
  readonly #knowledge: Knowledge;
  readonly #reading: Reading;
  readonly #dialers: Links;
  readonly #degree: Float64Array;
  readonly #outDegree: Float64Array;
  /** Per node, features of the graph alone. */
  readonly #shape: Float64Array[];
  /** Per node, the sum of its neighbours' inverse degrees. */
  readonly #waysBack: Float64Array;
  readonly #supernodeLinks: Float64Array;
  /** Per node: its links to the adversary, those among them that it dialled, and the spies that it told. */
  readonly #watchers: Float64Array;
  readonly #dialledWatchers: Float64Array;
  readonly #toldSpies: Float64Array;
  /** Per node, 1 when it dialled the first spy that it told. */
  readonly #toldOutbound: Uint8Array;
  /** Places in the timeline, per node: its own, its earliest neighbours', its latest's, its earliest dialled's. */
  readonly #place: Int32Array;
  readonly #earliest: Int32Array;
  readonly #latest: Int32Array;
  readonly #earliestDialled: Int32Array;
  /** Per node, how many of its neighbours reported, and how many of those it dialled. */
  readonly #reported: Int32Array;
  readonly #reportedDialled: Int32Array;
  readonly #walks: Float64Array[][];
  /** Per number of hops and node, a bit for each tracked reporter within that distance. */
  readonly #within: Int32Array[];
  #tracked = 0;
  #veryEarlyBits = 0;
  #logRanks: number[] = [];
  /** Per place, 1 for the last reporter, and less the more reported after it. */
  #lateness: number[] = [];
  #overall: number[] = [];

  constructor(knowledge: Knowledge, reading: Reading, links: GraphLinks, honest: Uint8Array) {
    const { graph } = knowledge;
    const { size } = graph;
    const perNode = (value: (node: number) => number): Float64Array =>
      Float64Array.from({ length: size }, (_, node) => value(node));
    this.#knowledge = knowledge;
    this.#reading = reading;
    this.#links = links.all;
    this.#dialers = links.dialers;
    const degree = perNode((node) => graph.degree(node));
    this.#degree = degree;
    this.#outDegree = new Float64Array(size);
    for (const dialer of this.#dialers.targets) this.#outDegree[dialer]++;
    this.#waysBack = perNode((node) => this.#links.of(node).reduce((sum, peer) => sum + 1 / degree[peer], 0));
    this.#shape = [
      degree,
      this.#outDegree,
      this.#waysBack,
      perNode((node) => this.#links.of(node).reduce((most, peer) => Math.max(most, degree[peer]), 0)),
      perNode((node) => this.#links.of(node).reduce((sum, peer) => sum + Math.sqrt(degree[peer]), 0)),
    ].map((values) => values.map(Math.log1p));
    this.#honest = honest;
    this.#supernodeLinks = perNode((node) => (knowledge.evidence.supernode ? knowledge.supernodeLinks(node) : 0));
    this.#watchers = this.#supernodeLinks.slice();
    this.#dialledWatchers = new Float64Array(size);
    this.#toldSpies = new Float64Array(size);
    this.#toldOutbound = new Uint8Array(size);
    this.#place = new Int32Array(size);
    this.#earliest = new Int32Array(size * EARLIEST_NEIGHBOURS);
    this.#latest = new Int32Array(size);
    this.#earliestDialled = new Int32Array(size);
    this.#reported = new Int32Array(size);
    this.#reportedDialled = new Int32Array(size);
    this.#walks = WALKS.map(({ hops }) => Array.from({ length: hops + 1 }, () => new Float64Array(size)));
    this.#within = Array.from({ length: MAX_HOPS + 1 }, () => new Int32Array(size));
  }

  load(read: Observation, timeline: Timeline): void {
    this.#timeline = timeline;
    const { nodes, timesMs, lags, ranks } = this.#timeline;
    this.#logRanks = ranks.map(Math.log1p);
    this.#lateness = ranks.map((rank) => (rank < nodes.length ? 1 / Math.sqrt(nodes.length - rank) : 0));
    this.#overall = [
      Math.log1p(Math.max(0, timesMs[0]) / this.#reading.lagMs),
      lags[Math.min(3, nodes.length)],
      lags[nodes.length],
      Math.log1p(nodes.length),
    ];
    if (read.spies) this.#loadSpies(read, read.spies);
    this.#loadNeighbours();
    this.#loadWalks();
    this.#loadDistances();
  }

  /** Writes the features of `node` to the start of `row`. */
  write(node: number, row: Float64Array): void {
    const { nodes, timesMs, lags, leaders } = this.#timeline;
    const place = this.#place[node];
    let at = 0;
    for (let index = 0; index < this.#overall.length; index++) row[at++] = this.#overall[index];
    for (let index = 0; index < this.#shape.length; index++) row[at++] = this.#shape[index][node];
    row[at++] = Math.sqrt(this.#watchers[node]);
    row[at++] = Math.sqrt(this.#dialledWatchers[node]);
    row[at++] = this.#toldSpies[node] / Math.max(1, this.#watchers[node]);
    row[at++] = this.#toldOutbound[node];

    row[at++] = place < nodes.length ? 1 : 0;
    row[at++] = place < leaders ? 1 / leaders : 0;
    row[at++] = lags[place];
    row[at++] = this.#logRanks[place];
    row[at++] = this.#lateness[place];

    const earliest = node * EARLIEST_NEIGHBOURS;
    for (let index = 0; index < EARLIEST_NEIGHBOURS; index++) row[at++] = lags[this.#earliest[earliest + index]];
    row[at++] = this.#logRanks[this.#earliest[earliest]];
    row[at++] = lags[this.#latest[node]];
    row[at++] = signedRoot((timesMs[place] - timesMs[this.#earliest[earliest]]) / this.#reading.lagMs);
    row[at++] = lags[this.#earliestDialled[node]];
    row[at++] = Math.sqrt(this.#degree[node] - this.#reported[node]);
    row[at++] = this.#reported[node] / Math.max(1, this.#degree[node]);
    row[at++] = this.#reportedDialled[node] / Math.max(1, this.#outDegree[node]);

    for (let walk = 0; walk < WALKS.length; walk++) {
      const chances = this.#walks[walk];
      for (let hops = 1; hops < chances.length; hops++) {
        row[at++] = Math.sqrt(Math.sqrt(Math.max(0, chances[hops][node] - 1e-12)));
      }
    }

    // The least time that a report leaves to spare, if each hop on its way took the policy's typical delay.
    let slack = 4;
    for (let hops = 0; hops <= MAX_HOPS; hops++) {
      const bits = this.#within[hops][node];
      const firstBeyond = Math.min(this.#tracked, 31 - Math.clz32(~bits & (bits + 1)));
      if (firstBeyond < this.#tracked)
        slack = Math.min(slack, timesMs[firstBeyond] / this.#knowledge.scaleMs - hops - 1);
      if (hops === 0) continue;
      row[at++] = lags[firstBeyond];
      row[at++] = countBits(bits & this.#veryEarlyBits) / Math.max(1, countBits(this.#veryEarlyBits));
      row[at++] = countBits(bits) / Math.max(1, this.#tracked);
    }
    row[at] = slack;
  }

  addDrawChances(chances: Float64Array): void {
    const { nodes, ranks } = this.#timeline;
    const { offsets, targets } = this.#links;
    nodes.forEach((node, place) => {
      chances[node] += drawChanceOf(ranks[place], nodes.length);
      const falloff = 1 / ((1 + ranks[place]) * Math.sqrt(1 + ranks[place]));
      const each = falloff * Math.min(1, DRAWN_NEIGHBOURS / this.#degree[node]);
      for (let arc = offsets[node]; arc < offsets[node + 1]; arc++) chances[targets[arc]] += each;
    });
  }

  #loadSpies({ nodes, timesMs, heardBy }: Observation, spies: Int32Array): void {
    for (const counts of [this.#dialledWatchers, this.#toldSpies, this.#toldOutbound]) counts.fill(0);
    this.#watchers.set(this.#supernodeLinks);
    for (const spy of spies) {
      for (const peer of this.#links.of(spy)) this.#watchers[peer]++;
      for (const peer of this.#dialers.of(spy)) this.#dialledWatchers[peer]++;
    }
    if (!heardBy) return;
    const firstMs = new Map<number, number>();
    for (let report = 0; report < nodes.length; report++) {
      const node = nodes[report];
      if (this.#toldSpies[node]++ === 0) firstMs.set(node, timesMs[report]);
      if (
        firstMs.get(node) === timesMs[report] &&
        heardBy[report] >= 0 &&
        this.#dialers.of(heardBy[report]).includes(node)
      ) {
        this.#toldOutbound[node] = 1;
      }
    }
  }

  #loadNeighbours(): void {
    const { nodes } = this.#timeline;
    for (const places of [this.#place, this.#earliest, this.#latest, this.#earliestDialled]) places.fill(nodes.length);
    this.#reported.fill(0);
    this.#reportedDialled.fill(0);
    const links = this.#links;
    const dialers = this.#dialers;
    nodes.forEach((node, place) => {
      this.#place[node] = place;
      for (let arc = links.offsets[node]; arc < links.offsets[node + 1]; arc++) {
        const peer = links.targets[arc];
        const earlier = this.#reported[peer]++;
        if (earlier < EARLIEST_NEIGHBOURS) this.#earliest[peer * EARLIEST_NEIGHBOURS + earlier] = place;
        this.#latest[peer] = place;
      }
      for (let arc = dialers.offsets[node]; arc < dialers.offsets[node + 1]; arc++) {
        const peer = dialers.targets[arc];
        if (this.#reportedDialled[peer]++ === 0) this.#earliestDialled[peer] = place;
      }
    });
  }

  #loadWalks(): void {
    const { nodes, ranks } = this.#timeline;
    // What passed through a spy was heard there first, so no walk does.
    const perLink = (degree: number, node: number): number => this.#honest[node] / Math.max(1, degree);
    const anyLink = this.#degree.map(perLink);
    const outboundLink = this.#outDegree.map(perLink);
    WALKS.forEach((walk, index) => {
      const chances = this.#walks[index];
      chances[0].fill(0);
      for (let place = 0; place < nodes.length && ranks[place] <= ranks[0] + 6 * walk.ranks; place++) {
        chances[0][nodes[place]] = Math.exp(-ranks[place] / walk.ranks);
      }
      for (let hops = 1; hops <= walk.hops; hops++) {
        if (walk.outbound) this.#dialers.spread(chances[hops - 1], outboundLink, chances[hops]);
        else this.#links.spread(chances[hops - 1], anyLink, chances[hops]);
        if (hops !== 2 || walk.outbound) continue;
        // A walk that steps out and straight back says nothing new.
        for (const node of nodes) {
          chances[2][node] = Math.max(0, chances[2][node] - chances[0][node] * this.#waysBack[node] * anyLink[node]);
        }
      }
    });
  }

  #loadDistances(): void {
    const { nodes, ranks } = this.#timeline;
    // Reporters that tie are tracked all or not at all, since their order is that of their numbers.
    let tracked = Math.min(TRACKED_REPORTERS, nodes.length);
    while (tracked > 0 && ranks[tracked] === ranks[tracked - 1]) tracked--;
    this.#tracked = tracked;
    this.#veryEarlyBits = 0;
    this.#within[0].fill(0);
    for (let place = 0; place < tracked; place++) {
      this.#within[0][nodes[place]] = 1 << place;
      if (ranks[place] < 6) this.#veryEarlyBits |= 1 << place;
    }
    for (let hops = 1; hops <= MAX_HOPS; hops++) {
      this.#links.spreadBits(this.#within[hops - 1], this.#honest, this.#within[hops]);
    }
  }
}

function signedRoot(value: number): number {
  return Math.sign(value) * Math.sqrt(Math.abs(value));
}

function countBits(bits: number): number {
  const pairs = bits - ((bits >> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >> 4)) & 0x0f0f0f0f, 0x01010101) >> 24;
}
