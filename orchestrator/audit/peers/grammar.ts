// What a peer can choose, and what can differ from one stretch of an audit to the next. A habit takes one value of
// each trait. The first value is the plain one.
import { STORIES, storyOf } from '../stories/index.js';
import { MODEST_FILTER } from '../stories/story.js';

/** What the servers must have for a value to be worth drawing. */
export type Need =
  /** Both are builds of Core, which read the whole handshake and know wtxids. */
  | 'core'
  /** Both are of one kind, so that neither ignores a message merely because it is a model. */
  | 'one-kind'
  /** Both are policies, which can tell the peers that they started with from later ones. */
  | 'models'
  | 'wallet'
  | 'packages'
  | 'stems'
  | 'sketches'
  | 'own-messages'
  /** A server broadcasts privately. */
  | 'private-links'
  /** All do, so that what strangers see can be compared. */
  | 'strangers'
  | 'manual'
  | 'blocks-only'
  | 'addresses-only'
  | 'feeler'
  | 'reconciling';

export interface Value {
  readonly weight: number;
  /** How a sentence says it. Most plain values go without saying. */
  readonly words?: string;
  readonly needs?: Need;
  /** A value to try if the plain one does not show a finding. */
  readonly simpler?: string;
}

export type Grammar = Readonly<Record<string, Readonly<Record<string, Value>>>>;
export type Drawn<G extends Grammar> = { readonly [Trait in keyof G]: keyof G[Trait] & string };

const value = (weight: number, words?: string, needs?: Need, simpler?: string): Value => ({
  weight,
  words,
  needs,
  simpler,
});

