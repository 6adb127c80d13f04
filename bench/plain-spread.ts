import type { Random } from '../node/random/random.js';
import type { Topology } from '../topologies/graph.js';

/** Diffusion with one listener's link per node, as shortest paths over typed arrays. It has no nodes and no messages. */
export class PlainSpread {
  readonly #graph: Topology;
  readonly #random: Random;
  readonly #receivedAt: Float64Array;
  readonly #heapTimes: Float64Array;
  readonly #heapNodes: Int32Array;
  #size = 0;

  constructor(graph: Topology, random: Random) {
    this.#graph = graph;
    this.#random = random;
    this.#receivedAt = new Float64Array(graph.size);
    this.#heapTimes = new Float64Array(graph.targets.length + 1);
    this.#heapNodes = new Int32Array(graph.targets.length + 1);
  }

  /** Spreads from a random source, and returns whether that source was the first to report. */
  run(untilFirstReport: boolean): boolean {
    const { offsets, targets, size } = this.#graph;
    const random = this.#random;
    const receivedAt = this.#receivedAt.fill(Number.POSITIVE_INFINITY);
    const source = random.integer(size);
    let firstAt = Number.POSITIVE_INFINITY;
    let first = -1;
    this.#size = 0;
    this.#reach(source, 0);
    while (this.#size > 0) {
      const now = this.#heapTimes[0];
      const node = this.#heapNodes[0];
      if (untilFirstReport && now > firstAt) break;
      this.#removeFirst();
      if (now > receivedAt[node]) continue;
      const reportAt = now + random.exponential(1);
      if (reportAt < firstAt) {
        firstAt = reportAt;
        first = node;
      }
      for (let arc = offsets[node]; arc < offsets[node + 1]; arc++) {
        const next = targets[arc];
        if (receivedAt[next] <= now) continue;
        const time = now + random.exponential(1);
        if (time < receivedAt[next]) this.#reach(next, time);
      }
    }
    return first === source;
  }

  #reach(node: number, time: number): void {
    const times = this.#heapTimes;
    const nodes = this.#heapNodes;
    this.#receivedAt[node] = time;
    let place = this.#size++;
    for (let parent = (place - 1) >> 1; place > 0 && times[parent] > time; parent = (place - 1) >> 1) {
      times[place] = times[parent];
      nodes[place] = nodes[parent];
      place = parent;
    }
    times[place] = time;
    nodes[place] = node;
  }

  #removeFirst(): void {
    const times = this.#heapTimes;
    const nodes = this.#heapNodes;
    const size = --this.#size;
    const time = times[size];
    let place = 0;
    for (let child = 1; child < size; child = 2 * place + 1) {
      // The last entry is still in place, so a second child can always be read.
      child += +(times[child + 1] < times[child]);
      if (times[child] >= time) break;
      times[place] = times[child];
      nodes[place] = nodes[child];
      place = child;
    }
    times[place] = time;
    nodes[place] = nodes[size];
  }
}
