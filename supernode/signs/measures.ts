// What can be measured of the messages with one command that a peer got. A sign is one measure of one command.
// An audit looks for signs that differ, and `learned` reads those that set a source apart.
import type { Message } from '../../node/wire/messages.js';
import { dataOf } from '../content.js';

/** Something that crossed a link. */
export interface LinkEvent {
  readonly atMs: number;
  readonly command: string;
  /** The transactions that it names, in its order, by numbers that rise with their arrival. */
  readonly txs: readonly number[];
  /** An audit keeps the whole message, and a record only the policy's own bytes. */
  readonly message?: Message;
  readonly data?: Uint8Array;
}

/** A message that reached a peer, seen from one transaction. */
export interface Sighting {
  readonly event: LinkEvent;
  /** From the transaction's arrival. */
  readonly delayMs: number;
  /** Which of the peer's links, in the order opened. */
  readonly link: number;
  /** The transaction's place in the message. */
  readonly place: number;
  /** Since the message before it on that link. */
  readonly gapMs: number;
}

export interface Context {
  /** The first sighting of this command for the transaction before this one. */
  readonly previous: Sighting | undefined;
  /** Whether this link got this command for a transaction that is known to be relayed. */
  carriesRelayed(link: number): boolean;
  /** When this link was first told of the transaction. */
  toldMs(link: number): number;
  hashOf(tx: number): string | undefined;
}

export interface Measure {
  /** A value is compared with each of these. `times` depend on the server's pace. */
  readonly cuts: readonly number[] | 'times';
  /** Its value where no such message came. `NaN` means that it does not apply. */
  readonly missing: number;
  /** Signs of one command and one aspect tend to move together. */
  readonly aspect: 'timing' | 'order' | 'route' | 'content';
  /** From 0 to 3: how much harder it is to read, and so how much stronger it must be to be chosen. */
  readonly obscurity: number;
  /** It applies only to a peer with several links, to a message with bytes of its own, or between servers of one kind. */
  readonly needs?: readonly ('links' | 'bytes' | 'one-kind')[];
  /** The sightings are in order of time, and there is at least one. */
  of(sightings: readonly Sighting[], context: Context): number;
}

/** It stands before the command of a message that names a transaction's relative, such as its parent. */
export const RELATED = 'related ';

const NONE = Number.NaN;
const NEVER = Number.POSITIVE_INFINITY;
/** The last cut of a time, which parts what came from what did not. */
export const EVER = Number.MAX_VALUE;
const YES_OR_NO = [0];
/** Its multiples spread evenly between whole numbers. */
const GOLDEN_RATIO = 1.618_033_988_75;
const BYTES_READ = 8;

function firstOnEachLink(sightings: readonly Sighting[]): number[] {
  const delays: number[] = [];
  const seen = new Set<number>();
  for (const { link, delayMs } of sightings) if (seen.size < seen.add(link).size) delays.push(delayMs);
  return delays;
}

function acrossLinks(
  cuts: Measure['cuts'],
  missing: number,
  obscurity: number,
  of: (delays: number[]) => number,
): Measure {
  return { cuts, missing, aspect: 'timing', obscurity, needs: ['links'], of: (all) => of(firstOnEachLink(all)) };
}

/** Whether it stands before that entry of its message which arrived next. A random order gives a half, whichever are watched. */
function keepsArrivalOrder([
  {
    event: { txs },
    place,
  },
]: readonly Sighting[]): number {
  let next = -1;
  for (let at = 0; at < txs.length; at++) if (txs[at] > txs[place] && (next < 0 || txs[at] < txs[next])) next = at;
  return next < 0 ? NONE : Number(place < next);
}

function keepsHashOrder(
  [
    {
      event: { txs },
      place,
    },
  ]: readonly Sighting[],
  { hashOf }: Context,
): number {
  const [own, next] = [hashOf(txs[place]), hashOf(txs[place + 1])];
  return own && next ? Number(own < next) : NONE;
}

const bytesRead = new WeakMap<Message, Uint8Array | undefined>();

/** What a message holds besides the transactions that it names. */
function bytesIn({ command, message, data }: LinkEvent): Uint8Array | undefined {
  // Each daemon mines a chain of its own, so the hashes of blocks differ by chance alone.
  if (/headers$|block(txn)?$/.test(command) || (message && 'items' in message)) return undefined;
  if (!message) return data;
  if (!bytesRead.has(message)) bytesRead.set(message, readBytes(message));
  return bytesRead.get(message);
}

