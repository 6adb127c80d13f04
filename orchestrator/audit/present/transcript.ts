// One transaction for which a sign came, and one for which it did not, as the peer saw them.
import { readOwnMessage } from '../../../node/wire/own-message.js';
import { HANG_UP, STEM_OFFER } from '../../../supernode/content.js';
import type { LinkEvent } from '../../../supernode/signs/measures.js';
import { hasContent, partsOf } from '../../../supernode/signs/measures.js';
import { FORGED_TRANSACTIONS } from '../peers/forger.js';
import { type Conditions, type Habit, UPTIME_MS } from '../peers/grammar.js';
import type { Setting } from '../peers/play.js';
import { EARLY_TICKS, TICK_AFTER_PAST } from '../peers/timetable.js';
import type { Finding } from '../result.js';
import { ABSENT, kindOf, OWN } from '../signs/effects.js';
import { DOES_NOT_APPLY } from '../signs/observe.js';
import type { Case } from '../signs/watch.js';
import { storyOf } from '../stories/index.js';
import { commandText, timeText } from './sentence.js';
import type { Shares } from './shares.js';

const MOST_LINES = 9;
const FROM_PEER = 'the node gets the transaction from another peer';
const OF_OWN = ['an own transaction', 'the node gets the transaction from its wallet'];
const OF_ABSENT = ['a transaction that the node lacks', 'the transaction does not come'];
/** Per kind of broadcast, and origin. */
const WORDS = {
  prompt: [OF_OWN, ['a relayed transaction', FROM_PEER], OF_ABSENT],
  early: [OF_OWN, ['a relayed transaction', 'another node broadcasts the transaction'], OF_ABSENT],
  suspect: [OF_OWN, ["another node's transaction", 'its sender gets the transaction from its wallet']],
};

/** What happens at one instant is shown in this order. */
enum Rank {
  BeforeArrival,
  Arrival,
  Act,
  Heard,
  Answer,
}
type Line = readonly [atMs: number, rank: Rank, text: string];

interface Example {
  readonly side: number;
  readonly origin: number;
  readonly seen: Case;
}

export function transcriptsOf(shares: Shares, setting: Setting): Finding['transcripts'] {
  const { contrast, cell, trial, groups, conditions } = shares;
  const isChange = kindOf(contrast) === 'change';
  const first = groups[Number(contrast === 'relayed')] ?? groups[0];
  const isBelow = cell.direction > 0 !== (contrast === 'silence' || contrast === 'order');
  const caseOf = (side: number, origins: readonly number[], wanted: boolean): Example | undefined => {
    for (const watch of trial.watches) {
      const { bins } = watch.columnsOf(cell.sign)[side];
      const row = bins.findIndex(
        (bin, at) => origins.includes(watch.origins[at]) && bin !== DOES_NOT_APPLY && bin <= cell.cut === wanted,
      );
      if (row >= 0) return { side, origin: watch.origins[row], seen: watch.cases[side][row] };
    }
    return undefined;
  };
  const one = caseOf(0, first, isBelow);
  // Of one origin if it can be, or a reader would take the origin for the cause.
  const other = isChange
    ? (caseOf(1, one ? [one.origin] : [], !isBelow) ?? caseOf(1, first, !isBelow))
    : caseOf(0, groups[1] ?? [], !isBelow);
  return [one, other]
    .filter((each) => each !== undefined)
    .map(({ side, origin, seen }) => {
      const [noun, arrival] = WORDS[conditions.broadcast][origin];
      const title = `${isChange ? `The ${side === 0 ? 'policy' : 'baseline'}, with` : 'With'} ${noun}`;
      return { title, lines: linesOf(seen, shares, arrival, comingOf(origin, conditions, setting)) };
    });
}

/** How long after its broadcast a transaction comes from a peer, where that is a line of its own. */
function comingOf(origin: number, conditions: Conditions, { tickMs, hasPrivateLinks }: Setting): number | undefined {
  if (origin === ABSENT || conditions.broadcast === 'suspect' || storyOf(conditions)?.moment) return undefined;
  if (conditions.broadcast === 'early') return EARLY_TICKS * tickMs;
  return origin === OWN && hasPrivateLinks ? 0 : undefined;
}

