// One transaction for which a sign came, and one for which it did not, as the peer saw them.
import { readOwnMessage } from '../../../node/wire/own-message.js';
import { printable } from '../../support/wording.js';
import type { Habit } from '../peers/grammar.js';
import { HANG_UP, type LinkEvent, STEM_OFFER } from '../peers/scripted-link.js';
import type { Finding } from '../result.js';
import { kindOf } from '../signs/effects.js';
import { partsOf, type Sign } from '../signs/measures.js';
import { DOES_NOT_APPLY } from '../signs/observe.js';
import type { Case } from '../signs/watch.js';
import { timeText } from './sentence.js';
import type { Shares } from './shares.js';

const MOST_LINES = 9;
/** Per origin. */
const WORDS = [
  ['an own transaction', 'the node gets the transaction from its wallet'],
  ['a relayed transaction', 'the node gets the transaction from another peer'],
  ['a transaction that the node lacks', 'the transaction does not come'],
];

/** What happens at one instant is shown in this order. */
enum Rank {
  BeforeArrival,
  Arrival,
  Act,
  Heard,
  Answer,
}
type Line = readonly [atMs: number, rank: Rank, text: string];

export function transcriptsOf({ contrast, cell, trial, groups }: Shares): Finding['transcripts'] {
  const isChange = kindOf(contrast) === 'change';
  const first = groups[Number(contrast === 'relayed')] ?? groups[0];
  const isBelow = cell.direction > 0 !== (contrast === 'silence' || contrast === 'order');
  const cases = [
    { side: 0, origins: first, isBelow },
    { side: Number(isChange), origins: (isChange ? first : groups[1]) ?? [], isBelow: !isBelow },
  ];
  return cases.flatMap(({ side, origins, isBelow: wanted }) => {
    for (const watch of trial.watches) {
      const { bins } = watch.columnsOf(cell.sign)[side];
      const row = bins.findIndex(
        (bin, at) => origins.includes(watch.origins[at]) && bin !== DOES_NOT_APPLY && bin <= cell.cut === wanted,
      );
      if (row < 0) continue;
      const [noun, arrival] = WORDS[watch.origins[row]];
      const title = `${isChange ? `The ${side === 0 ? 'policy' : 'baseline'}, with` : 'With'} ${noun}`;
      return { title, lines: linesOf(watch.cases[side][row], watch.habit, cell.sign, arrival) };
    }
    return [];
  });
}

function linesOf(one: Case, habit: Habit, sign: Sign, arrival: string): string[] {
  const { tx, arrivalMs, links } = one;
  const { name, command } = partsOf(sign);
  const lines: Line[] = [[arrivalMs, Rank.Arrival, arrival], ...(habit.link === 'private' ? [] : deedsOf(one, habit))];
  for (const [number, { heard }] of links.entries()) {
    const where = links.length > 1 ? ` on link ${number + 1}` : '';
    const next = name.startsWith('next') && heard.find((event) => event.command === command && event.atMs >= arrivalMs);
    for (const event of heard.filter((each) => each.txs.includes(tx) || each === next || each.command === HANG_UP))
      lines.push([
        event.atMs,
        Rank.Heard,
        `the node ${event.command === HANG_UP ? 'hangs up' : `sends ${heardText(event, tx, name === 'byArrival')}`}${where}`,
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
      (event): Line => [event.atMs, rankOf(event), `the peer sends ${commandText(event)}`],
    ),
  ];
}

function answers(said: string, heard: string): boolean {
  return said === 'getdata' ? heard.endsWith('inv') : heard === 'getdata' ? !said.endsWith('inv') : said === heard;
}

function commandText({ command }: LinkEvent): string {
  return command === STEM_OFFER ? 'inv of a stem' : printable(command);
}

function heardText(event: LinkEvent, tx: number, showsArrival: boolean): string {
  const { txs, message } = event;
  if (txs.length > 0 && !txs.includes(tx)) return `${commandText(event)} for other transactions`;
  const arrival = showsArrival ? `, and number ${txs.filter((other) => other <= tx).length} by arrival` : '';
  const data =
    message && (message.command === 'unknown' ? readOwnMessage(message).data : 'tx' in message && message.data);
  const bytes = data
    ? ` with the bytes ${Buffer.from(data.subarray(0, 8)).toString('hex')}${data.length > 8 ? '…' : ''}`
    : '';
  return `${commandText(event)}${txs.length > 1 ? `, where it is entry ${txs.indexOf(tx) + 1} of ${txs.length}${arrival}` : ''}${bytes}`;
}
