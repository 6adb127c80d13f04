// Draws stretches from the grammar.
import { type Random, randomStream } from '../../../node/random/random.js';
import type { LinkType } from '../../servers/server.js';
import { storyOf } from '../stories/index.js';
import type { Story } from '../stories/story.js';
import {
  CONDITIONS,
  type Conditions,
  type Drawn,
  disturbs,
  type Grammar,
  type Habit,
  hasPast,
  LISTENER,
  lasts,
  type Need,
  OUTBOUND_LISTENER,
  type Stretch,
  TRAITS,
  tidied,
  USUAL,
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
/**
 * A build's peers have so many acts that chance may never give one in its plain form. So each plain stretch is dealt some
 * peers that do one thing only. An announcer watches few transactions, since it shares none, and so has more cards.
 */
const ONE_ACT = { peers: 2, cardsOfAnnouncer: 5 };
const HABITS = { usual: 14, few: 2, story: 8 };
/** Each one more takes a share of the transactions from the others. */
const MOST_DISTURBING = { plain: 3, story: 1 };
/** In its first stretches a story meets only these conditions, since the others would cost it transactions or time. */
const WITH_ANY_STORY = ['delivery', 'returns', 'watch'];
const PLAIN_TELLINGS = 2;
/** What strangers do over an ordinary link, in turn. They have few stretches, so those that deliver come most often. */
const SUSPECT_ACTS: readonly Partial<Habit>[] = [
  { act: 'push' },
  { act: 'announce', answer: 'serve' },
  { act: 'push' },
  { act: 'ask' },
  { act: 'announce' },
  { act: 'push' },
  { act: 'orphan', answer: 'serve' },
  { act: 'listen' },
  { act: 'compact' },
  { act: 'refuse' },
];
/** The share of those stretches that wait for the node to try again. */
const AWAITS_RETRY = 0.25;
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
export function fits(habits: readonly Habit[], conditions: Conditions): boolean {
  const [types, { company }, story] = [habits.flatMap(linksOf), conditions, storyOf(conditions)];
  // Nobody knows a wallet's transaction before it is made.
  if (story?.needs === 'wallet' && !story.moment && habits.some(({ when }) => when === 'before')) return false;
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

/** The names of those that can be told. */
export function storiesIn(scope: Scope): string[] {
  return allowed(CONDITIONS.story, scope)
    .map(([name]) => name)
    .slice(1);
}

/** A story has too few stretches for chance to be sure of a peer that asks, or of one that has seen its past. */
function castOf(conditions: Conditions): Habit[] {
  const story = storyOf(conditions);
  if (!story) return [];
  const traits = [
    { act: 'ask', when: 'often' },
    story.moment && { act: 'ask', when: 'long' },
    story.past && { age: 'old' },
    ...(story.peers ?? []),
  ];
  return traits.flatMap((own) => (own ? tidied({ ...LISTENER, ...own } as Habit) : []));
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
  // Only a stranger has a conduct, and only a build's peers make forgeries to recall.
  const unused = scope.needs.has('core') ? ['conduct'] : ['conduct', 'recalls'];
  const drawn = Object.entries(TRAITS).map(([trait, values]) => {
    if (unused.includes(trait)) return [trait, LISTENER[trait as keyof Habit]];
    const weights = allowed(values, scope).map(
      ([name, { weight }]) => [name, weight * (usesService(trait, name) ? 8 : 1)] as const,
    );
    return [trait, pickByWeight(weights, random)];
  });
  const habit: Habit = { ...Object.fromEntries(drawn), word: random.pick(scope.words) };
  return tidied(habit.age === 'old' && !hasPast(conditions) ? { ...habit, age: 'settled' } : habit);
}

/** Conditions are dealt from shuffled decks. There are too few stretches for chance to be sure of the rare ones. */
export class Draws {
  readonly #seed: string;
  readonly #random: Random;
  readonly #decks = new Map<string, string[]>();
  #count = 0;
  #stories: string[] = [];
  #tellings = 0;
  #suspects = 0;

  constructor(seed: number) {
    this.#seed = `${seed}/stretch`;
    this.#random = randomStream(seed, 'habits');
  }

  conditions(scope: Scope): Conditions {
    const dealt = Object.entries(CONDITIONS).map(([name, values]) => [
      name,
      this.#deal(name, () => allowed(values, scope).flatMap(([each, { weight }]) => Array<string>(weight).fill(each))),
    ]);
    return Object.fromEntries(dealt) as Drawn<typeof CONDITIONS>;
  }

  /** Each story comes once before any comes again. */
  conditionsWithStory(scope: Scope): Conditions {
    if (this.#stories.length === 0) {
      this.#stories = this.#random.shuffled(storiesIn(scope));
      this.#tellings++;
    }
    const drawn = Object.entries(this.conditions(scope)).filter(
      ([name]) => this.#tellings > PLAIN_TELLINGS || WITH_ANY_STORY.includes(name),
    );
    const story = this.#stories.pop() as string;
    const { past, turn, relative } = storyOf({ story }) as Story;
    // The other stories go on from a transaction that is in the mempool.
    const isEarly = scope.needs.has('private-links') && !past && !turn && !relative;
    return { ...USUAL, ...Object.fromEntries(drawn), story, broadcast: isEarly ? 'early' : 'prompt' };
  }

  conditionsOfSuspect(): Conditions {
    return { ...USUAL, broadcast: 'suspect', watch: this.#random.chance(AWAITS_RETRY) ? 'hours' : 'minute' };
  }

  stretch(scope: Scope, conditions: Conditions): Stretch {
    const seed = `${this.#seed}/${this.#count++}`;
    if (conditions.broadcast === 'suspect') {
      const acts = SUSPECT_ACTS.filter(({ act = 'listen' }) => allowed(TRAITS.act, scope).some(([own]) => own === act));
      return { conditions, habits: [this.#stranger(scope, acts[this.#suspects++ % acts.length])], seed };
    }
    const isFew = conditions.company === 'few';
    const habits = withListeners([], conditions);
    const kind = storyOf(conditions) ? 'story' : 'plain';
    const count = habits.length + (isFew ? HABITS.few : kind === 'story' ? HABITS.story : HABITS.usual);
    for (const habit of castOf(conditions)) if (fits([...habits, habit], conditions)) habits.push(habit);
    if (kind === 'plain' && !isFew && scope.needs.has('core') && fits([LISTENER], conditions))
      habits.push(...Array.from({ length: ONE_ACT.peers }, () => this.#peerOfOneAct(scope)));
    const surrounding = this.#random.chance(SURROUNDED) && !isFew ? this.#surrounding() : undefined;
    if (surrounding && fits([...habits, surrounding], conditions)) habits.push(surrounding);
    for (let tries = 0; tries < TRIES && habits.length < count; tries++) {
      const habit = drawHabit(scope, conditions, this.#random);
      const isCrowded =
        (disturbs(habit) && habits.filter(disturbs).length === MOST_DISTURBING[kind]) ||
        (isFew && (habit.links === 'many' || !lasts(habit)));
      if (!isCrowded && fits([...habits, habit], conditions)) habits.push(habit);
    }
    if (conditions.broadcast === 'early') habits.push(this.#stranger(scope, { act: 'listen' }));
    return { conditions, habits, seed };
  }

  #deal(name: string, cards: () => string[]): string {
    const deck = this.#decks.get(name) ?? [];
    if (deck.length === 0) deck.push(...this.#random.shuffled(cards()));
    this.#decks.set(name, deck);
    return deck.pop() as string;
  }

  /** It names transactions by wtxid, as most real peers do. */
  #peerOfOneAct(scope: Scope): Habit {
    const cardsOf = ([act]: [string, Value]): string[] =>
      Array(act === 'announce' ? ONE_ACT.cardsOfAnnouncer : 1).fill(act);
    const act = this.#deal('act', () => allowed(TRAITS.act, scope).slice(1).flatMap(cardsOf)) as Habit['act'];
    return tidied({ ...LISTENER, act, naming: 'wtxid', word: this.#random.pick(scope.words) });
  }

  #stranger(scope: Scope, traits: Partial<Habit>): Habit {
    const weights = Object.entries(TRAITS.conduct).map(([name, { weight }]) => [name, weight] as const);
    const conduct = pickByWeight(weights, this.#random) as Habit['conduct'];
    return tidied({ ...drawHabit(scope, USUAL, this.#random), link: 'private', answer: 'silent', conduct, ...traits });
  }

  #surrounding(): Habit {
    const random = this.#random;
    const way = random.pick([{}, { told: 'fetch' }, { churns: 'yes' }] as const);
    return { ...LISTENER, links: 'many', link: random.chance(0.5) ? 'outbound' : 'both', ...way };
  }
}
