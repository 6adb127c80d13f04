import type { Random } from '../../../node/random/random.js';
import { Topology } from '../../../topologies/graph.js';
import type { Knowledge, LabelledObservation } from '../../estimator.js';
import { VIA_PROBE } from '../../observation.js';
import { TELLTALE_WIDTH } from './channel-features.js';
import { chooseSigns } from './sign-choice.js';
import {
  isAnnouncedToSpy,
  isAnnouncedToSupernode,
  isAnnouncement,
  partRead,
  type Reading,
  type ReportFilter,
  type Timeline,
  timelineOf,
} from './timeline.js';
import { showsMoreThanTimes } from './wire-features.js';

/** The pilot's spreads together visit about this many nodes. */
const PILOT_NODES = 150_000;
/** Where the start of a spread is what counts, it is read until so many servers have announced. */
const EARLY_REPORTS = 60;
/** The shares of the watched nodes beyond which a source counts as late. */
const LATE_QUANTILES = [0.5, 0.8, 0.95, 0.99];
/** By chance alone, sources seem this many standard deviations too late in about 1 % of pilots. */
const LATE_DEVIATIONS = 3.3;
/** A time is telltale when this share of the sources announce at it, and this many times as often as other nodes. */
const TELLTALE = { share: 0.1, odds: 4 };
/** Reports that lie less than this share of the policy's typical delay apart came at once. */
const AT_ONCE = 1e-4;
/** A declared step is believed when this share of first reports come just after a multiple of it. */
const ON_STEP = { share: 0.8, within: 0.45 };
/** The start of a spread is enough if its signs say this share of what those of the whole do. */
const EARLY_SIGN_SHARE = 0.8;
/** Whole spreads are dear: together they visit about this many nodes. */
const WHOLE_SPREAD_NODES = 1_000_000;
/** Links that come and go make a spread at least this many times as dear. */
const NEW_LINKS_COST = 5;
/** Smaller graphs are those of quick comparisons and the demo, where nobody wants to wait. */
const SMALL_GRAPH = 500;

/** Of a fixed stock of spreads. The rest is held out. */
const FITTED_SHARE = 0.8;

export interface TrainingSize {
  readonly reading: Reading;
  /** How many spreads the network is fitted to, and how many more are held out to check and calibrate it. */
  readonly fitted: number;
  readonly heldOut: number;
  readonly hiddenUnits: number;
}

/** So many whole spreads are simulated first, to see how much of a spread is worth reading. */
export function pilotSpreads({ graph }: Knowledge, available = Number.POSITIVE_INFINITY): number {
  return Math.min(clamp(Math.round(PILOT_NODES / graph.size), 60, 250), Math.floor(FITTED_SHARE * available));
}

/**
 * Most policies betray the source at the start of a spread, so that is all that is simulated and read.
 * A policy that holds back a node's own transaction betrays it later, and then everything is.
 * So it is where the wire shows more than times, since a batch or a new link can betray the source at any moment,
 * and when only so many spreads are `available`, since those are whole already.
 */
export function trainingSizeFrom(
  knowledge: Knowledge,
  pilot: readonly LabelledObservation[],
  random: Random,
  available?: number,
): TrainingSize {
  const { graph, evidence, scaleMs } = knowledge;
  const { size } = graph;
  const whole = { reports: size, stepMs: stepOf(knowledge, pilot), lagMs: scaleMs > 0 ? scaleMs : 1, signs: [] };
  const timelines = (keep: ReportFilter): Timeline[] =>
    pilot.map(({ observation }) => timelineOf(partRead(observation, whole), whole, keep));
  const announced = timelines(isAnnouncement);
  const lagsMs = announced.map(({ nodes, timesMs }) => timesMs[Math.min(4, nodes.length - 1)] - timesMs[0]);
  const lagMs = median(lagsMs.filter((lag) => lag > AT_ONCE * whole.lagMs)) ?? whole.lagMs;
  const telltaleMs = telltaleTime(pilot, announced, TELLTALE_WIDTH * scaleMs);

  // Nodes that nobody dials are much alike, and need no spreads of their own.
  const servers = graph instanceof Topology ? new Set(graph.listeners).size : size;
  const spreads = clamp(8 * servers, 2000, 8000);
  const small = servers < SMALL_GRAPH;
  const hiddenUnits = small ? 16 : 32;
  const { signs, nats } = chooseSigns(knowledge, pilot, random);
  const reading = { ...whole, lagMs, signs, ...(telltaleMs !== undefined && { telltaleMs }) };
  if (available !== undefined) {
    const fitted = Math.floor(FITTED_SHARE * available);
    return { reading, fitted, heldOut: available - fitted, hiddenUnits };
  }
  const late =
    (evidence.supernode &&
      sourcesAreLate(pilot, timelines(isAnnouncedToSupernode), (node) => knowledge.supernodeLinks(node) > 0)) ||
    (evidence.spies && sourcesAreLate(pilot, timelines(isAnnouncedToSpy), () => true));
  const reports = earlyReports(knowledge, pilot);
  const isRead = (timeMs: number): boolean =>
    timeMs <= (median(pilot.map(({ observation }) => partRead(observation, { ...whole, reports }).untilMs)) ?? 0) / 2;
  const beyondTimes = pilot.some(({ observation }) => showsMoreThanTimes(observation.messages));
  const readsWhole = late || beyondTimes || (telltaleMs !== undefined && !isRead(telltaleMs));
  const cutShort = ({ observation, source }: LabelledObservation): LabelledObservation => ({
    source,
    observation: partRead(observation, { ...whole, reports }),
  });
  const early = readsWhole || nats === 0 ? { signs, nats } : chooseSigns(knowledge, pilot.map(cutShort), random);
  if (readsWhole || early.nats < EARLY_SIGN_SHARE * nats) {
    const hasNewLinks = pilot.some(({ observation }) => observation.messages?.linkAgesMs.some(Number.isFinite));
    const fitted = clamp(Math.round(WHOLE_SPREAD_NODES / size / (hasNewLinks ? NEW_LINKS_COST : 1)), 500, spreads);
    const heldOut = clamp(Math.round(fitted / 3), 250, 500);
    return { reading, fitted, heldOut, hiddenUnits };
  }
  return {
    reading: { ...reading, reports, signs: early.signs },
    fitted: spreads,
    heldOut: small ? 500 : 1000,
    hiddenUnits,
  };
}