function readBytes(message: Message): Uint8Array | undefined {
  // Not its user agent, which every release changes.
  if (message.command === 'version')
    return Uint8Array.of(
      Number(message.relay),
      message.protocol,
      Number(message.services & 0xffn),
      Number(message.nonce & 0xffn),
    );
  if (message.command === 'ping') return new Uint8Array(BigUint64Array.of(message.nonce).buffer);
  if (message.command === 'reqrecon') return Uint8Array.of(Math.min(255, message.setSize), message.q >> 8);
  return message.command === 'sketch' ? message.sketch : dataOf(message);
}

function content(cuts: readonly number[], obscurity: number, of: (bytes: Uint8Array) => number): Measure {
  const read: Measure['of'] = ([{ event }]) => {
    const bytes = bytesIn(event);
    return bytes ? (of(bytes) ?? NONE) : NONE;
  };
  return { cuts, missing: NONE, aspect: 'content', obscurity, needs: ['bytes', 'one-kind'], of: read };
}

const BYTE_CUTS = [0, 1, 2, 3, 4, 7, 15, 31, 63, 127, 191, 254];
const SIZE_CUTS = [1, 2, 4, 8, 16, 34, 35, 69, 70, 140];
const CONTENT: Readonly<Record<string, Measure>> = {
  length: {
    cuts: [0, 1, 2, 4, 8, 16, 32, 64, 128, 512],
    missing: NONE,
    aspect: 'content',
    obscurity: 1,
    needs: ['one-kind'],
    of: ([{ event }]) => bytesIn(event)?.length ?? 0,
  },
  ...Object.fromEntries(
    Array.from({ length: BYTES_READ }, (_, at) => [
      [`byte${at + 1}`, content(BYTE_CUTS, 2, (bytes) => bytes[at])],
      [`odd${at + 1}`, content(YES_OR_NO, 3, (bytes) => bytes[at] % 2)],
    ]).flat(),
  ),
  byteLast: content(BYTE_CUTS, 3, (bytes) => bytes[bytes.length - 1]),
};

