// What a playback's reports and hops say, for the sentence, the list and the graph alike.

import { VIA_STEM } from '../../../supernode/observation.js';
import type { Hop } from '../../experiment/trial.js';
import type { Playback, Report, Secret } from '../protocol.js';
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

/** A node can get a transaction twice: on the stem, and then for its mempool. */
function routeTo(report: Report, hops: readonly Hop[], secret: Secret): Omit<Trail, 'report'> | undefined {
  const handOvers = handOversOf(secret);
  const [onStem, inMempool] = [new Map<number, Hop>(), new Map<number, Hop>()];
  for (const hop of hops.toReversed()) (hop.stem ? onStem : inMempool).set(hop.node, hop);
  const route: Hop[] = [];
  let stem =
    onStem.has(report.node) &&
    (report.via === VIA_STEM || (inMempool.get(report.node)?.timeMs ?? Number.POSITIVE_INFINITY) > report.timeMs);
  for (let node = report.node; node !== secret.source; ) {
    const hop = (stem ? onStem : inMempool).get(node);
    if (hop && handOvers.includes(hop)) return { route, stranger: node };
    if (!hop || route.length > hops.length || (stem && hop.from < 0)) return undefined;
    if (hop.from < 0) stem = true;
    else {
      route.unshift(hop);
      node = hop.from;
    }
  }
  return { route };
}

/** The private hand-overs so far. */
export function handOversSoFar({ playback, past }: Moment): TimedEvent[] {
  const handOvers = new Set<Hop | undefined>(handOversOf(playback.secret));
  return handOvers.size === 0 ? [] : past.filter(({ hop }) => handOvers.has(hop));
}

/** The nodes on the stem so far, each with its hops from the sender. A stem may branch. */
export function stemSoFar({ past }: Moment): Map<number, number> {
  return stemOf(past.map(({ hop }) => hop));
}

export function stemOf(hops: readonly (Hop | undefined)[]): Map<number, number> {
  const depths = new Map<number, number>();
  for (const hop of hops) {
    if (hop && isStemLink(hop) && !depths.has(hop.node)) depths.set(hop.node, (depths.get(hop.from) ?? 0) + 1);
  }
  return depths;
}