/** Spies and served probes are witnesses too, and must not crowd out the announcements. */
function earlyReports({ evidence }: Knowledge, pilot: readonly LabelledObservation[]): number {
  const spies = median(pilot.map(({ observation }) => observation.spies?.length ?? 0)) ?? 0;
  // Where there are few spies, waiting for nearly all of them would take the whole spread.
  const ofSpies = evidence.spies ? clamp(Math.ceil(spies / 2), 8, EARLY_REPORTS) : 0;
  const served = pilot.some(({ observation }) => observation.via?.includes(VIA_PROBE));
  return ofSpies + (evidence.supernode ? EARLY_REPORTS * (served ? 3 : 1) : 0);
}

/** Rounding to a step that a policy declares and does not keep would blind the model. */
function stepOf({ step, startKnown }: Knowledge, pilot: readonly LabelledObservation[]): number {
  if (!step?.firstReportsOnGrid) return 0;
  // Times count from the first report when the start is unknown, so a later one is looked at.
  const steps = pilot.flatMap(({ observation }) => {
    const times = observation.timesMs.filter((_, report) => isAnnouncement(observation, report));
    return (times.find((timeMs) => timeMs > (startKnown ? 0 : step.ms / 2)) ?? times[0] ?? []) as number;
  });
  const kept = steps.filter(
    (timeMs) => timeMs >= step.ms * (1 - 1e-9) && (timeMs / step.ms + 1e-9) % 1 < ON_STEP.within,
  );
  return kept.length >= ON_STEP.share * steps.length ? step.ms : 0;
}

/** The middle of the narrow window in which sources announce most, if that sets them apart. */
function telltaleTime(
  pilot: readonly LabelledObservation[],
  announced: readonly Timeline[],
  widthMs: number,
): number | undefined {
  const own = pilot.flatMap(
    ({ source }, spread) => announced[spread].timesMs[announced[spread].nodes.indexOf(source)] ?? [],
  );
  const near = (timesMs: readonly number[], centreMs: number): number[] =>
    timesMs.filter((timeMs) => Math.abs(timeMs - centreMs) <= widthMs);
  const densest = own.map((timeMs) => near(own, timeMs)).reduce((a, b) => (b.length > a.length ? b : a), []);
  const centreMs = median(densest);
  if (centreMs === undefined || densest.length < Math.max(10, TELLTALE.share * own.length)) return undefined;
  const all = announced.flatMap(({ timesMs }) => timesMs.slice(0, -1));
  return densest.length / own.length > (TELLTALE.odds * near(all, centreMs).length) / all.length ? centreMs : undefined;
}

/** Whether sources report later than other watched nodes, or not at all, more often than chance allows. */
function sourcesAreLate(
  pilot: readonly LabelledObservation[],
  timelines: readonly Timeline[],
  isWatched: (node: number) => boolean,
): boolean {
  const size = pilot[0]?.observation.graph.size ?? 0;
  const watched = Array.from({ length: size }, (_, node) => node).filter(isWatched).length;
  // Per spread, the quantiles that the source shares with the nodes that tie with it. Silent nodes all tie.
  const spans = pilot.flatMap(({ observation, source }, spread) => {
    if (!isWatched(source)) return [];
    const { nodes, timesMs } = timelines[spread];
    const honest = watched - (observation.spies?.filter(isWatched).length ?? 0);
    const place = nodes.indexOf(source);
    if (place < 0) return [[nodes.length / honest, 1]];
    return [[timesMs.indexOf(timesMs[place]) / honest, (timesMs.lastIndexOf(timesMs[place], -2) + 1) / honest]];
  });
  return LATE_QUANTILES.some((quantile) => {
    const late = spans.reduce((sum, [from, to]) => sum + clamp((to - quantile) / (to - from), 0, 1), 0);
    const expected = spans.length * (1 - quantile);
    return late > expected + LATE_DEVIATIONS * Math.sqrt(expected * quantile) + 0.5;
  });
}

function median(values: number[]): number | undefined {
  return Float64Array.from(values).sort()[values.length >> 1];
}

function clamp(value: number, least: number, most: number): number {
  return Math.min(most, Math.max(least, value));
}
