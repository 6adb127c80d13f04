// Puts a peer and a sign into words.

import { HANG_UP, STEM_OFFER } from '../../../supernode/content.js';
import { EVER, isRelated, partsOf, RELATED, type Sign } from '../../../supernode/signs/measures.js';
import { amount } from '../../support/numbers.js';
import { listed, printable } from '../../support/wording.js';
import {
  CONDITIONS,
  type Conditions,
  departuresOf,
  type Grammar,
  type Habit,
  isBrief,
  LISTENER,
  lasts,
  TRAITS,
  USUAL,
} from '../peers/grammar.js';
import { namesRelatives } from '../peers/speech.js';
import { ACT_TICKS } from '../peers/timetable.js';
import type { Setup } from '../search/trial.js';
import { storyOf } from '../stories/index.js';

export function timeText(ms: number): string {
  const size = Math.abs(ms);
  if (size >= 7_200_000) return `${amount(ms / 3_600_000)} h`;
  if (size >= 120_000) return `${amount(ms / 60_000)} min`;
  return size >= 1000 || size === 0 ? `${amount(ms / 1000)} s` : `${amount(ms)} ms`;
}

/** Where signs count from a story's moment or from a broadcast, that takes the place of the arrival. */
export function retold(text: string, conditions: Conditions): string {
  const noun = storyOf(conditions)?.moment?.noun ?? (conditions.broadcast === 'prompt' ? undefined : 'the broadcast');
  return noun ? text.replace(/a transaction (arrives|has arrived)|the arrival/g, noun) : text;
}

const wordsOf = (grammar: Grammar, trait: string, value: string): string | undefined => grammar[trait]?.[value].words;

function actText(habit: Habit, tickMs: number, relative?: string): string | undefined {
  const { act, when, word } = habit;
  const words = act === 'say' ? `sends ${printable(word as string)}` : TRAITS.act[act].words;
  if (habit.link === 'private') {
    const deed =
      act === 'push' ? 'hands back what it was offered' : words?.replace('a transaction', 'what it was offered');
    return deed && `${deed} over an ordinary link`;
  }
  const deed = relative && namesRelatives(habit) ? `${words} and its ${relative}` : words;
  const [tick = 0] = ACT_TICKS[when];
  const since = lasts(habit) ? `${tick < 0 ? 'before' : 'after'} the arrival` : 'later';
  const moment = tick === 0 ? TRAITS.when[when].words : `${timeText(Math.abs(tick) * tickMs)} ${since}`;
  const where = { one: undefined, two: 'on one of them', many: 'on all but one of them' }[habit.links];
  return deed && [deed, where, moment].filter(Boolean).join(' ');
}

/** Such as "an inbound peer that sets a high fee filter". */
export function peerText(habit: Habit, tickMs: number, more: readonly string[] = [], relative?: string): string {
  const { link, act, when, word, ...traits } = departuresOf(habit, LISTENER);
  const { age, links, ...rest } = traits;
  const clauses = [
    ...Object.entries({ links, age }).map(([trait, value]) => value && wordsOf(TRAITS, trait, value)),
    actText(habit, tickMs, relative),
    ...Object.entries(rest).map(([trait, value]) => wordsOf(TRAITS, trait, value)),
    ...more,
  ].filter((clause) => clause !== undefined);
  const noun = TRAITS.link[habit.link].words as string;
  return `${noun[0].toLowerCase()}${noun.slice(1)} that ${clauses.length > 0 ? listed(clauses) : 'only listens'}`;
}

/** The same, after what must be so around it. */
export function setupText({ habit, conditions, others }: Setup, tickMs: number): string {
  const around = Object.entries(departuresOf(conditions, USUAL)).flatMap(
    ([name, value]) => wordsOf(CONDITIONS, name, value) ?? [],
  );
  if (others.length > 2) around.push('beside many other peers');
  else if (others.length > 0)
    around.push(
      `beside ${listed(others.map((other) => peerText(other, tickMs, isBrief(other) ? ['soon hangs up'] : [])))}`,
    );
  const story = storyOf(conditions);
  // Such a peer was never told of what came in the past, and so hears of it if it is announced again.
  const since =
    story?.past && habit.age === 'settled'
      ? [`has connected since ${story.moment ? 'they' : `the ${story.relative}`} came`]
      : [];
  const peer = peerText(habit, tickMs, since, story?.relative);
  return retold([...(around.length > 0 ? [listed(around)] : []), peer].join(', '), conditions);
}

/** What happens to a peer: the words before a transaction and after it, as in "is told" "of" it "at once". */
export interface Predicate {
  readonly verb: string;
  readonly joint: string;
  readonly tail: string;
  /** It holds above the cut, and not at or below it. */
  readonly isAbove: boolean;
}

function messageText(command: string): string {
  if (command === STEM_OFFER) return 'an offer of a stem';
  return `${/^[aeiou]/i.test(command) ? 'an' : 'a'} ${printable(command)}${['inv', 'getdata', 'notfound'].includes(command) ? '' : ' message'}`;
}

const GETTING: Readonly<Record<string, readonly [verb: string, joint: string]>> = {
  inv: ['is told', 'of'],
  getdata: ['is asked', 'for'],
  tx: ['is served', 'with'],
  getblocktxn: ['is asked in a getblocktxn', 'for'],
};

function soonText(ms: number): string {
  if (ms === EVER) return '';
  return ms < 0 ? ' before the arrival' : ms === 0 ? ' at once' : ` within ${timeText(ms)}`;
}