function linesOf(one: Case, { trial, cell, story }: Shares, arrival: string, comesMs?: number): string[] {
  const { habit } = trial.setup;
  const { tx, arrivalMs, links } = one;
  const { name, command } = partsOf(cell.sign);
  const lines: Line[] = [
    [arrivalMs, Rank.Arrival, story?.moment?.event ?? arrival],
    ...(habit.link === 'private' ? actsOfStranger(one) : deedsOf(one, habit)),
  ];
  // After a jump, the flushes that fell due come first.
  if (comesMs !== undefined) lines.push([arrivalMs + comesMs, comesMs > 0 ? Rank.Answer : Rank.Arrival, FROM_PEER]);
  if (story?.past) {
    const pastMs = arrivalMs - UPTIME_MS.hours - TICK_AFTER_PAST * 1000;
    lines.push([pastMs, Rank.Answer, story.moment ? arrival : `the node gets the ${story.relative}`]);
  }
  for (const [number, { heard }] of links.entries()) {
    const where = links.length > 1 ? ` on link ${number + 1}` : '';
    const next = name.startsWith('next') && heard.find((event) => event.command === command && event.atMs >= arrivalMs);
    for (const event of heard.filter(
      (each) =>
        each.txs.includes(tx) ||
        each === next ||
        (each.command === HANG_UP && (habit.link !== 'private' || command === HANG_UP)),
    ))
      lines.push([
        event.atMs,
        Rank.Heard,
        `the node ${event.command === HANG_UP ? 'hangs up' : `sends ${heardText(event, tx, name === 'byArrival', story?.relative)}`}${where}`,
      ]);
  }
  lines.sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  const shown = lines
    .slice(0, MOST_LINES)
    .map(([atMs, , text]) => `${timeText(atMs - arrivalMs).padStart(8)}  ${text}`);
  const rest = lines.length > MOST_LINES ? `and ${lines.length - MOST_LINES} more` : 'and nothing more about it';
  return [...shown, `${' '.repeat(10)}${rest}`];
}

/** What the peer did on its first link: what it set up, its last other message before the arrival, and all about the transaction. */
function deedsOf({ tx, arrivalMs, links }: Case, { age }: Habit): Line[] {
  const [{ openedMs }, said] = [links[0], links[0].said()];
  const opening = age === 'new' ? Rank.BeforeArrival : Rank.Act;
  const nameless = said.filter(
    ({ txs, command }) => txs.length === 0 && command !== 'version' && (command !== 'verack' || age === 'held'),
  );
  const sinceMs = Math.max(arrivalMs, openedMs);
  const latest = new Map(nameless.filter(({ atMs }) => atMs <= sinceMs).map((event) => [event.command, event]));
  const after = nameless.filter(({ atMs, command }) => atMs > sinceMs && !latest.has(command)).slice(0, 1);
  const rankOf = ({ txs, atMs, command }: LinkEvent): Rank => {
    if (txs.length === 0) return atMs === openedMs ? opening : Rank.Act;
    return links[0].heard.some(
      (event) => event.atMs === atMs && event.txs.includes(tx) && answers(command, event.command),
    )
      ? Rank.Answer
      : Rank.Act;
  };
  return [
    [openedMs, opening, links.length > 1 ? `the peer opens ${links.length} links` : 'the peer connects'],
    ...[...latest.values(), ...after, ...said.filter(({ txs }) => txs.includes(tx))].map(
      (event): Line => [event.atMs, rankOf(event), `the peer sends ${eventText(event)}`],
    ),
  ];
}

/** Its last link is the ordinary one. An act about a decoy stands for one toward a node that is not the sender. */
function actsOfStranger({ tx, links }: Case): Line[] {
  const said = links.at(-1)?.said() ?? [];
  return said
    .filter(({ txs }) => txs.length > 0)
    .map((event) => [
      event.atMs,
      Rank.Answer,
      `the peer sends ${eventText(event)} over an ordinary link to ${event.txs.includes(tx) ? 'the sender' : 'a node that is not the sender'}`,
    ]);
}

function answers(said: string, heard: string): boolean {
  return said === 'getdata'
    ? heard.endsWith('inv')
    : heard === 'getdata'
      ? !said.endsWith('inv') && said !== FORGED_TRANSACTIONS.orphan?.name
      : said === heard;
}

function eventText({ command }: LinkEvent, relative?: string): string {
  return command === STEM_OFFER ? 'inv of a stem' : commandText(command, relative);
}

function heardText(event: LinkEvent, tx: number, showsArrival: boolean, relative?: string): string {
  const { txs, message } = event;
  if (txs.length > 0 && !txs.includes(tx)) return `${eventText(event)} for other transactions`;
  const arrival = showsArrival ? `, and number ${txs.filter((other) => other <= tx).length} by arrival` : '';
  const data =
    message &&
    hasContent(event) &&
    (message.command === 'unknown' ? readOwnMessage(message).data : 'tx' in message && message.data);
  const bytes = data
    ? ` with the bytes ${Buffer.from(data.subarray(0, 8)).toString('hex')}${data.length > 8 ? '…' : ''}`
    : '';
  return `${eventText(event, relative)}${txs.length > 1 ? `, where it is entry ${txs.indexOf(tx) + 1} of ${txs.length}${arrival}` : ''}${bytes}`;
}