export const TRAITS = {
  link: {
    inbound: value(60, 'An inbound peer'),
    outbound: value(22, 'An outbound peer'),
    both: value(8, 'A peer connected in both directions', undefined, 'outbound'),
    manual: value(5, 'A manual outbound peer', 'manual', 'outbound'),
    'blocks-only': value(4, 'A block-relay-only outbound peer', 'blocks-only', 'outbound'),
    'addresses-only': value(2, 'An addr-fetch peer', 'addresses-only', 'outbound'),
    feeler: value(1, 'A feeler peer', 'feeler', 'outbound'),
    reconciling: value(8, 'A reconciling outbound peer', 'reconciling', 'outbound'),
    private: value(0, 'A stranger on a private link', 'private-links'),
  },
  links: {
    one: value(60),
    two: value(18, 'has two links'),
    many: value(22, 'has many links', undefined, 'two'),
  },
  age: {
    settled: value(48),
    old: value(10, 'has been connected for hours'),
    new: value(10, 'connects just before a transaction arrives', undefined, 'late'),
    held: value(7, 'holds its verack back until a transaction has arrived', undefined, 'late'),
    late: value(11, 'connects just after a transaction has arrived'),
    later: value(9, 'connects some time after a transaction has arrived', undefined, 'late'),
    last: value(5, 'connects long after a transaction has arrived', undefined, 'later'),
  },
  act: {
    listen: value(40),
    ask: value(27, 'asks for a transaction'),
    announce: value(14, 'announces a transaction'),
    push: value(6, 'sends a transaction unasked'),
    refuse: value(2, 'sends an unasked notfound for a transaction'),
    orphan: value(8, 'sends a made-up child of a transaction', 'core'),
    nonstandard: value(3, 'sends a non-standard child of a transaction', 'core'),
    conflict: value(4, 'sends an unsigned double spend of a transaction', 'core'),
    strip: value(3, 'sends a transaction without its witness', 'core'),
    compact: value(4, 'sends a compact block that holds a transaction', 'core'),
    mempool: value(5, 'sends mempool', 'one-kind'),
    getaddr: value(1.5, 'sends getaddr', 'one-kind'),
    ping: value(1.5, 'pings'),
    pong: value(1, 'sends an unasked pong', 'core'),
    addr: value(1, 'sends an empty addr', 'core'),
    getheaders: value(1, 'asks for headers', 'core'),
    headers: value(1, 'sends an empty list of headers', 'core'),
    sendcmpct: value(1, 'switches high-bandwidth compact blocks on and off', 'core'),
    feefilter: value(1.5, 'changes its low fee filter', 'core'),
    misbehave: value(3, 'misbehaves with an oversized headers message', 'core'),
    sketch: value(4, 'asks for a sketch', 'sketches'),
    'offer-stem': value(5, 'offers a transaction as a stem', 'stems'),
    'push-stem': value(5, 'sends a transaction as a stem', 'stems'),
    'ask-stem': value(4, 'asks for a transaction as a stem', 'stems'),
    say: value(16, undefined, 'own-messages'),
  },
  when: {
    now: value(40),
    before: value(12),
    soon: value(14),
    later: value(6, undefined, undefined, 'soon'),
    long: value(14, 'minutes or hours after the arrival', undefined, 'later'),
    twice: value(8, 'twice in a row'),
    often: value(20, 'again and again', undefined, 'soon'),
  },
  /** Whether the node then asks shows what it remembers of a transaction that it has refused. */
  recalls: { no: value(1), yes: value(2, 'then announces that forgery', 'core') },
  answer: {
    silent: value(2),
    serve: value(1, 'delivers what it is asked for'),
    refuse: value(1, 'answers requests with notfound'),
  },
  told: {
    idle: value(14),
    fetch: value(4, 'fetches what it is told of'),
    repeat: value(1, 'announces back what it is told of'),
    leave: value(1, 'hangs up whenever it is told of anything'),
  },
  naming: {
    txid: value(10),
    wtxid: value(7, 'names transactions by wtxid', 'core'),
    witness: value(1, 'asks by txid for the witness too', 'core'),
    'txid-after-offer': value(1, 'offers wtxidrelay and still uses txids', 'core', 'wtxid'),
    'wtxid-without-offer': value(1, 'uses wtxids without offering wtxidrelay', 'core', 'wtxid'),
  },
  churns: { no: value(14), yes: value(1, 'now and then hangs up and comes back') },
  feeds: { no: value(15), yes: value(1, 'keeps sending the node new transactions') },
  relay: { on: value(92), off: value(8, 'asks for no announcements in its version') },
  feeFilter: {
    none: value(78),
    low: value(6, 'sets a low fee filter', 'one-kind'),
    modest: value(4, `sets a fee filter of ${MODEST_FILTER} sat/vB`, 'core', 'high'),
    high: value(11, 'sets a high fee filter', 'one-kind'),
    lifted: value(5, 'sets a high fee filter and lifts it later', 'one-kind', 'high'),
  },
  bloom: {
    none: value(94),
    nothing: value(3, 'loads a Bloom filter that matches nothing', 'one-kind'),
    all: value(2, 'loads a Bloom filter that matches everything', 'one-kind'),
    cleared: value(1, 'loads a Bloom filter and clears it later', 'one-kind', 'nothing'),
  },
  protocol: {
    v70016: value(16),
    v70017: value(2, 'speaks protocol 70017', 'core'),
    v70015: value(1, 'speaks protocol 70015', 'core'),
    v70012: value(1, 'speaks protocol 70012', 'core'),
    v60002: value(1, 'speaks protocol 60002', 'core'),
  },
  services: {
    full: value(16),
    none: value(2, 'offers no services', 'core'),
    'no-witness': value(1, 'does not offer witnesses', 'core'),
    pruned: value(1, 'says that it is pruned', 'core'),
    all: value(1, 'offers every service', 'core'),
  },
  agent: {
    earshot: value(8),
    core: value(2, "gives Core's user agent", 'core'),
    blank: value(1, 'gives no user agent', 'core'),
  },
  height: { none: value(8), high: value(1, 'claims a long chain', 'core') },
  clock: { right: value(12), wrong: value(1, 'gives a wrong time in its version', 'core') },
  addrv2: { no: value(5), yes: value(1, 'sends sendaddrv2', 'core') },
  blocks: {
    plain: value(12),
    headers: value(1, 'sends sendheaders', 'one-kind'),
    compact: value(1, 'asks for compact blocks', 'one-kind'),
    eager: value(1, 'asks for compact blocks in high-bandwidth mode', 'one-kind', 'compact'),
  },
  reconciles: { no: value(5), yes: value(1, 'offers to reconcile', 'sketches') },
  echoes: { no: value(2), yes: value(1, "sends the node's own messages back", 'own-messages') },
  /** What a stranger does on its private link. */
  conduct: {
    confirms: value(6),
    stalls: value(2, 'never asks for what it is offered', 'private-links'),
    withholds: value(2, 'takes a transaction and never confirms it', 'private-links'),
    mute: value(1, 'never finishes its handshake', 'private-links'),
    refuses: value(1, 'refuses transactions in its version', 'private-links'),
    leaves: value(2, 'hangs up when it is offered a transaction', 'private-links'),
    repeats: value(1, 'announces back what it is offered', 'private-links'),
    returns: value(2, 'sends the transaction back on the private link', 'private-links'),
    misasks: value(2, 'asks for a transaction in a wrong form', 'private-links'),
    floods: value(1, 'answers with an oversized getdata', 'private-links'),
  },
} as const satisfies Grammar;

