// From what a peer heard to the value of every sign for each transaction that it watched.

import { HANG_UP, STEM_OFFER } from '../../../supernode/content.js';
import {
  EVER,
  FOLLOWING,
  hasContent,
  isRelated,
  type LinkEvent,
  type Measure,
  NAMING,
  partsOf,
  type Sighting,
  type Sign,
} from '../../../supernode/signs/measures.js';
import { WATCH_TICKS } from '../peers/agenda.js';
import type { Hearing } from '../peers/play.js';
import type { Visit } from '../peers/timetable.js';

export const DOES_NOT_APPLY = 255;
/** The commands that a model and a daemon both have. */
const RELAY = ['inv', 'getdata', 'notfound', 'tx', HANG_UP];
/** The other measures would only repeat what they say of the message for the transaction itself. */
const OF_A_RELATIVE = ['first', 'again', 'count'];
const ANNOUNCEMENTS = ['inv', STEM_OFFER];

/** One sign, for each transaction that a peer watched. */
export interface Column {
  /** How many cuts lie below the value. */
  readonly bins: number[];
  /** When the message came, if one did. Transactions that share one are not independent. */
  readonly instants: readonly number[];
}

export type Columns = Map<Sign, Column>;

type Measures = typeof NAMING;

interface Reader {
  readonly sign: Sign;
  readonly measure: Measure;
  readonly cuts: readonly number[];
}

/** The cuts of a time. The first parts what came before the arrival from the rest. */
export function timeCuts(tickMs: number, jumps: boolean): number[] {
  const ticks = [0, ...(jumps ? [] : [0.02, 0.1, 0.2, 0.5]), ...WATCH_TICKS].map((each) => each * tickMs);
  // A build's wallet waits for more than ten hours.
  const long = [5, 30, 180, ...(jumps ? [600] : [])];
  return [-1e-9, ...ticks, ...long.map((minutes) => minutes * 60_000).filter((ms) => ms > 60 * tickMs), EVER];
}

/** How signs are read in one audit. */
export class Reading {
  readonly timeCuts: readonly number[];
  readonly #oneKind: boolean;
  /** Per command, and per kind of peer and message. */
  readonly #readers = new Map<string, Reader[][]>();

  constructor(timeCuts: readonly number[], oneKind: boolean) {
    this.timeCuts = timeCuts;
    this.#oneKind = oneKind;
  }

  cutsOf(sign: Sign): readonly number[] {
    const { cuts } = partsOf(sign).measure;
    return cuts === 'times' ? this.timeCuts : cuts;
  }

  /** That of a peer that never got the command. */
  emptyColumn(sign: Sign, length: number, instants: readonly number[] = []): Column {
    return { bins: new Array(length).fill(binOf(partsOf(sign).measure.missing, this.cutsOf(sign))), instants };
  }

  /** `visits` are one peer's, each with its place in the timetable. The rows follow their transactions. */
  observe(
    { transactions, arrivalsMs, references, links }: Hearing,
    visits: readonly (readonly [number, Visit])[],
  ): Columns {
    const columns: Columns = new Map();
    const length = visits.reduce((sum, [, { txs }]) => sum + txs.length, 0);
    // The measures of one command read the same message.
    const instants = [new Map<string, number[]>(), new Map<string, number[]>()];
    const previous = new Map<string, Sighting>();
    let [row, named, hasLinks] = [0, new Map<string, Sighting[]>(), false];
    const context = {
      previous: undefined as Sighting | undefined,
      carriesRelayed: (_link: number) => false,
      hashOf: (tx: number) => transactions.all[tx]?.txid,
      toldMs: (link: number) =>
        Math.min(...ANNOUNCEMENTS.map((told) => named.get(told)?.find((each) => each.link === link)?.delayMs ?? EVER)),
    };
    const note = (measures: Measures, command: string, sightings: Sighting[]): void => {
      const [{ event }] = sightings;
      const times = instants[Number(measures === NAMING)];
      const own = times.get(command) ?? (times.set(command, new Array(length)).get(command) as number[]);
      own[row] = event.atMs;
      for (const { sign, measure, cuts } of this.#signsOf(measures, command, hasLinks, hasContent(event))) {
        const column =
          columns.get(sign) ?? (columns.set(sign, this.emptyColumn(sign, length, own)).get(sign) as Column);
        column.bins[row] = binOf(measure.of(sightings, context), cuts);
      }
    };
    for (const [at, { txs }] of visits) {
      const heard = links[at].map((link) =>
        this.#oneKind ? link.heard : link.heard.filter(({ command }) => RELAY.includes(command)),
      );
      const [naming, following] = [sightingsOf(heard, txs, arrivalsMs), eventsByCommand(heard)];
      hasLinks = heard.length > 1;
      // Per link, the commands that named a reference.
      const relayed = (hasLinks ? heard : []).map(
        (events) =>
          new Set(
            events.filter((event) => references.some((tx) => event.txs.includes(tx))).map(({ command }) => command),
          ),
      );
      for (const tx of txs) {
        named = naming.get(tx) as typeof named;
        for (const [command, sightings] of named) {
          context.previous = previous.get(command);
          context.carriesRelayed = (link) => relayed[link].has(command);
          note(NAMING, command, sightings);
          previous.set(command, sightings[0]);
        }
        for (const [command, events] of following) {
          // The transactions come in order of arrival, so what has passed for one has passed for all.
          while (events.length > 0 && (events.at(-1) as LinkEvent).atMs < arrivalsMs[tx]) events.pop();
          const event = events.findLast(({ txs: all }) => all.length !== 1 || all[0] !== tx);
          if (event)
            note(FOLLOWING, command, [{ event, delayMs: delayOf(event, arrivalsMs[tx]), link: 0, place: 0, gapMs: 0 }]);
        }
        row++;
      }
    }
    return columns;
  }

