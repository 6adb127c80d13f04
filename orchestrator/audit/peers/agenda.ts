// Lays a timetable out as steps: the ticks at which the clock stops, and what is done at each. It is plain data.
import { storyOf } from '../stories/index.js';
import { linksOf } from './draw.js';
import { type Conditions, type Habit, isBrief, redials, type Stretch } from './grammar.js';
import { retractionsOf } from './speech.js';
import { ACT_TICKS, type Arrival, EARLY_TICKS, SHORT_STAY, type Timetable, type Visit } from './timetable.js';

/** After an arrival, the ticks at which the clock stops if nothing else happens. A clock that jumps shows no time between them. */
export const WATCH_TICKS = [1, 2, 3, 4, 6, 10, 16, 30, 60];
/** After the last arrival. Core's slowest retry comes within a quarter of an hour, and a wallet's within 36 hours. */
const WATCH_MINUTES = { minute: [3], hours: [3, 20, 21, 120, 180], days: [3, 20, 21, 120, 180, 1440, 2400] };
/** What a story's moment sets off may wait for a scheduled task. */
const AFTER_A_MOMENT = [3, 20, 21, 80];
const MOST_LONG_ACTS = 4;
/** A peer that churns replaces each of its links in turn, at one in so many of the ticks that bring it a transaction. */
const CHURN_TURNS = 8;
/** After so many ticks another peer announces a transaction too. */
const RETURN_TICKS = 4;

/** `visit` is a place in the timetable, and `txs` are numbers of arrivals. */
export type Deed =
  | { readonly does: 'open' | 'rejoin' | 'greet' | 'retract' | 'feed' | 'leave'; readonly visit: number }
  | { readonly does: 'drop'; readonly visit: number; readonly link: number }
  | { readonly does: 'act'; readonly visit: number; readonly txs: readonly number[] }
  /** An honest peer announces a transaction. */
  | { readonly does: 'return'; readonly tx: number }
  | { readonly does: 'dismiss-bystanders' };

export interface Step {
  readonly before: Deed[];
  readonly arrivals: number[];
  readonly after: Deed[];
  /** Done once all has been heard. */
  readonly last: Deed[];
}

type At = (tick: number) => Step;

/** In order of tick. */
export function agendaOf(
  { conditions, habits }: Stretch,
  { arrivals, visits }: Timetable,
  tickMs: number,
): [number, Step][] {
  const steps = new Map<number, Step>();
  const at: At = (tick) =>
    steps.get(tick) ?? (steps.set(tick, { before: [], arrivals: [], after: [], last: [] }).get(tick) as Step);
  at(0);
  at(arrivals[0].tick / 2);
  for (const [tx, { tick, origin, role }] of arrivals.entries()) {
    at(tick).arrivals.push(tx);
    const nextTick = arrivals[tx + 1]?.tick ?? Number.POSITIVE_INFINITY;
    for (const wait of role === 'reference' ? [] : WATCH_TICKS) if (tick + wait < nextTick) at(tick + wait);
    if (conditions.broadcast === 'early') at(tick + EARLY_TICKS);
    if (conditions.returns === 'yes' && role === 'watched' && origin !== 'absent')
      at(tick + RETURN_TICKS).after.push({ does: 'return', tx });
  }
  const lastTick = (arrivals.at(-1) as Arrival).tick;
  const quietTick = lastTick + (WATCH_TICKS.at(-1) as number);
  const longTicks = watchMinutesOf(conditions).map((minutes) => lastTick + Math.round((minutes * 60_000) / tickMs));
  const lateTicks = [quietTick, ...longTicks.filter((tick) => tick > quietTick)];
  for (const tick of lateTicks) at(tick);
  // Fewer links make the hours that follow cheap.
  at(quietTick).last.push({ does: 'dismiss-bystanders' });
  for (const [visit, planned] of visits.entries()) {
    const habit = habits[planned.peer];
    const tick = planned.tick === Number.POSITIVE_INFINITY ? lateTicks.at(-1) : planned.tick;
    addStay(at, visit, habit, tick);
    addActs(at, visit, habit, byTick(planned, tick, arrivals), lateTicks);
    // What a peer does at the very end needs time for its answer.
    if (habit.age === 'last' || habit.when === 'long')
      for (const wait of WATCH_TICKS.slice(1, -2)) at((lateTicks.at(-1) as number) + wait);
  }
  return [...steps].sort(([a], [b]) => a - b);
}

function watchMinutesOf(conditions: Conditions): readonly number[] {
  const { watchMinutes, moment } = storyOf(conditions) ?? {};
  return watchMinutes ?? (moment && conditions.watch === 'minute' ? AFTER_A_MOMENT : WATCH_MINUTES[conditions.watch]);
}

/** A visit's transactions, by the tick from which its acts count: that of their arrival, or of its own coming. */
function byTick({ txs }: Visit, tick: number | undefined, arrivals: readonly Arrival[]): Map<number, number[]> {
  const groups = new Map<number, number[]>();
  for (const tx of txs) groups.set(tick ?? arrivals[tx].tick, [...(groups.get(tick ?? arrivals[tx].tick) ?? []), tx]);
  return groups;
}

function addStay(at: At, visit: number, habit: Habit, tick: number | undefined): void {
  if (tick === undefined) return void at(0).after.push({ does: 'greet', visit });
  const greeting = habit.age === 'new' ? at(tick).before : at(tick).after;
  (habit.age === 'held' ? at(tick - 1).after : greeting).push({ does: 'open', visit });
  greeting.push({ does: 'greet', visit });
  if (retractionsOf(habit).length > 0) at(tick + 2).after.push({ does: 'retract', visit });
  if (isBrief(habit)) at(tick + SHORT_STAY - 1).last.push({ does: 'leave', visit });
}

function addActs(
  at: At,
  visit: number,
  habit: Habit,
  groups: ReadonlyMap<number, number[]>,
  lateTicks: readonly number[],
): void {
  for (const [turn, [tick, txs]] of [...groups].entries()) {
    if (redials(habit)) at(tick).before.push({ does: 'rejoin', visit });
    if (habit.churns === 'yes' && turn % CHURN_TURNS < linksOf(habit).length)
      at(tick).after.push({ does: 'drop', visit, link: turn % CHURN_TURNS }, { does: 'rejoin', visit });
    if (habit.feeds === 'yes') at(tick).after.push({ does: 'feed', visit });
    for (const wait of habit.act === 'listen' ? [] : ACT_TICKS[habit.when])
      at(tick + wait).after.push({ does: 'act', visit, txs });
    // A peer that stays takes its filters back and sets them again in turn.
    if (retractionsOf(habit).length > 0 && turn % 4 === 3)
      at(tick).after.push({ does: turn % 8 === 3 ? 'retract' : 'greet', visit });
  }
  const txs = [...groups.values()].flat();
  for (const tick of habit.when === 'long' && txs.length > 0 ? lateTicks.slice(-MOST_LONG_ACTS) : [])
    at(tick).after.push({ does: 'act', visit, txs });
}