/** Of the messages that name a transaction. */
export const NAMING: Readonly<Record<string, Measure>> = {
  first: { cuts: 'times', missing: NEVER, aspect: 'timing', obscurity: 0, of: ([first]) => first.delayMs },
  again: {
    cuts: 'times',
    missing: -NEVER,
    aspect: 'timing',
    obscurity: 2,
    of: (all) => all.findLast((last, at) => all.findIndex(({ link }) => link === last.link) < at)?.delayMs ?? -NEVER,
  },
  count: { cuts: [1, 2, 3, 4, 6, 8, 16], missing: 0, aspect: 'timing', obscurity: 1, of: (all) => all.length },
  untold: {
    cuts: YES_OR_NO,
    missing: 0,
    aspect: 'timing',
    obscurity: 0.5,
    of: (all, { toldMs }) => Number(all.some(({ link, delayMs }) => delayMs < toldMs(link))),
  },
  gap: { cuts: 'times', missing: NONE, aspect: 'timing', obscurity: 3, of: ([first]) => first.gapMs },
  round: {
    cuts: YES_OR_NO,
    missing: NONE,
    aspect: 'timing',
    obscurity: 3,
    of: ([{ delayMs }]) => Number(Math.abs(delayMs - Math.round(delayMs)) < 1e-5),
  },
  sameDelay: {
    cuts: YES_OR_NO,
    missing: NONE,
    aspect: 'timing',
    obscurity: 3,
    of: ([first], { previous }) =>
      previous && previous.event !== first.event ? Number(previous.delayMs === first.delayMs) : NONE,
  },
  size: { cuts: SIZE_CUTS, missing: NONE, aspect: 'timing', obscurity: 2, of: ([{ event }]) => event.txs.length },
  place: {
    cuts: [0.1, 0.25, 0.5, 0.75, 0.9],
    missing: NONE,
    aspect: 'order',
    obscurity: 1,
    // Spread over its entry's width, so that a random order gives the same shares in a short message as in a long one.
    of: ([
      {
        event: { txs },
        place,
      },
    ]) => (txs.length > 1 ? (place + ((txs[place] * GOLDEN_RATIO) % 1)) / txs.length : NONE),
  },
  byArrival: { cuts: YES_OR_NO, missing: NONE, aspect: 'order', obscurity: 0.5, of: keepsArrivalOrder },
  byHash: { cuts: YES_OR_NO, missing: NONE, aspect: 'order', obscurity: 3, needs: ['one-kind'], of: keepsHashOrder },
  type: {
    cuts: [1, 5],
    missing: NONE,
    aspect: 'content',
    obscurity: 1,
    needs: ['one-kind'],
    of: ([{ event, place }]) => (event.message && 'items' in event.message ? event.message.items[place].type : NONE),
  },
  witness: {
    cuts: YES_OR_NO,
    missing: NONE,
    aspect: 'content',
    obscurity: 1,
    needs: ['one-kind'],
    // A zero where the count of inputs would stand marks the form with a witness.
    of: ([{ event }]) => (event.message && 'tx' in event.message ? Number(event.message.tx.raw[4] === 0) : NONE),
  },
  links: acrossLinks([1, 2, 3, 4, 7], 0, 1, (delays) => delays.length),
  mean: acrossLinks('times', NONE, 3, (delays) => delays.reduce((sum, each) => sum + each) / delays.length),
  spread: acrossLinks('times', NONE, 1, (delays) => (delays.length > 1 ? (delays.at(-1) as number) - delays[0] : NONE)),
  together: acrossLinks([1, 2, 3, 4, 7], NONE, 2, (delays) =>
    Math.max(...delays.map((delay, at) => delays.lastIndexOf(delay) - at + 1)),
  ),
  firstLink: {
    cuts: [0, 1, 2, 3, 6],
    missing: NONE,
    aspect: 'route',
    obscurity: 2,
    needs: ['links'],
    of: ([first, second]) => (first.delayMs === second?.delayMs ? NONE : first.link),
  },
  sameLink: {
    cuts: YES_OR_NO,
    missing: NONE,
    aspect: 'route',
    obscurity: 2,
    needs: ['links'],
    of: ([first, second], { previous }) =>
      !previous || first.delayMs === second?.delayMs ? NONE : Number(first.link === previous.link),
  },
  relayedLink: {
    cuts: YES_OR_NO,
    missing: NONE,
    aspect: 'route',
    obscurity: 2,
    needs: ['links'],
    of: ([first], { carriesRelayed }) => Number(carriesRelayed(first.link)),
  },
  ...CONTENT,
};

/** Of the first message after its arrival that names other transactions, or none. */
export const FOLLOWING: Readonly<Record<string, Measure>> = {
  next: { ...NAMING.first, obscurity: 3 },
  ...Object.fromEntries(Object.entries(CONTENT).map(([name, measure]) => [`next-${name}`, measure])),
};

/** A measure's name, a space and a command, such as `first inv`. */
export type Sign = string;

/** Begins a sign on private links. It has nothing in common with the same measure and command on ordinary ones. */
export const PRIVATE = 'private ';

interface Parts {
  readonly name: string;
  readonly command: string;
  readonly measure: Measure;
  readonly isPrivate: boolean;
}

const parts = new Map<Sign, Parts>();

export function partsOf(sign: Sign): Parts {
  if (!parts.has(sign)) {
    const isPrivate = sign.startsWith(PRIVATE);
    const [name, ...words] = sign.slice(isPrivate ? PRIVATE.length : 0).split(' ');
    parts.set(sign, { name, command: words.join(' '), measure: NAMING[name] ?? FOLLOWING[name], isPrivate });
  }
  return parts.get(sign) as Parts;
}

export function isRelated(command: string): boolean {
  return command.startsWith(RELATED);
}

/** Whether two signs tend to move together. To serve and to refuse are two sides of one choice. */
export function areAkin(one: Sign, other: Sign): boolean {
  const [ours, theirs] = [partsOf(one), partsOf(other)];
  const isAnswer = ({ command }: Parts): boolean => /^(related )?(tx|notfound)$/.test(command);
  const areAnswers = isAnswer(ours) && isAnswer(theirs) && isRelated(ours.command) === isRelated(theirs.command);
  const isOneAspect = ours.measure.aspect === theirs.measure.aspect && ours.isPrivate === theirs.isPrivate;
  return (ours.command === theirs.command || areAnswers) && isOneAspect;
}

/** Whether a message has bytes for the measures of content to read. */
export function hasContent(event: LinkEvent): boolean {
  return bytesIn(event) !== undefined;
}