  #signsOf(measures: Measures, command: string, hasLinks: boolean, hasBytes: boolean): readonly Reader[] {
    const kinds = this.#readers.get(command) ?? (this.#readers.set(command, []).get(command) as Reader[][]);
    const kind = Number(measures === NAMING) + 2 * Number(hasLinks) + 4 * Number(hasBytes);
    const applies = ([name, { needs = [] }]: [string, Measure]): boolean =>
      needs.every((need) => ({ links: hasLinks, bytes: hasBytes, 'one-kind': this.#oneKind })[need]) &&
      (!isRelated(command) || OF_A_RELATIVE.includes(name)) &&
      !(name === 'untold' && [...ANNOUNCEMENTS, 'getdata', 'notfound', 'getblocktxn'].includes(command));
    kinds[kind] ??= Object.entries(measures)
      .filter(applies)
      .map(([name, measure]) => ({ sign: `${name} ${command}`, measure, cuts: this.cutsOf(`${name} ${command}`) }));
    return kinds[kind];
  }
}

function binOf(value: number, cuts: readonly number[]): number {
  if (Number.isNaN(value)) return DOES_NOT_APPLY;
  let bin = 0;
  while (bin < cuts.length && value > cuts[bin]) bin++;
  return bin;
}

/** To the microsecond. After days of uptime a difference of two times is not exact. */
function delayOf({ atMs }: LinkEvent, sinceMs: number): number {
  return Math.round((atMs - sinceMs) * 1000) / 1000;
}

/** Per transaction and command, in order of time, and at one time in the order of the links. */
function sightingsOf(heard: readonly (readonly LinkEvent[])[], txs: readonly number[], arrivalsMs: readonly number[]) {
  const sightings = new Map(txs.map((tx) => [tx, new Map<string, Sighting[]>()]));
  for (const [link, events] of heard.entries()) {
    let lastMs = Number.NaN;
    for (const event of events) {
      for (let place = 0; place < event.txs.length; place++) {
        const byCommand = sightings.get(event.txs[place]);
        if (!byCommand) continue;
        const sighting = {
          event,
          delayMs: delayOf(event, arrivalsMs[event.txs[place]]),
          link,
          place,
          gapMs: delayOf(event, lastMs),
        };
        if (!byCommand.get(event.command)?.push(sighting)) byCommand.set(event.command, [sighting]);
      }
      if (event.txs.length > 0) lastMs = event.atMs;
    }
  }
  for (const byCommand of heard.length > 1 ? sightings.values() : [])
    for (const all of byCommand.values()) all.sort((a, b) => a.delayMs - b.delayMs);
  return sightings;
}

/** The latest first. */
function eventsByCommand(heard: readonly (readonly LinkEvent[])[]): Map<string, LinkEvent[]> {
  const byCommand = new Map<string, LinkEvent[]>();
  for (const events of heard)
    for (const event of events) if (!byCommand.get(event.command)?.push(event)) byCommand.set(event.command, [event]);
  for (const events of byCommand.values())
    (heard.length > 1 ? events.sort((a, b) => a.atMs - b.atMs) : events).reverse();
  return byCommand;
}
