import type { Knowledge } from '../../estimator.js';
import type { Observation } from '../../observation.js';
import type { GraphLinks } from './links.js';
import { REPORTER_FEATURES, Reporters } from './reporters.js';
import {
  isAnnouncedToSpy,
  isAnnouncedToSupernode,
  type Reading,
  type ReportFilter,
  type Timeline,
  timelineOf,
} from './timeline.js';

const CHANNELS = 4;
export const CHANNEL_FEATURES = CHANNELS * REPORTER_FEATURES + 11;
/** Within this share of the policy's typical delay, a time counts as the telltale one. Real timers are a little late. */
export const TELLTALE_WIDTH = 0.02;

const isOutbound: ReportFilter = (seen, report) => isAnnouncedToSpy(seen, report) && seen.outbound?.[report] === 1;
const isInbound: ReportFilter = (seen, report) => isAnnouncedToSpy(seen, report) && seen.outbound?.[report] !== 1;

/**
 * Keeps apart what the features of the spread pool: what a node told the supernode, the spies that it dialled, the
 * spies that dialled it, and a probe. A policy can treat each of these differently, and its source may show in just that.
 */
export class ChannelFeatures {
  readonly #knowledge: Knowledge;
  readonly #reading: Reading;
  readonly #links: GraphLinks;
  readonly #channels: Reporters[];
  readonly #announced: Reporters;
  /** Per node, the links to spies that it dialled and that dialled it: on how many it was silent, and for how long. */
  readonly #silences: Float64Array[];
  readonly #silentMs: Float64Array[];
  /** Per node, for the peers that it dialled and those that dialled it: how many announced, and how early. */
  readonly #announcers: Float64Array[];
  readonly #earliness: Float64Array[];
  /** Per node, the share of its peers that a probe's first round found to hold it. */
  readonly #heldNear: Float64Array;
  #overall = [0, 0];

  constructor(knowledge: Knowledge, reading: Reading, links: GraphLinks) {
    const { size } = knowledge.graph;
    const perDirection = (): Float64Array[] => [new Float64Array(size), new Float64Array(size)];
    this.#knowledge = knowledge;
    this.#reading = reading;
    this.#links = links;
    this.#channels = Array.from({ length: CHANNELS }, () => new Reporters(size));
    this.#announced = new Reporters(size);
    this.#silences = perDirection();
    this.#silentMs = perDirection();
    this.#announcers = perDirection();
    this.#earliness = perDirection();
    this.#heldNear = new Float64Array(size);
  }

  /** `announced` is the timeline of the announcements in `read`, and `all` that of all its reports. */
  load(read: Observation, announced: Timeline, all: Timeline): void {
    const { evidence, probes } = this.#knowledge;
    const of = (keep: ReportFilter): Timeline => timelineOf(read, this.#reading, keep, announced.timesMs[0]);
    const [supernode, outbound, inbound, held] = this.#channels;
    this.#announced.load(announced);
    if (evidence.spies) {
      if (evidence.supernode) supernode.load(of(isAnnouncedToSupernode));
      outbound.load(of(isOutbound));
      inbound.load(of(isInbound));
      this.#loadSilences(read, announced);
    }
    if (probes) {
      held.load(all === announced ? undefined : all);
      this.#loadFirstRound(held.timeline, probes.everyMs);
    }
    this.#loadPeers(announced);
  }

  write(node: number, row: Float64Array, first: number): void {
    const { lagMs, telltaleMs } = this.#reading;
    let at = first;
    for (let channel = 0; channel < CHANNELS; channel++, at += REPORTER_FEATURES) {
      this.#channels[channel].write(node, row, at);
    }
    for (let direction = 0; direction < 2; direction++) {
      row[at++] = Math.sqrt(Math.max(0, this.#silences[direction][node]));
      row[at++] = Math.sqrt(Math.max(0, this.#silentMs[direction][node] / lagMs - 1e-9));
      const announcers = this.#announcers[direction][node];
      row[at++] = announcers > 0 ? this.#earliness[direction][node] / Math.sqrt(announcers) : 0;
    }
    row[at++] = this.#heldNear[node];
    row[at++] = this.#overall[0];
    row[at++] = this.#overall[1];
    const { nodes, timesMs } = this.#announced.timeline as Timeline;
    const place = this.#announced.place[node];
    const told = place < nodes.length;
    const offset = told && telltaleMs !== undefined ? Math.abs(timesMs[place] - telltaleMs) : Number.POSITIVE_INFINITY;
    row[at++] = 1 / (1 + offset / (TELLTALE_WIDTH * this.#knowledge.scaleMs));
    row[at] = told ? Math.sqrt(Math.max(0, timesMs[place]) / lagMs) : 0;
  }

  addDrawChances(chances: Float64Array): void {
    for (const channel of this.#channels) channel.addDrawChances(chances, 0.3);
  }

  /** A link to a spy is silent until the node tells the spy, or until a spy that relays may have told the node. */
  #loadSilences(read: Observation, announced: Timeline): void {
    const { nodes, timesMs, heardBy = [], outbound, spies = [] } = read;
    const originMs = announced.timesMs[0];
    const endMs = announced.timesMs[announced.nodes.length];
    const reachedMs = new Map<number, number>();
    for (let report = 0; report < nodes.length && !this.#knowledge.spiesDrop; report++) {
      if (isAnnouncedToSpy(read, report) && !reachedMs.has(heardBy[report]))
        reachedMs.set(heardBy[report], timesMs[report]);
    }
    const [silences, silentMs] = [this.#silences, this.#silentMs];
    for (const values of [...silences, ...silentMs]) values.fill(0);
    const add = (direction: number, node: number, links: number, forMs: number): void => {
      silences[direction][node] += links;
      silentMs[direction][node] += forMs;
    };
    for (const spy of spies) {
      const forMs = Math.max(0, (reachedMs.get(spy) ?? endMs) - originMs);
      for (const peer of this.#links.dialers.of(spy)) add(0, peer, 1, forMs);
      for (const peer of this.#links.dialled.of(spy)) add(1, peer, 1, forMs);
    }
    for (let report = 0; report < nodes.length; report++) {
      if (!isAnnouncedToSpy(read, report)) continue;
      const beyondMs = timesMs[report] - (reachedMs.get(heardBy[report]) ?? endMs);
      add(outbound?.[report] ? 0 : 1, nodes[report], -1, beyondMs);
    }
  }

  #loadFirstRound(held: Timeline | undefined, everyMs: number): void {
    const { all } = this.#links;
    const near = this.#heldNear.fill(0);
    this.#overall = [0, 0];
    if (!held) return;
    let holders = 0;
    for (; holders < held.nodes.length && held.timesMs[holders] < held.timesMs[0] + everyMs / 2; holders++) {
      for (const peer of all.of(held.nodes[holders])) near[peer] += 1 / all.countOf(peer);
    }
    this.#overall = [1, Math.log1p(holders)];
  }

  #loadPeers({ nodes, ranks }: Timeline): void {
    [this.#links.dialers, this.#links.dialled].forEach(({ offsets, targets }, direction) => {
      const announcers = this.#announcers[direction].fill(0);
      const earliness = this.#earliness[direction].fill(0);
      for (let place = 0; place < nodes.length; place++) {
        // It has mean 0 and variance 1 over the reporters.
        const early = -Math.log((ranks[place] + 0.5) / nodes.length) - 1;
        for (let arc = offsets[nodes[place]], end = offsets[nodes[place] + 1]; arc < end; arc++) {
          announcers[targets[arc]]++;
          earliness[targets[arc]] += early;
        }
      }
    });
  }
}