const PARTS: Readonly<Record<number, string>> = {
  0.1: 'first tenth',
  0.25: 'first quarter',
  0.5: 'first half',
  0.75: 'last quarter',
  0.9: 'last tenth',
};

/** A transaction's relative, where no story gives it one. */
const FORGERY = 'forgery';

/** `relative` is what the story calls a transaction's relative. */
export function predicateOf(sign: Sign, cut: number, relative = FORGERY): Predicate {
  const { name, command } = partsOf(sign);
  if (isRelated(command)) {
    const plain = predicateOf(sign.replace(RELATED, ''), cut);
    return { ...plain, joint: `${plain.joint} the ${relative} of` };
  }
  const message = messageText(command);
  const [verb, joint] = GETTING[command] ?? [`gets ${message}`, 'for'];
  const gets = (tail: string, isAbove = true): Predicate => ({ verb, joint, tail, isAbove });
  const sees = (what: string, isAbove = true, own = 'for'): Predicate => ({
    verb: what,
    joint: own,
    tail: '',
    isAbove,
  });
  const [, isNext, content, place] = /^(next-)?(length|byte|odd)(\d*|Last)$/.exec(name) ?? [];
  if (content) {
    const value = content === 'odd' ? 'odd' : `above ${cut}`;
    const which = content === 'length' ? `with more than ${cut} bytes of data` : `whose ${byteText(place)} is ${value}`;
    return sees(`${isNext ? 'next ' : ''}gets ${message} ${which}`, true, isNext ? 'after' : 'for');
  }
  switch (name) {
    case 'first':
      return gets(soonText(cut), false);
    case 'next': {
      const about = command in GETTING || command === 'notfound' ? ' for other transactions' : '';
      const deed = command === HANG_UP ? 'is hung up on' : `gets ${message}${about}`;
      return sees(`${deed}${cut === EVER ? ' some time' : cut === 0 ? ' right' : soonText(cut)}`, false, 'after');
    }
    case 'again':
      return gets(` again${cut < 0 ? '' : cut === 0 ? ' later' : ` more than ${timeText(cut)} after the arrival`}`);
    case 'count':
      return gets(` at least ${cut + 1} times`);
    case 'untold':
      return gets(' before any announcement');
    case 'gap':
      return gets(
        `${cut === EVER ? '' : cut <= 0 ? ' straight' : ` at most ${timeText(cut)}`} after another message`,
        false,
      );
    case 'round':
      return gets(' after a whole number of milliseconds');
    case 'sameDelay':
      return gets(' after the same delay as the transaction before, whose txid may be nearly the same');
    case 'size':
      return gets(cut === 1 ? ' in a message with no other entry' : ` in a message of at most ${cut} entries`, false);
    case 'place':
      return gets(` in the ${PARTS[cut]} of the message`, cut > 0.5);
    case 'byArrival':
      return sees(`finds the entries of ${message} in order of arrival`);
    case 'byHash':
      return sees(`finds the entries of ${message} in rising order of txid`);
    case 'type':
      return cut === 1 ? gets(' by plain txid', false) : gets(' with the witness flag');
    case 'witness':
      return gets(' in the form that has the witness');
    case 'links':
      return gets(` on at least ${cut + 1} of its links`);
    case 'mean':
      return gets(`${soonText(cut)} on average over its links`, false);
    case 'spread':
      return gets(` on all its links ${cut <= 0 ? 'at one moment' : `within ${timeText(cut)} of each other`}`, false);
    case 'together':
      return gets(` on at least ${cut + 1} links at one moment`);
    case 'firstLink':
      return gets(` first on ${cut === 0 ? 'its oldest link' : `one of its ${cut + 1} oldest links`}`, false);
    case 'sameLink':
      return gets(' first on the same link as the time before');
    case 'relayedLink':
      return gets(' first on a link that carries relayed transactions too');
    default:
      throw new Error(`The measure ${name} has no words.`);
  }
}

export function commandText(command: string, relative = FORGERY): string {
  if (isRelated(command)) return `${commandText(command.slice(RELATED.length))} for the ${relative}`;
  return printable(command);
}

/** The label of a plot's axis, and of each of its cuts. */
export function axisOf(sign: Sign, relative?: string): { axis: string; valueText(cut: number): string } {
  const { name, command, measure } = partsOf(sign);
  const noun = command === HANG_UP ? 'hang-up' : commandText(command, relative);
  const axes: Record<string, string> = {
    first: `Time from the arrival to the first ${noun}`,
    next: `Time from the arrival to the next ${noun}`,
    again: `Time from the arrival to the last repeated ${noun}`,
    mean: `Mean time from the arrival to the first ${noun} on each link`,
    spread: `Time between the first and the last link's ${noun}`,
    gap: `Time from the message before to the ${noun}`,
    count: `How often the ${noun} came`,
    size: `Entries in the ${noun}`,
    place: `Place in the ${noun}, from 0 for first to 1 for last`,
    links: `Links that got the ${noun}`,
    together: `Links that got the ${noun} at one moment`,
    firstLink: `The link that got the ${noun} first, from 0 for the oldest`,
    type: `Type of the entry in the ${noun}`,
  };
  const timeCut = (ms: number): string => (ms === EVER ? 'ever' : ms < 0 ? 'before' : timeText(ms));
  const axis =
    axes[name] ??
    `${name.includes('length') ? 'Bytes of data' : `Value of ${byteText(name.replace(/\D/g, '') || 'Last')}`} in the ${noun}`;
  return { axis, valueText: measure.cuts === 'times' ? timeCut : amount };
}

function byteText(place: string): string {
  return place === 'Last' ? 'last byte' : `byte ${place}`;
}
