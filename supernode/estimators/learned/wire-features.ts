import type { Knowledge } from '../../estimator.js';
import { type Messages, NO_PROOF, type Observation, SUPERNODE, VIA_INV, VIA_MESSAGE } from '../../observation.js';
import { type Context, MEASURES, type Measure, sharesAfterIn } from './wire-measures.js';

/** Per measure: its value, how far that lies from other nodes', and whether it is near the lowest or the highest. */
const FEATURES_PER_MEASURE = 4;
export const WIRE_FEATURES = MEASURES.length * FEATURES_PER_MEASURE;
/** The chance of drawing a node at either end of a measure, for a training example. */
const EXTREME_CHANCE = 0.3;

/**
 * Whether there is more on the wire than one transaction's times: batches, links that come and go, or a policy's own
 * messages and bytes.
 */
export function showsMoreThanTimes(messages: Messages | undefined): messages is Messages {
  if (!messages) return false;
  const { gapsMs, linkAgesMs, via, data, sizes } = messages;
  return via.some(
    (way, at) =>
      way === VIA_MESSAGE ||
      sizes[at] > 1 ||
      data[at] !== undefined ||
      Number.isFinite(gapsMs[at]) ||
      Number.isFinite(linkAgesMs[at]),
  );
}

/** Sets each node's messages against those of all other nodes, by each of the measures. */
export class WireFeatures {
  readonly #size: number;
  readonly #scaleMs: number;
  readonly #honest: Uint8Array;
  /** Per node, all its features. It is made when an observation first needs it. */
  #rows: Float32Array | undefined;
  #loaded = false;
  #extremes: number[] = [];

  constructor({ graph, scaleMs }: Knowledge, honest: Uint8Array) {
    this.#size = graph.size;
    this.#scaleMs = scaleMs > 0 ? scaleMs : 1;
    this.#honest = honest;
  }

  load({ messages, untilMs }: Observation): void {
    this.#extremes = [];
    this.#loaded = showsMoreThanTimes(messages);
    if (!messages || !this.#loaded) return;
    const { nodes, timesMs, batches, via } = messages;
    const read = [...nodes.keys()].filter((at) => this.#honest[nodes[at]] && timesMs[at] <= untilMs);
    const context = {
      messages,
      scaleMs: this.#scaleMs,
      sharesAfter: sharesAfterIn(read.flatMap((at) => (via[at] === VIA_INV && batches[at] ? [batches[at]] : []))),
      ...historyOf(messages, read),
    };
    this.#rows = this.#rows?.fill(0) ?? new Float32Array(this.#size * WIRE_FEATURES);
    for (const [place, measure] of MEASURES.entries()) {
      this.#fill(this.#rows, place * FEATURES_PER_MEASURE, valuesOf(measure, read, context));
    }
  }

  write(node: number, row: Float64Array, first: number): void {
    if (this.#loaded && this.#rows)
      row.set(this.#rows.subarray(node * WIRE_FEATURES, (node + 1) * WIRE_FEATURES), first);
    else row.fill(0, first, first + WIRE_FEATURES);
  }

  addDrawChances(chances: Float64Array): void {
    for (const node of this.#extremes) chances[node] += EXTREME_CHANCE;
  }

  #fill(rows: Float32Array, first: number, values: ReadonlyMap<number, number>): void {
    const sorted = Float64Array.from(values.values()).sort();
    const count = sorted.length;
    const mean = sorted.reduce((sum, value) => sum + value, 0) / count;
    const spread = Math.sqrt(sorted.reduce((sum, value) => sum + (value - mean) ** 2, 0) / count);
    for (const [node, value] of values) {
      const at = node * WIRE_FEATURES + first;
      rows[at] = Math.asinh(value);
      if (!(spread > 1e-9)) continue;
      // Nodes that tie are each as far from an end as the last of them.
      const atMost = countWhile(sorted, (other) => other <= value);
      const atLeast = count - countWhile(sorted, (other) => other < value);
      rows[at + 1] = (value - mean) / spread;
      rows[at + 2] = 1 / atMost;
      rows[at + 3] = 1 / atLeast;
      if (atMost === 1 || atLeast === 1) this.#extremes.push(node);
    }
  }
}

/** How many of the first values pass, where none passes after one that fails. */
function countWhile(sorted: Float64Array, passes: (value: number) => boolean): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(sorted[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

function historyOf(messages: Messages, read: readonly number[]): Pick<Context, 'firstMs' | 'isRepeat'> {
  const { nodes, timesMs, heardBy, links, via } = messages;
  const [firstMs, isRepeat] = [new Float64Array(nodes.length), new Uint8Array(nodes.length)];
  const earlier = new Map<number, { firstMs: number; links: number[] }>();
  for (const at of read) {
    if (via[at] === NO_PROOF) continue;
    const ofNode = earlier.get(nodes[at]) ?? { firstMs: timesMs[at], links: [] };
    earlier.set(nodes[at], ofNode);
    firstMs[at] = ofNode.firstMs;
    if (via[at] !== VIA_INV || messages.commands[at] !== 'inv') continue;
    const link = heardBy[at] === SUPERNODE ? links[at] : -1 - heardBy[at];
    isRepeat[at] = Number(ofNode.links.includes(link));
    ofNode.links.push(link);
  }
  return { firstMs, isRepeat };
}

/** Per node that sent a message to which the measure applies. */
function valuesOf({ joined, of }: Measure, read: readonly number[], context: Context): Map<number, number> {
  const values = new Map<number, number>();
  const counts = new Map<number, number>();
  for (const at of read) {
    const value = of(at, context);
    if (!Number.isFinite(value)) continue;
    const node = context.messages.nodes[at];
    const before = values.get(node);
    if (before === undefined) values.set(node, value);
    else if (joined === 'least') values.set(node, Math.min(before, value));
    else if (joined === 'most') values.set(node, Math.max(before, value));
    else if (joined === 'sum') values.set(node, before + value);
    else {
      const count = (counts.get(node) ?? 1) + 1;
      counts.set(node, count);
      values.set(node, before + (value - before) / count);
    }
  }
  return values;
}
