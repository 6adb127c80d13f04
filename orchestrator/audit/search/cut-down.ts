// Takes from a peer, and from what is around it, all that a sign does not need.
import { fits } from '../peers/draw.js';
import {
  CONDITIONS,
  departuresOf,
  GRAMMAR,
  type Habit,
  LISTENER,
  OUTBOUND_LISTENER,
  STRANGER,
  tidied,
  USUAL,
} from '../peers/grammar.js';
import type { Witness } from './pools.js';
import { type Setup, stretchOf } from './trial.js';

/** One step toward the plain. */
type Simplification = (setup: Setup) => Setup;

/** No ordinary peer sees what a stranger does. */
function plainOf({ link }: Habit): Habit {
  return link === 'private' ? STRANGER : LISTENER;
}

export function setupOf({ habit, stretch }: Witness): Setup {
  const others = stretch.habits.filter((other) => ![habit, LISTENER, OUTBOUND_LISTENER].includes(other));
  const place = stretch.habits.slice(0, stretch.habits.indexOf(habit)).filter((other) => others.includes(other)).length;
  // That a stranger watches follows from its link.
  const conditions =
    habit.link === 'private' ? { ...stretch.conditions, broadcast: USUAL.broadcast } : stretch.conditions;
  return { habit, conditions, others, place };
}

/** The peer alone, with only the traits and conditions of these names. Nothing if a node cannot have it so. */
export function keepingOnly({ habit, conditions }: Setup, names: ReadonlySet<string>): Setup | undefined {
  const kept = (drawn: object): object => Object.fromEntries(Object.entries(drawn).filter(([name]) => names.has(name)));
  const setup = {
    habit: tidied({ ...plainOf(habit), ...kept(habit), word: habit.word }),
    conditions: { ...USUAL, ...kept(conditions) },
    others: [],
    place: 0,
  };
  return isPossible(setup) ? setup : undefined;
}

export function isSame(one: Setup, other: Setup): boolean {
  const keyOf = ({ habit, conditions, others }: Setup): string =>
    JSON.stringify([habit, conditions, ...others].map((drawn) => Object.entries(drawn).sort()));
  return keyOf(one) === keyOf(other);
}

function isPossible(setup: Setup): boolean {
  const { habits, conditions, peer } = stretchOf(setup);
  return peer >= 0 && fits(habits, conditions);
}

function setting(name: string, value: unknown): Simplification {
  return (setup) =>
    name in CONDITIONS
      ? { ...setup, conditions: { ...setup.conditions, [name]: value } }
      : { ...setup, habit: tidied({ ...setup.habit, [name]: value }) };
}

function departuresIn({ habit, conditions }: Setup): [name: string, value: string][] {
  const { word: _, ...traits } = departuresOf(habit, plainOf(habit));
  return Object.entries({ ...departuresOf(conditions, USUAL), ...traits });
}

/** The simplest setup that still `shows`. Steps are tried together, and in halves where that fails. */
export async function cutDown(start: Setup, shows: (setup: Setup) => Promise<boolean>): Promise<Setup> {
  let best = start;
  const tried = [start];
  const attempt = async (steps: readonly Simplification[]): Promise<boolean> => {
    const setup = steps.reduce((simpler, step) => step(simpler), best);
    if (isSame(setup, best)) return true;
    if (!isPossible(setup) || tried.some((other) => isSame(other, setup))) return false;
    tried.push(setup);
    if (!(await shows(setup))) return false;
    best = setup;
    return true;
  };
  const inHalves = async (steps: readonly Simplification[]): Promise<void> => {
    if ((await attempt(steps)) || steps.length === 1) return;
    await inHalves(steps.slice(0, steps.length >> 1));
    await inHalves(steps.slice(steps.length >> 1));
  };

  const alone: Simplification = (setup) => ({ ...setup, others: [] });
  // The other peers may matter only by their number.
  if (!(await attempt([alone])) && !(await attempt([alone, setting('company', 'crowd')]))) {
    await inHalves(
      best.others.map((gone) => (setup) => ({ ...setup, others: setup.others.filter((other) => other !== gone) })),
    );
  }
  const plain: Record<string, unknown> = { ...LISTENER, ...USUAL };
  await inHalves(departuresIn(best).map(([name]) => setting(name, plain[name])));
  for (const [name, value] of departuresIn(best)) {
    const values = GRAMMAR[name];
    let { simpler } = values[value];
    while (simpler && (await attempt([setting(name, simpler)]))) simpler = values[simpler].simpler;
  }
  // What is left of the others is cut down too, so that a sentence can name it.
  for (const at of best.others.length <= 2 ? best.others.keys() : []) {
    const inOther =
      (name: string): Simplification =>
      (setup) => ({
        ...setup,
        others: setup.others.with(at, tidied({ ...setup.others[at], [name]: plain[name] })),
      });
    await inHalves(
      Object.keys(departuresOf(best.others[at], plainOf(best.others[at])))
        .filter((name) => name !== 'word')
        .map(inOther),
    );
  }
  return best;
}