/** Stories have stretches of their own, and are not dealt by weight. */
const STORY: Grammar[string] = {
  none: value(1),
  ...Object.fromEntries(
    Object.entries(STORIES).map(([name, { words, needs, simpler }]) => [
      name,
      value(0, words, needs ?? 'core', simpler),
    ]),
  ),
};

export const CONDITIONS = {
  story: STORY,
  load: {
    usual: value(26),
    light: value(6, 'under a light load'),
    idle: value(2, 'when transactions are minutes apart', undefined, 'light'),
    busy: value(4, 'under a heavy load'),
    flood: value(2, 'in a flood of transactions', undefined, 'busy'),
  },
  uptime: {
    fresh: value(28),
    seconds: value(14, 'once the node has started', 'models'),
    hours: value(10, 'after hours of uptime', undefined, 'seconds'),
    days: value(2, 'after a day of uptime and a thousand transactions', undefined, 'hours'),
  },
  /** How long the peers stay after the last transaction. */
  watch: { minute: value(32), hours: value(7), days: value(1, undefined, undefined, 'hours') },
  company: {
    usual: value(32),
    few: value(2, 'on a node with few peers'),
    crowd: value(2, 'on a node with many peers'),
    'outbound-only': value(3, 'on a node with no inbound peer'),
    'inbound-only': value(1, 'on a node with no outbound peer'),
  },
  /** How a transaction that is not the node's own reaches it. */
  delivery: {
    outbound: value(5),
    inbound: value(4, 'when relayed transactions come from an inbound peer'),
    pushed: value(1, 'when relayed transactions come unannounced', undefined, 'inbound'),
    stem: value(6, 'when relayed transactions come as stems', 'stems'),
  },
  returns: { no: value(3), yes: value(1, 'when another peer soon announces each transaction too') },
  service: { plain: value(17), bloom: value(3, 'on a node that offers Bloom filters', 'core') },
  /** Whether a transaction comes from the network at its broadcast or later. Only a stranger watches a `suspect`. */
  broadcast: {
    prompt: value(1),
    early: value(1, 'when transactions come from the network only some seconds after their broadcast', 'private-links'),
    suspect: value(0, undefined, 'strangers'),
  },
} as const satisfies Grammar;

export const GRAMMAR: Grammar = { ...TRAITS, ...CONDITIONS };

export const UPTIME_MS = { fresh: 0, seconds: 4000, hours: 2 * 3_600_000, days: 26 * 3_600_000 };

/** `word` is the command that the act `say` sends. */
export type Habit = Drawn<typeof TRAITS> & { readonly word?: string };
export type Conditions = Drawn<typeof CONDITIONS>;

/** One server among scripted peers, for some dozens of transactions. Its seed decides the times and the coins. */
export interface Stretch {
  readonly conditions: Conditions;
  /** The two listeners come first, as far as the node has such links. */
  readonly habits: readonly Habit[];
  readonly seed: string;
  /** If the node is to send nothing of its own, what those transactions are instead. */
  readonly inPlaceOfOwn?: 'relayed' | 'absent';
}

function plainOf<G extends Grammar>(grammar: G): Drawn<G> {
  const firsts = Object.entries(grammar).map(([trait, values]) => [trait, Object.keys(values)[0]]);
  return Object.fromEntries(firsts);
}

export const LISTENER: Habit = plainOf(TRAITS);
export const OUTBOUND_LISTENER: Habit = { ...LISTENER, link: 'outbound' };
export const STRANGER: Habit = { ...LISTENER, link: 'private' };
export const USUAL: Conditions = plainOf(CONDITIONS);

