import type { Knowledge } from '../../estimator.js';
import type { Observation } from '../../observation.js';
import { CHANNEL_FEATURES, ChannelFeatures } from './channel-features.js';
import { linksOf } from './links.js';
import { SPREAD_FEATURES, SpreadFeatures } from './spread-features.js';
import { STEM_FEATURES, StemFeatures } from './stem-features.js';
import { anyReport, isAnnouncement, partRead, type Reading, timelineOf } from './timeline.js';
import { WIRE_FEATURES, WireFeatures } from './wire-features.js';

const REPORT_FEATURES = SPREAD_FEATURES + CHANNEL_FEATURES + STEM_FEATURES;
/** By the model's version. Version 1 takes every report for an announcement, and version 2 reads only reports. */
export const FEATURE_COUNTS = { 1: SPREAD_FEATURES, 2: REPORT_FEATURES, 3: REPORT_FEATURES + WIRE_FEATURES } as const;
export type ModelVersion = keyof typeof FEATURE_COUNTS;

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
  readonly #further: { channels: ChannelFeatures; stems: StemFeatures } | undefined;
  readonly #wire: WireFeatures | undefined;

  constructor(knowledge: Knowledge, reading: Reading, version: ModelVersion) {
    const links = linksOf(knowledge.graph);
    this.size = knowledge.graph.size;
    this.count = FEATURE_COUNTS[version];
    this.honest = new Uint8Array(this.size).fill(1);
    this.#reading = reading;
    this.#spread = new SpreadFeatures(knowledge, reading, links, this.honest);
    if (version === 1) return;
    const channels = new ChannelFeatures(knowledge, reading, links);
    this.#further = { channels, stems: new StemFeatures(reading, links, this.honest) };
    if (version > 2) this.#wire = new WireFeatures(knowledge, this.honest);
  }

  load(observation: Observation): void {
    const read = partRead(observation, this.#reading);
    this.honest.fill(1);
    for (const spy of read.spies ?? []) this.honest[spy] = 0;
    const all = timelineOf(read, this.#reading, anyReport);
    const mixed = this.#further && read.nodes.some((_, report) => !isAnnouncement(read, report));
    const announced = mixed ? timelineOf(read, this.#reading, isAnnouncement) : all;
    this.leaders = all.nodes.slice(0, all.leaders);
    this.#spread.load(read, announced);
    this.#further?.channels.load(read, announced, all);
    this.#further?.stems.load(read, announced);
    this.#wire?.load(read);
  }

  /** Writes the `count` features of `node` to `row`. */
  write(node: number, row: Float64Array): void {
    this.#spread.write(node, row);
    this.#further?.channels.write(node, row, SPREAD_FEATURES);
    this.#further?.stems.write(node, row, SPREAD_FEATURES + CHANNEL_FEATURES);
    this.#wire?.write(node, row, REPORT_FEATURES);
  }

  /** Per node, its chance of being drawn for a training example, which is high where it may be taken for the source. */
  drawChances(): Float64Array {
    const chances = new Float64Array(this.size).fill(DRAWN_ANYWHERE / this.size);
    this.#spread.addDrawChances(chances);
    this.#further?.channels.addDrawChances(chances);
    this.#further?.stems.addDrawChances(chances);
    this.#wire?.addDrawChances(chances);
    return chances;
  }
}
