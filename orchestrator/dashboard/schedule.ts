import type { Hop } from '../experiment/trial.js';
import type { Playback, Report, Request, Secret } from './protocol.js';

/** The longest that an audience watches nothing happen. */
export const LONGEST_SILENCE_MS = 1000;
/** A live network takes about this long to send. */
const OPENING_MS = 500;
/** A stem crosses many links in no time at all, so each of its hops gets a moment of its own. */
const STEM_HOP_MS = 400;
const WHOLE_STEM_MS = 3200;
/** Nodes answer an announcement all at once, so the stage waits while the room looks for those that did not. */
const AFTER_REQUESTS_MS = 2500;
/** The last reports are a long tail, so the stage speeds up toward the end. */
const MOST_HASTE = 8;
const FEW_NODES = 64;
const BEFORE_SUSPECTS_MS = 150;
const BEFORE_OUTCOME_MS = 300;
/** A wallet's payments follow once the first one has spread. */
const BEFORE_WALLET_MS = 1500;
const PAYMENT_MS = 2000;
/** Lets the last flash fade. */
const CLOSING_MS = 600;

/** Something that happened at the policy time `timeMs`, and is shown at the stage time `atMs`. */
export interface TimedEvent {
  readonly timeMs: number;
  readonly atMs: number;
  readonly hop?: Hop;
  readonly report?: Report;
  readonly request?: Request;
}

/** When each part of a playback is shown, in wall time at the normal pace. */
export interface Schedule {
  readonly events: readonly TimedEvent[];
  /** Both are `Infinity` until the adversary has guessed. The spread goes on after them. */
  readonly suspectsAtMs: number;
  readonly outcomeAtMs: number;
  /** One for each payment of a wallet that is known, and one more for the verdict once all are. */
  readonly paymentsAtMs: readonly number[];
  /** How far it can be played so far. */
  readonly endMs: number;
}

export function isStemLink(hop: Hop | undefined): boolean {
  return hop?.stem === true && hop.from >= 0;
}

/** The hops by which strangers got it over private links. Like the end of a stem, such a hop comes from no peer. */
export function handOversOf(secret: Secret | undefined): Hop[] {
  const holders = new Set([secret?.source]);
  return (secret?.hops ?? []).filter(({ node, from }) => !holders.has(node) && holders.add(node) && from < 0);
}

/** The link, from its dialler, if this hop came of a round of reconciliation. */
export function roundOf({ reconcileLinks }: Playback, hop: Hop | undefined): readonly [number, number] | undefined {
  return hop && reconcileLinks?.find((ends) => ends.includes(hop.node) && ends.includes(hop.from));
}

/** Side by side, a wallet's payments are shown together, once both sides have spread and can tell them. */
export function schedulesOf(playbacks: readonly Playback[]): Schedule[] {
  const spreads = playbacks.map(spreadScheduleOf);
  const known = Math.min(...playbacks.map(({ guess, wallet }) => (guess && wallet?.payments.length) || 0));
  const steps = known === playbacks[0]?.wallet?.size ? known + 1 : known;
  const firstAtMs = Math.max(...spreads.map(({ lastAtMs, outcomeAtMs }) => Math.max(lastAtMs, outcomeAtMs)));
  return spreads.map(({ lastAtMs, ...spread }, side) => {
    const paymentsAtMs = Array.from({ length: steps }, (_, step) => firstAtMs + BEFORE_WALLET_MS + step * PAYMENT_MS);
    const endMs = Math.max(lastAtMs, ...paymentsAtMs) + (playbacks[side].over ? CLOSING_MS : LONGEST_SILENCE_MS);
    return { ...spread, paymentsAtMs, endMs };
  });
}

type SpreadSchedule = Omit<Schedule, 'paymentsAtMs' | 'endMs'> & { readonly lastAtMs: number };

function spreadScheduleOf({ reports, requests, secret, speed, nodes, guess }: Playback): SpreadSchedule {
  const hops = secret?.hops ?? [];
  const untimed: Omit<TimedEvent, 'atMs'>[] = [
    ...hops.map((hop) => ({ timeMs: hop.timeMs, hop })),
    ...requests.map((request) => ({ timeMs: request.timeMs, request })),
    ...reports.map((report) => ({ timeMs: report.timeMs, report })),
  ].sort((a, b) => a.timeMs - b.timeMs);
  const lastRequest = untimed.findLast(({ request }) => request);
  const stemHopMs = Math.min(STEM_HOP_MS, WHOLE_STEM_MS / hops.filter(isStemLink).length);

  const handOvers = new Set<Hop | undefined>(handOversOf(secret));

  let atMs = OPENING_MS;
  let previousMs = 0;
  const heard = new Set<number>();
  const events = untimed.map((event): TimedEvent => {
    const haste = 1 + (MOST_HASTE - 1) * Math.min(1, heard.size / Math.max(FEW_NODES, nodes)) ** 3;
    atMs += Math.min(LONGEST_SILENCE_MS, (event.timeMs - previousMs) / (speed * haste));
    if (event.report) heard.add(event.report.node);
    previousMs = event.timeMs;
    const timed = { ...event, atMs };
    if (isStemLink(event.hop) || handOvers.has(event.hop)) atMs += stemHopMs;
    if (event === lastRequest) atMs += AFTER_REQUESTS_MS;
    return timed;
  });
  const decidedAtMs = guess && (events.findLast(({ timeMs }) => timeMs <= guess.timeMs)?.atMs ?? OPENING_MS);
  const suspectsAtMs = (decidedAtMs ?? Number.POSITIVE_INFINITY) + BEFORE_SUSPECTS_MS;
  return { events, suspectsAtMs, outcomeAtMs: suspectsAtMs + BEFORE_OUTCOME_MS, lastAtMs: atMs };
}
