import { once } from '../../support/once.js';
import { type Habit, LISTENER, OUTBOUND_LISTENER, type Stretch } from '../peers/grammar.js';
import type { Hearing } from '../peers/play.js';
import type { LinkLog } from '../peers/scripted-link.js';
import { ORIGINS, type Timetable } from '../peers/timetable.js';
import { changesIn, type Effects, effectsAlone, type Listening, listeningOf } from './effects.js';
import { partsOf, type Sign } from './measures.js';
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

  constructor({ stretch, timetable, hearings, reading }: Played, peer: number, listener?: Watch) {
    const visits = [...timetable.visits.entries()].filter(([, visit]) => visit.peer === peer);
    this.habit = stretch.habits[peer];
    this.reading = reading;
    this.cases = hearings.map(({ links, arrivalsMs }) =>
      visits.flatMap(([at, { txs }]) => txs.map((tx) => ({ tx, arrivalMs: arrivalsMs[tx], links: links[at] }))),
    );
    this.origins = Uint8Array.from(this.cases[0], ({ tx }) => ORIGINS.indexOf(timetable.arrivals[tx].origin));
    this.#sides = hearings.map((hearing) => reading.observe(hearing, visits));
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
    if (columns.length > 1) return changesIn(columns, this.origins, cuts);
    const { name } = partsOf(sign);
    const rival = name === 'byArrival' ? 'chance' : name === 'first' || name === 'next' ? this.listening : undefined;
    return effectsAlone(columns[0], this.origins, cuts, rival, forPool);
  }
}

/** Those of these peers. */
export function watchesOf(played: Played, peers: readonly number[]): Watch[] {
  const { habits } = played.stretch;
  const listeners = [LISTENER, OUTBOUND_LISTENER].map((habit) =>
    once(() =>
      played.hearings.length === 1 && habits.includes(habit) ? new Watch(played, habits.indexOf(habit)) : undefined,
    ),
  );
  return peers.map((peer) => {
    const { link, links } = habits[peer];
    // More outbound links hear sooner under any policy, and nobody can make a node dial them.
    return new Watch(
      played,
      peer,
      link === 'inbound' || links === 'one' ? listeners[Number(link !== 'inbound')]() : undefined,
    );
  });
}
