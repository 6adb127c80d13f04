// What a playback's reports and hops say, for the sentence, the list and the graph alike.

import { VIA_STEM } from '../../../supernode/observation.js';
import type { Hop } from '../../experiment/trial.js';
import type { Drawing, Playback, Report, Secret } from '../protocol.js';
import { handOversOf, isStemLink, type TimedEvent } from '../schedule.js';
import type { Moment } from './player.js';

/** So many of the nodes heard first are listed, and numbered on the graph. */
export const LISTED = 5;

/** Each honest node's first report, the earliest first. A snapshot has no order, and so none. */
export function firstReports({ spies, adversary }: Playback, reports: readonly Report[]): Report[] {
  if (adversary.snapshotAtMs !== undefined) return [];
  const passed = new Set(spies);
  return reports.toSorted((a, b) => a.timeMs - b.timeMs).filter(({ node }) => !passed.has(node) && passed.add(node));
}

export function heardSoFar({ playback, past }: Moment): Report[] {
  return firstReports(
    playback,
    past.flatMap(({ report }) => report ?? []),
  );
}

/** Counted from 1. Nodes share a place if they were heard at one instant, or are tied for having been heard first. */
export function placeOf(report: Report, heard: readonly Report[], { guess }: Playback): number {
  if (guess?.byFirstReport && guess.suspects.some(({ node }) => node === report.node)) return 1;
  return heard.findIndex(({ timeMs }) => timeMs === report.timeMs) + 1;
}

export function senderPlace(playback: Playback, heard: readonly Report[]): number | undefined {
  const { secret } = playback;
  const report = heard.find(({ node }) => node === secret?.source && secret.hopsOut === 0);
  return report && placeOf(report, heard, playback);
}

/** How the top suspect came to be heard. */
export interface Trail {
  readonly report: Report;
  /** The links that the transaction crossed from the sender to the suspect. Absent where the spread is not known. */
  readonly route: readonly Hop[] | undefined;
  /** The stranger at whom the route begins, if the sender handed it over privately. */
  readonly stranger?: number;
}

export function trailOf(playback: Playback): Trail | undefined {
  const { guess, secret, reports } = playback;
  const suspect = guess?.suspects[0]?.node;
  const report = firstReports(playback, reports).find(({ node }) => node === suspect);
  return report && { report, route: undefined, ...(secret?.hops && routeTo(report, secret.hops, secret)) };
}

/** A node can get a transaction several times: on each visit of a stem, and then for its mempool. */
function routeTo(report: Report, unsorted: readonly Hop[], { source }: Secret): Omit<Trail, 'report'> | undefined {
  const hops = unsorted.toSorted((a, b) => a.timeMs - b.timeMs);
  const route: Hop[] = [];
  const beforeReport = hops.filter(({ timeMs }) => timeMs <= report.timeMs);
  let hop = receiptOf(report.node, report.via === VIA_STEM, beforeReport) ?? firstOf(report.node, hops);
  for (let steps = 0; hop && steps < hops.length; steps++) {
    const earlier = hops.slice(0, hops.indexOf(hop));
    if (hop.from >= 0) {
      route.unshift(hop);
      hop = receiptOf(hop.from, hop.stem, earlier) ?? firstOf(hop.from, hops);
    } else {
      // From no peer: the node ended a stem that it held, or else the transaction entered the graph here.
      const held = receiptOf(hop.node, true, earlier);
      if (!held) return { route, stranger: hop.node === source ? undefined : hop.node };
      hop = held;
    }
  }
  return undefined;
}

/** The hop that gave `node` what it then passed on: its mempool's copy if it had one, and otherwise the latest stem. */
function receiptOf(node: number, passedOnStem: boolean, earlier: readonly Hop[]): Hop | undefined {
  const own = earlier.filter((hop) => hop.node === node);
  return own.find(({ stem }) => !stem && !passedOnStem) ?? own.at(-1);
}

/** The clocks of two machines can put a hop before the one that caused it. */
const firstOf = (node: number, hops: readonly Hop[]): Hop | undefined => hops.find((hop) => hop.node === node);

/** Once some node has asked the supernode for the transaction: the others that it has a link to. */
export function notAsking({ playback, past }: Moment, drawing: Drawing | undefined): number[] | undefined {
  const asked = new Set(past.flatMap(({ request }) => request?.node ?? []));
  if (asked.size === 0 || !drawing) return undefined;
  const spies = new Set(playback.spies);
  return [...drawing.labels.keys()].filter(
    (node) => drawing.supernodeLinks[node] > 0 && !asked.has(node) && !spies.has(node),
  );
}

/** The private hand-overs so far. */
export function handOversSoFar({ playback, past }: Moment): TimedEvent[] {
  const handOvers = new Set<Hop | undefined>(handOversOf(playback.secret));
  return handOvers.size === 0 ? [] : past.filter(({ hop }) => handOvers.has(hop));
}

/** The nodes on the stem so far, each with its hops from the sender at the latest visit. A stem may branch or loop. */
export function stemSoFar({ past }: Moment): Map<number, number> {
  return stemOf(past.map(({ hop }) => hop));
}

export function stemOf(hops: readonly (Hop | undefined)[]): Map<number, number> {
  const depths = new Map<number, number>();
  for (const hop of hops) {
    if (hop && isStemLink(hop)) depths.set(hop.node, (depths.get(hop.from) ?? 0) + 1);
  }
  return depths;
}
