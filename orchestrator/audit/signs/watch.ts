import { PRIVATE, partsOf, type Sign } from '../../../supernode/signs/measures.js';
import { once } from '../../support/once.js';
import { type Habit, LISTENER, lasts, OUTBOUND_LISTENER, type Stretch } from '../peers/grammar.js';
import type { Hearing } from '../peers/play.js';
import type { LinkLog } from '../peers/scripted-link.js';
import { retractionsOf } from '../peers/speech.js';
import { ORIGINS, type Timetable } from '../peers/timetable.js';
import { storyOf } from '../stories/index.js';
import { Counts, changesIn, type Effects, effectsAlone, type Listening, listeningOf } from './effects.js';
import { type Column, type Columns, DOES_NOT_APPLY, type Reading } from './observe.js';

/** One stretch, as it went on the policy and on the baseline, if there is one. */
export interface Played {
  readonly stretch: Stretch;
  readonly timetable: Timetable;
  readonly hearings: readonly Hearing[];
  readonly reading: Reading;
}

/** One transaction that a peer watched, on one server. */
export interface Case {
  readonly tx: number;
  readonly arrivalMs: number;
  readonly links: readonly LinkLog[];
}

function asPrivate(columns: Columns): Columns {
  return new Map(Array.from(columns, ([sign, column]) => [PRIVATE + sign, column]));
}

/** Whether it keeps its links and its filters, and waits for any flush. */
function isPatient(habit: Habit): boolean {
  const isSteady = lasts(habit) && habit.churns === 'no' && habit.told !== 'leave' && retractionsOf(habit).length === 0;
  return isSteady && (habit.act === 'listen' || habit.when === 'long');
}

/** What one peer saw in one stretch. A row is one of the transactions that it watched. */
export class Watch {
  readonly habit: Habit;
  readonly reading: Reading;
  /** Per row, a place in `ORIGINS`. */
  readonly origins: Uint8Array;
  /** Per server and row. */
  readonly cases: readonly (readonly Case[])[];
  readonly signs: ReadonlySet<Sign>;
  /** Without a baseline, what a listener on the same kind of link heard. */
  readonly listening: Listening | undefined;
  readonly #sides: readonly Columns[];
  /** Only in a story. */
  readonly #isPatient: boolean;

  constructor({ stretch, timetable, hearings, reading }: Played, peer: number, listener?: Watch) {
    const visits = [...timetable.visits.entries()].filter(([, visit]) => visit.peer === peer);
    this.habit = stretch.habits[peer];
    this.reading = reading;
    this.#isPatient = storyOf(stretch.conditions) !== undefined && isPatient(this.habit);
    this.cases = hearings.map(({ links, arrivalsMs }) =>
      visits.flatMap(([at, { txs }]) => txs.map((tx) => ({ tx, arrivalMs: arrivalsMs[tx], links: links[at] }))),
    );
    this.origins = Uint8Array.from(this.cases[0], ({ tx }) => ORIGINS.indexOf(timetable.arrivals[tx].origin));
    const observed = hearings.map((hearing) => reading.observe(hearing, visits));
    this.#sides = this.habit.link === 'private' ? observed.map(asPrivate) : observed;
    this.signs = new Set(this.#sides.flatMap((columns) => [...columns.keys()]));
    this.listening =
      listener && listeningOf(listener.columnsOf('first inv')[0], listener.origins, reading.timeCuts.length);
  }

  /** One for each server. */
  columnsOf(sign: Sign): Column[] {
    return this.#sides.map((columns) => columns.get(sign) ?? this.reading.emptyColumn(sign, this.origins.length));
  }

  varies(sign: Sign): boolean {
    let first = DOES_NOT_APPLY;
    for (const { bins } of this.columnsOf(sign)) {
      for (const bin of bins) {
        if (first === DOES_NOT_APPLY) first = bin;
        else if (bin !== first && bin !== DOES_NOT_APPLY) return true;
      }
    }
    // An order that never varies is the strongest sign of arrival.
    return first !== DOES_NOT_APPLY && this.#sides.length === 1 && partsOf(sign).name === 'byArrival';
  }

  effectsOf(sign: Sign, forPool = false): Effects {
    const [columns, cuts] = [this.columnsOf(sign), this.reading.cutsOf(sign).length];
    const { name } = partsOf(sign);
    if (columns.length > 1) return changesIn(columns, this.origins, cuts, this.#isPatient && name === 'first');
    const rival = name === 'byArrival' ? 'chance' : name === 'first' || name === 'next' ? this.listening : undefined;
    return effectsAlone(columns[0], this.origins, cuts, rival, forPool);
  }
}

/** A sign's values on one server, over several stretches. */
export function countsIn(watches: readonly Watch[], sign: Sign, side: number): Counts {
  const counts = new Counts(watches[0]?.reading.cutsOf(sign).length ?? 0);
  for (const watch of watches) counts.add(watch.columnsOf(sign)[side], watch.origins);
  return counts;
}

/** The plain listener that a peer is held against. More outbound links hear sooner under any policy, and nobody can make a node dial them. */
export function listenerFor({ link, links }: Habit): Habit | undefined {
  return link === 'inbound' ? LISTENER : links === 'one' ? OUTBOUND_LISTENER : undefined;
}

/** Those of these peers. */
export function watchesOf(played: Played, peers: readonly number[]): Watch[] {
  const { habits } = played.stretch;
  const listeners = new Map<Habit | undefined, () => Watch>(
    [LISTENER, OUTBOUND_LISTENER]
      .filter((habit) => played.hearings.length === 1 && habits.includes(habit))
      .map((habit) => [habit, once(() => new Watch(played, habits.indexOf(habit)))]),
  );
  return peers.map((peer) => new Watch(played, peer, listeners.get(listenerFor(habits[peer]))?.()));
}