/** Where a habit or conditions are not plain. */
export function departuresOf<T extends object>(drawn: T, plain: T): Partial<T> {
  return Object.fromEntries(
    Object.entries(drawn).filter(([trait, own]) => own !== plain[trait as keyof T]),
  ) as Partial<T>;
}

/** The listener of every stretch that it is no different from, if there is one. */
export function asListener(habit: Habit): Habit | undefined {
  return [LISTENER, OUTBOUND_LISTENER].find((listener) => Object.keys(departuresOf(habit, listener)).length === 0);
}

/** Whether it does all that the simpler one does. */
export function includes<T extends object>(drawn: T, simpler: T, plain: T, grammar: Grammar): boolean {
  const leadsTo = (trait: string, own: string | undefined, wanted: unknown): boolean =>
    own !== undefined && (own === wanted || leadsTo(trait, grammar[trait]?.[own].simpler, wanted));
  return Object.entries(departuresOf(simpler, plain)).every(([trait, wanted]) =>
    leadsTo(trait, drawn[trait as keyof T] as string, wanted),
  );
}

/** The acts for which a peer makes something up. Each meets code that no other act does. */
export const FORGERIES: readonly string[] = ['orphan', 'nonstandard', 'conflict', 'strip', 'compact'];

/** Whether it connects again for each transaction, since it hangs up or gives the node cause to. */
export function redials(habit: Habit): boolean {
  return lasts(habit) && (habit.told === 'leave' || habit.act === 'misbehave' || FORGERIES.includes(habit.act));
}

/** Whether it takes a story or a forgery. Both may hold only what departs from the plain. */
export function needsBuild({ act }: { readonly act?: string }, conditions: { readonly story?: string }): boolean {
  return storyOf(conditions) !== undefined || FORGERIES.includes(act as string);
}

/** Whether it may change what the node does with a transaction. Such a peer is given transactions of its own. */
export function disturbs({ act, told, answer }: Habit): boolean {
  if (act === 'orphan') return answer === 'serve';
  return ['announce', 'push', 'offer-stem', 'push-stem', 'say'].includes(act) || told === 'repeat';
}

/** Whether a peer can have been connected for hours. */
export function hasPast(conditions: Conditions): boolean {
  return UPTIME_MS[conditions.uptime] >= UPTIME_MS.hours || storyOf(conditions)?.past !== undefined;
}

export function lasts({ age }: Habit): boolean {
  return age === 'settled' || age === 'old';
}

/** Whether it hangs up after a few ticks, and connects again for a later transaction. */
export function isBrief({ age }: Habit): boolean {
  return age === 'new' || age === 'held' || age === 'late';
}

/** The same habit, with the plain value for each trait that means nothing beside the others. */
export function tidied(habit: Habit): Habit {
  if (habit.link === 'private') {
    const { conduct, act, answer, protocol, services, agent, height, addrv2, feeFilter, blocks } = habit;
    const handshake = { protocol, services, agent, height, addrv2, blocks };
    const filter = feeFilter === 'lifted' ? 'high' : feeFilter;
    return { ...STRANGER, ...handshake, conduct, act, answer: act === 'listen' ? 'silent' : answer, feeFilter: filter };
  }
  const { link, act, when, word, links, reconciles, naming, ...rest } = habit;
  const isThere = lasts(habit) || (when !== 'before' && when !== 'long' && (when !== 'later' || !isBrief(habit)));
  const several = link === 'both' && links === 'one' ? 'two' : links;
  return {
    ...LISTENER,
    ...rest,
    ...{ link, act, conduct: LISTENER.conduct },
    churns: lasts(habit) ? habit.churns : 'no',
    recalls: ['orphan', 'nonstandard', 'conflict'].includes(act) ? habit.recalls : 'no',
    feeFilter: act === 'feefilter' ? 'none' : habit.feeFilter,
    blocks: act === 'sendcmpct' ? 'plain' : habit.blocks,
    naming: naming === 'witness' && act !== 'ask' ? 'txid' : naming,
    links: lasts(habit) || several === 'one' ? several : 'two',
    when: act !== 'listen' && isThere ? when : 'now',
    reconciles: act === 'sketch' || link === 'reconciling' ? 'yes' : reconciles,
    ...(act === 'say' && { word }),
  };
}
