import type { Knowledge } from '../../estimator.js';
import { type Messages, NO_PROOF, type Observation, SUPERNODE, VIA_INV, VIA_MESSAGE } from '../../observation.js';
import { RANK_FEATURES, writeRanks } from './ranks.js';
import { type Context, MEASURES, type Measure, sharesAfterIn } from './wire-measures.js';

export const WIRE_FEATURES = MEASURES.length * RANK_FEATURES;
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
      const values = valuesOf(measure, read, context);
      this.#extremes.push(...writeRanks(values, this.#rows, WIRE_FEATURES, place * RANK_FEATURES));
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
