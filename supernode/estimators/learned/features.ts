import type { Knowledge } from '../../estimator.js';
import type { Observation } from '../../observation.js';
import { CHANNEL_FEATURES, ChannelFeatures } from './channel-features.js';
import { linksOf } from './links.js';
import { FEATURES_PER_SIGN, SignFeatures } from './sign-features.js';
import { SPREAD_FEATURES, SpreadFeatures } from './spread-features.js';
import { STEM_FEATURES, StemFeatures } from './stem-features.js';
import { anyReport, isAnnouncement, partRead, type Reading, timelineOf } from './timeline.js';
import { WIRE_FEATURES, WireFeatures } from './wire-features.js';

const REPORT_FEATURES = SPREAD_FEATURES + CHANNEL_FEATURES + STEM_FEATURES;
const FIXED_FEATURES = REPORT_FEATURES + WIRE_FEATURES;

export function featureCount({ signs }: Pick<Reading, 'signs'>): number {
  return FIXED_FEATURES + signs.length * FEATURES_PER_SIGN;
}

/** About this many nodes are drawn evenly from the whole graph. */
const DRAWN_ANYWHERE = 5;

/** Describes candidates for the source by numbers: `load` an observation, then `write` any node's features. */
export class Features {
  readonly size: number;
  readonly count: number;
  /** Per node, 1 unless it is a spy in the loaded observation. */
  readonly honest: Uint8Array;
  /** The nodes that first timestamp names in the loaded observation. */
  leaders: readonly number[] = [];
  readonly #reading: Reading;
  readonly #spread: SpreadFeatures;
  readonly #channels: ChannelFeatures;
  readonly #stems: StemFeatures;
  readonly #wire: WireFeatures;
  readonly #signs: SignFeatures;

  constructor(knowledge: Knowledge, reading: Reading) {
    const links = linksOf(knowledge.graph);
    this.size = knowledge.graph.size;
    this.count = featureCount(reading);
    this.honest = new Uint8Array(this.size).fill(1);
    this.#reading = reading;
    this.#spread = new SpreadFeatures(knowledge, reading, links, this.honest);
    this.#channels = new ChannelFeatures(knowledge, reading, links);
    this.#stems = new StemFeatures(reading, links, this.honest);
    this.#wire = new WireFeatures(knowledge, this.honest);
    this.#signs = new SignFeatures(knowledge, reading.signs, this.honest);
  }

  /** Per node, what is added to the network's score. A gross leak then counts in full after a few spreads. */
  get logOdds(): Float64Array {
    return this.#signs.logOdds;
  }

  load(observation: Observation): void {
    const read = partRead(observation, this.#reading);
    this.honest.fill(1);
    for (const spy of read.spies ?? []) this.honest[spy] = 0;
    const all = timelineOf(read, this.#reading, anyReport);
    const mixed = read.nodes.some((_, report) => !isAnnouncement(read, report));
    const announced = mixed ? timelineOf(read, this.#reading, isAnnouncement) : all;
    this.leaders = all.nodes.slice(0, all.leaders);
    this.#spread.load(read, announced);
    this.#channels.load(read, announced, all);
    this.#stems.load(read, announced);
    this.#wire.load(read);
    this.#signs.load(read);
  }

  /** Writes the `count` features of `node` to `row`. */
  write(node: number, row: Float64Array): void {
    this.#spread.write(node, row);
    this.#channels.write(node, row, SPREAD_FEATURES);
    this.#stems.write(node, row, SPREAD_FEATURES + CHANNEL_FEATURES);
    this.#wire.write(node, row, REPORT_FEATURES);
    this.#signs.write(node, row, FIXED_FEATURES);
  }

  /** Per node, its chance of being drawn for a training example, which is high where it may be taken for the source. */
  drawChances(): Float64Array {
    const chances = new Float64Array(this.size).fill(DRAWN_ANYWHERE / this.size);
    this.#spread.addDrawChances(chances);
    this.#channels.addDrawChances(chances);
    this.#stems.addDrawChances(chances);
    this.#wire.addDrawChances(chances);
    this.#signs.addDrawChances(chances);
    return chances;
  }
}
