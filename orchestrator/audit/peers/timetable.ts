// When each transaction of a stretch arrives, and when each peer comes, acts and goes. Times are in ticks.
import { randomStream } from '../../../node/random/random.js';
import { storyOf } from '../stories/index.js';
import { type Conditions, disturbs, type Habit, lasts, type Stretch } from './grammar.js';

/** An `absent` transaction never arrives, though the peers act as if it did. */
export const ORIGINS = ['own', 'relayed', 'absent'] as const;
export type Origin = (typeof ORIGINS)[number];

const ABSENT_SHARE = 0.2;
export const REFERENCES = 4;
/** How many transactions are watched, at what mean gap, and how many others come at the start and at each tick. */
const LOADS: Readonly<Record<Conditions['load'], { count: number; gap: number; burst?: number; more?: number }>> = {
  usual: { count: 72, gap: 1 / 3 },
  light: { count: 16, gap: 3 },
  idle: { count: 6, gap: 120 },
  busy: { count: 96, gap: 1 / 4, more: 9 },
  flood: { count: 60, gap: 1 / 3, burst: 700, more: 30 },
};
/** From an arrival, the ticks at which a habit acts. */
export const ACT_TICKS: Readonly<Record<Habit['when'], readonly number[]>> = {
  now: [0],
  before: [-3],
  soon: [2],
  later: [10],
  // It acts wherever the clock stops once the first minute is over.
  long: [],
  twice: [0, 0],
  often: [0, 1, 2, 3, 4],
};
/** Lasting links have had a flush or two by the first arrival. */
const FIRST_TICK = 12;
/** After a story's past, lasting links have been told of the references by then, and so are served what came before. */
export const TICK_AFTER_PAST = 40;
/** A peer that keeps reconnecting does so at most this often. */
const VISIT_GAP = { new: 3, held: 3, late: 3, later: 6 };
const MOST_LATER_VISITS = 4;
export const SHORT_STAY = 6;
/** From an early broadcast until the transaction comes from a peer. */
export const EARLY_TICKS = 6;
export const SUSPECT_TRANSACTIONS = 24;

export interface Arrival {
  readonly tick: number;
  readonly origin: Origin;
  /** Only a `watched` one has signs. A `reference` is known to be relayed, and comes as the watched ones do. */
  readonly role: 'watched' | 'reference' | 'load';
}

/** A peer's stay, on links that it opens together. */
export interface Visit {
  /** Its place among the stretch's habits. */
  readonly peer: number;
  /** Absent for a peer that is there from the start, and infinite for one that comes at the very end. */
  readonly tick?: number;
  /** The arrivals that it acts on and watches. */
  readonly txs: number[];
}

export interface Timetable {
  readonly arrivals: readonly Arrival[];
  readonly visits: readonly Visit[];
}

export function watchedUnder({ load, broadcast }: Conditions): number {
  return broadcast === 'suspect' ? SUSPECT_TRANSACTIONS : LOADS[load].count;
}

export function timetableOf({ conditions, habits, seed, inPlaceOfOwn }: Stretch): Timetable {
  const random = randomStream(seed, 'timetable');
  const { count, gap, burst = 0, more = 0 } = LOADS[conditions.load];
  const arrivals = Array<Arrival>(REFERENCES).fill({ tick: FIRST_TICK, origin: 'relayed', role: 'reference' });
  const addLoad = (tick: number, many: number): number =>
    arrivals.push(...Array<Arrival>(many).fill({ tick, origin: 'relayed', role: 'load' }));
  addLoad(FIRST_TICK, burst);
  const { past, moment } = storyOf(conditions) ?? {};
  for (let time = past ? TICK_AFTER_PAST : FIRST_TICK, left = count; left > 0; left--) {
    const tick = Math.floor(time);
    // Signs that count from another moment tell nothing of the time of arrival.
    const origin =
      !moment && conditions.broadcast === 'prompt' && random.chance(ABSENT_SHARE)
        ? 'absent'
        : random.chance(0.5)
          ? (inPlaceOfOwn ?? 'own')
          : 'relayed';
    arrivals.push({ tick, origin, role: 'watched' });
    time += moment ? 0 : random.exponential(gap);
    addLoad(Math.floor(time), more * (Math.floor(time) - tick));
  }
  // A node serves a new link nothing old until it has had something to announce on it.
  if (moment) addLoad(TICK_AFTER_PAST + 1, 1);

  const visitsOf = habits.map((habit, peer) => plannedVisits(habit, peer, arrivals));
  for (const [tx, { tick, origin, role }] of arrivals.entries()) {
    if (role !== 'watched') continue;
    const present = visitsOf.flatMap(
      (visits, peer) => visits.find((visit) => watches(habits[peer], visit, tick)) ?? [],
    );
    const disturbing = present.filter(({ peer }) => disturbs(habits[peer]));
    // The peers that leave a transaction alone share it. They are many, and gain little from one that never comes.
    const shares = origin === 'absent' || habits.length <= 4 ? 1 : 2;
    const only = disturbing[random.integer(disturbing.length + shares)];
    for (const visit of only ? [only] : present.filter((each) => !disturbing.includes(each))) visit.txs.push(tx);
  }
  return { arrivals, visits: visitsOf.flat().filter(({ txs, tick }) => txs.length > 0 || tick === undefined) };
}

function watches({ age }: Habit, visit: Visit, tick: number): boolean {
  return visit.tick === undefined || (age === 'later' || age === 'last' ? tick < visit.tick : tick === visit.tick);
}

function plannedVisits(habit: Habit, peer: number, arrivals: readonly Arrival[]): Visit[] {
  // Here a stranger only acts. That it hears of own transactions alone is no leak.
  if (habit.link === 'private') return [];
  if (lasts(habit)) return [{ peer, txs: [] }];
  if (habit.age === 'last') return [{ peer, tick: Number.POSITIVE_INFINITY, txs: [] }];
  const gap = VISIT_GAP[habit.age as keyof typeof VISIT_GAP];
  const ticks: number[] = [];
  for (const { tick } of arrivals) if (tick >= (ticks.at(-1) ?? -gap) + gap) ticks.push(tick);
  if (habit.age !== 'later') return ticks.map((tick) => ({ peer, tick, txs: [] }));
  // These stay to the end, so there are only a few.
  const every = Math.ceil(ticks.length / MOST_LATER_VISITS);
  return ticks
    .filter((_, at) => (ticks.length - 1 - at) % every === 0)
    .map((tick) => ({ peer, tick: tick + gap, txs: [] }));
}
