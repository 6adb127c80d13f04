// Draws stretches from the grammar.
import { type Random, randomStream } from '../../../node/random/random.js';
import type { LinkType } from '../../servers/server.js';
import {
  CONDITIONS,
  type Conditions,
  type Drawn,
  disturbs,
  type Grammar,
  type Habit,
  LISTENER,
  lasts,
  type Need,
  OUTBOUND_LISTENER,
  type Stretch,
  TRAITS,
  tidied,
  UPTIME_MS,
  type Value,
} from './grammar.js';

/** As many as Core dials. One is the peer that delivers transactions. */
export const OUTBOUND_SLOTS = 8;
const SLOTS: Partial<Record<LinkType, number>> = { outbound: OUTBOUND_SLOTS - 1, 'blocks-only': 2, reconciling: 4 };
/** These share the slots that Core has beyond those of its ordinary outbound links. */
const SPARE = { types: ['blocks-only', 'addresses-only', 'feeler'] as const, slots: 3 };
const MANY = { inbound: 8, outbound: OUTBOUND_SLOTS - 2 };
/** The share of stretches in which one peer holds nearly all of the node's outbound links, and so sees its routes. */
const SURROUNDED = 0.3;
const HABITS = { usual: 14, few: 2 };
/** Each one more takes a share of the transactions from the others. */
const MOST_DISTURBING = 3;
/** The links that a peer which keeps reconnecting has open at once. */
const OVERLAP = { new: 2, held: 3, late: 2, later: 4 };
const TRIES = 60;

/** What the servers allow, as far as is known by now. */
export interface Scope {
  readonly needs: ReadonlySet<Need>;
  /** The commands of their own messages. */
  readonly words: readonly string[];
}

/** The links that a peer with this habit opens together. */
export function linksOf({ link, links }: Habit): LinkType[] {
  if (link === 'private') return [];
  const isMany = links === 'many';
  if (link === 'both')
    return ['inbound', 'outbound', ...(isMany ? ['inbound', ...Array(MANY.outbound - 1).fill('outbound')] : [])];
  const count = isMany ? Math.min(link === 'inbound' ? MANY.inbound : MANY.outbound, SLOTS[link] ?? MANY.inbound) : 2;
  return Array(links === 'one' ? 1 : count).fill(link);
}

/** The most links of this type that these peers have open at once. */
export function slotsTaken(habits: readonly Habit[], type: LinkType): number {
  const overlapOf = ({ age }: Habit): number => (OVERLAP as Record<string, number>)[age] ?? 1;
  return habits.reduce((sum, habit) => sum + overlapOf(habit) * linksOf(habit).filter((own) => own === type).length, 0);
}

/** Whether a node in these conditions can have all these peers at once. */
export function fits(habits: readonly Habit[], { company }: Conditions): boolean {
  const types = habits.flatMap(linksOf);
  if (company === 'outbound-only' && types.includes('inbound')) return false;
  if (company === 'inbound-only' && types.some((type) => type !== 'inbound')) return false;
  return (
    habits.filter(({ link }) => link === 'private').length <= 1 &&
    SPARE.types.reduce((sum, type) => sum + slotsTaken(habits, type), 0) <= SPARE.slots &&
    Object.entries(SLOTS).every(([type, room]) => slotsTaken(habits, type as LinkType) <= room)
  );
}

/** These peers, after the listeners that the node has room for. */
export function withListeners(habits: readonly Habit[], conditions: Conditions): Habit[] {
  return [...[LISTENER, OUTBOUND_LISTENER].filter((each) => fits([each], conditions)), ...habits];
}

export function allowed(values: Grammar[string], { needs }: Scope): [string, Value][] {
  return Object.entries(values).filter(([, value]) => !value.needs || needs.has(value.needs));
}

function pickByWeight(weights: readonly (readonly [name: string, weight: number])[], random: Random): string {
  let left = random.uniform() * weights.reduce((sum, [, weight]) => sum + weight, 0);
  for (const [name, weight] of weights) {
    left -= weight;
    if (left < 0) return name;
  }
  return weights[0][0];
}

function drawHabit(scope: Scope, conditions: Conditions, random: Random): Habit {
  // A node that offers Bloom filters is rare, so more of its peers use them.
  const usesService = (trait: string, name: string): boolean =>
    conditions.service === 'bloom' && (trait === 'bloom' ? name !== 'none' : name === 'mempool');
  const drawn = Object.entries(TRAITS).map(([trait, values]) => {
    const weights = allowed(values, scope).map(
      ([name, { weight }]) => [name, weight * (usesService(trait, name) ? 8 : 1)] as const,
    );
    return [trait, pickByWeight(weights, random)];
  });
  const habit: Habit = { ...Object.fromEntries(drawn), word: random.pick(scope.words) };
  return tidied(
    habit.age === 'old' && UPTIME_MS[conditions.uptime] < UPTIME_MS.hours ? { ...habit, age: 'settled' } : habit,
  );
}

/** Conditions are dealt from shuffled decks. There are too few stretches for chance to be sure of the rare ones. */
export class Draws {
  readonly #seed: string;
  readonly #random: Random;
  readonly #decks = new Map<string, string[]>();
  #count = 0;

  constructor(seed: number) {
    this.#seed = `${seed}/stretch`;
    this.#random = randomStream(seed, 'habits');
  }

  conditions(scope: Scope): Conditions {
    const dealt = Object.entries(CONDITIONS).map(([name, values]) => {
      const deck = this.#decks.get(name) ?? [];
      const cards = () => allowed(values, scope).flatMap(([each, { weight }]) => Array<string>(weight).fill(each));
      if (deck.length === 0) deck.push(...this.#random.shuffled(cards()));
      this.#decks.set(name, deck);
      return [name, deck.pop()];
    });
    return Object.fromEntries(dealt) as Drawn<typeof CONDITIONS>;
  }

  stretch(scope: Scope, conditions: Conditions): Stretch {
    const isFew = conditions.company === 'few';
    const habits = withListeners([], conditions);
    const count = habits.length + (isFew ? HABITS.few : HABITS.usual);
    const surrounding = this.#random.chance(SURROUNDED) && !isFew ? this.#surrounding() : undefined;
    if (surrounding && fits([...habits, surrounding], conditions)) habits.push(surrounding);
    for (let tries = 0; tries < TRIES && habits.length < count; tries++) {
      const habit = drawHabit(scope, conditions, this.#random);
      const isCrowded =
        (disturbs(habit) && habits.filter(disturbs).length === MOST_DISTURBING) ||
        (isFew && (habit.links === 'many' || !lasts(habit)));
      if (!isCrowded && fits([...habits, habit], conditions)) habits.push(habit);
    }
    return { conditions, habits, seed: `${this.#seed}/${this.#count++}` };
  }

  #surrounding(): Habit {
    const random = this.#random;
    const way = random.pick([{}, { told: 'fetch' }, { churns: 'yes' }] as const);
    return { ...LISTENER, links: 'many', link: random.chance(0.5) ? 'outbound' : 'both', ...way };
  }
}
