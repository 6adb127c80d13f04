// Writes a habit as an adversary's file, so that a run can measure what it gains in a network.
import { encodePayload } from '../../../node/wire/codec.js';
import { commandOf, type Message } from '../../../node/wire/messages.js';
import type { Introduction } from '../../../supernode/adversaries/api.js';
import { partsOf } from '../../../supernode/signs/measures.js';
import { listed } from '../../support/wording.js';
import { linksOf } from '../peers/draw.js';
import { type Habit, isBrief, lasts } from '../peers/grammar.js';
import type { Setting } from '../peers/play.js';
import { AIMLESS_ACTS, choicesOf, retractionsOf, settingsOf } from '../peers/speech.js';
import { ACT_TICKS, SHORT_STAY } from '../peers/timetable.js';
import type { Finding } from '../result.js';
import { lostTraitsOf, reachableOf } from './reach.js';
import { peerText } from './sentence.js';

const WIDTH = 117;
/** In ticks: how often a peer that comes later opens a link, and how long it looks for a transaction. */
const LATER = { every: 6, watch: 60 };
/** The same where the sign takes minutes or hours, and when a peer acts so late. */
const LONG_MS = { every: 60_000, watch: 30 * 60_000, act: 3 * 60_000 };
/** Such a link stays for so many of those gaps. */
const LATER_STAY = 3;
/** A peer that stays and keeps acting goes on at these ticks, or it would miss the nodes that are slow to announce. */
const FURTHER_TICKS = [6, 8, 11, 15, 20, 26];
/** A peer that stays waits so long after the last message about a transaction. */
const ANSWER_TICKS = 2;

const OF_A_STRANGER =
  'This adversary only listens, and no estimator reads private links. The built-in `handback` hands a transaction to a ' +
  'suspect, and `earshot adversary new mine.ts --from handback` gives you a copy to edit.';

/** The acts that take a list of txids, and those that take one. */
const ON_LIST: Partial<Record<Habit['act'], string>> = {
  ask: "'getdata', { txids }",
  announce: "'inv', { txids }",
  refuse: "'notfound', { txids }",
  'offer-stem': "'inv', { txids, stem: true }",
  'ask-stem': "'getdata', { txids, stem: true }",
};
const ON_ONE: Partial<Record<Habit['act'], string>> = { push: "'tx', { txids: [txid] }" };

/** What a file is written from. */
export interface FoundHabit extends Pick<Finding, 'sentence' | 'adversary' | 'conditions' | 'sign'> {
  readonly habit: Habit;
  /** The time by which the sign has come, if it is such a time. */
  readonly withinMs?: number;
}

/** When the adversary's links come, act and go. */
interface Pace {
  readonly tickMs: number;
  readonly everyMs: number;
  readonly holdMs: number;
  readonly stayMs: number;
  /** From the transaction's start, or a short link's opening. */
  readonly waitsMs: readonly number[];
  readonly patienceMs: number;
}

function paceOf(habit: Habit, { conditions, withinMs = Infinity }: FoundHabit, { tickMs, jumps }: Setting): Pace {
  const isLong = conditions.watch !== undefined || habit.age === 'last';
  // Nobody knows of a transaction before it is sent, but that is still before it reaches most nodes.
  const ticks = habit.act === 'listen' ? [] : ACT_TICKS[habit.when].map((tick) => Math.max(0, tick));
  if (habit.when === 'often' && ticks.length > 0 && lasts(habit) && !(habit.act in AIMLESS_ACTS))
    ticks.push(...FURTHER_TICKS);
  const waitsMs = habit.when === 'long' ? [LONG_MS.act] : ticks.map((tick) => tick * tickMs);
  const lastActMs = Math.max(0, ...waitsMs);
  if (isBrief(habit)) {
    // Each new link costs a real daemon a handshake.
    const everyMs = jumps ? tickMs : tickMs / 2;
    const holdMs = habit.age === 'held' ? everyMs : 0;
    const stayMs = holdMs + Math.min(SHORT_STAY * tickMs, Math.max(withinMs, lastActMs) + everyMs);
    return { tickMs, everyMs, holdMs, stayMs, waitsMs, patienceMs: everyMs + stayMs };
  }
  const everyMs = isLong ? LONG_MS.every : LATER.every * tickMs;
  const watchMs = isLong ? LONG_MS.watch : lasts(habit) ? ANSWER_TICKS * tickMs : LATER.watch * tickMs;
  return { tickMs, everyMs, holdMs: 0, stayMs: LATER_STAY * everyMs, waitsMs, patienceMs: lastActMs + watchMs };
}

function comment(text: string): string {
  const lines =
    text.replace(/[\p{Cc}\u2028\u2029]/gu, ' ').match(new RegExp(`\\S.{0,${WIDTH - 1}}(?= |$)|\\S+`, 'g')) ?? [];
  return lines.map((line) => `// ${line}`).join('\n');
}

/** Nothing without lines. */
function block(head: string, lines: readonly string[], end = '}'): string[] {
  return lines.length === 0 ? [] : [`${head} {`, ...lines.map((line) => `  ${line}`), end];
}

function sending(message: Message): string {
  return `link.send('${commandOf(message)}', { payload: Uint8Array.of(${encodePayload(message).join(', ')}) });`;
}

/** The arguments of `send` for one of the servers' own messages about `txid`. */
function saying(word: string, { vocabulary }: Setting): string {
  const { before = [], form, after = [] } = vocabulary.patternOf(word) ?? {};
  const named = {
    whole: '...(port.bytesOf(txid) ?? [])',
    txid: '...(txid.match(/../g) ?? []).reverse().map((pair) => Number.parseInt(pair, 16))',
  };
  const isOwnForm = !vocabulary.patternOf(word) || form === 'wtxid' || (form === 'txid' && String(before) === '1');
  const content = isOwnForm
    ? `txids: [txid]${after.length > 0 ? `, data: Uint8Array.of(${[...after].join(', ')})` : ''}`
    : `payload: Uint8Array.of(${[...before, ...(form ? [named[form]] : []), ...after].join(', ')})`;
  return `${JSON.stringify(word)}, { ${content} }`;
}

/** The arguments of `send` that hand `txid` over as a stem. */
function stemOf(setting: Setting): string {
  const { command, data } = setting.vocabulary.stemForm;
  if (command !== 'proxytx' && command !== 'dandeliontx') return saying(command, setting);
  return `'${command}', { txids: [txid]${data ? `, data: Uint8Array.of(${data.join(', ')})` : ''} }`;
}

/** The line that acts once on `link`, about `txids`. */
function actOf({ act, word = '' }: Habit, setting: Setting): string | undefined {
  const onOne = act === 'say' ? saying(word, setting) : act === 'push-stem' ? stemOf(setting) : ON_ONE[act];
  if (onOne) return `for (const txid of txids) link.send(${onOne});`;
  if (ON_LIST[act]) return `if (txids.length > 0) link.send(${ON_LIST[act]});`;
  return AIMLESS_ACTS[act]?.map(sending).join(' ');
}

function answersOf({ act, answer, told, echoes }: Habit, setting: Setting): string[] {
  const served = `stem ? link.send(${stemOf(setting)}) : link.send('tx', { txids: [txid] })`;
  return [
    told === 'fetch' && "if (command === 'inv' && txids.length > 0) link.send('getdata', { txids, stem });",
    told === 'repeat' && "if (command === 'inv' && txids.length > 0) link.send('inv', { txids, stem });",
    told === 'leave' && "if (command === 'inv') link.close();",
    answer === 'refuse' && "if (command === 'getdata' && txids.length > 0) link.send('notfound', { txids, stem });",
    answer === 'serve' && `if (command === 'getdata') for (const txid of txids) ${served};`,
    act === 'sketch' && "if (command === 'sketch') link.send('reconcildiff', { payload: new Uint8Array(2) });",
    echoes === 'yes' &&
      'if (!/^(inv|getdata|notfound|sketch|.*tx)$/.test(command) && echoed.size < echoed.add([link.server, command, txids].join()).size)\n' +
        '          link.send(command, { txids: txids.slice(0, 1), data });',
  ].filter((line) => line !== false);
}

/** The statements that set a link's filters, take them back, and act. */
function routineOf(habit: Habit, { tickMs, waitsMs }: Pace, setting: Setting): { greeting: string[]; acts: string[] } {
  const act = actOf(habit, setting);
  const retractions = block(`port.after(${2 * tickMs}, () =>`, retractionsOf(habit).map(sending), '});');
  const isAtOnce = waitsMs.length === 1 && waitsMs[0] === 0;
  const later = (line: string): string[] =>
    block(`for (const waitMs of [${waitsMs.join(', ')}]) port.after(waitMs, () =>`, [line], '});');
  return {
    greeting: [...settingsOf(habit).map(sending), ...retractions],
    acts: !act ? [] : isAtOnce ? [act] : later(act),
  };
}

/** The body of `start` for a peer that stays. */
function stayingOf(habit: Habit, pace: Pace, setting: Setting, hooks: string[]): string[] {
  const { greeting, acts } = routineOf(habit, pace, setting);
  const count = inboundLinksOf(habit);
  // A policy's node reconciles on the first of the θ links. Of several links, the last only listens, as in the audit.
  const actors =
    habit.act === 'sketch' && !setting.byWtxid
      ? 'port.links.filter(({ reconciles }) => reconciles)'
      : `port.furtherLinks${count > 1 ? `.filter((_, at) => at % ${count} < ${count - 1})` : ''}`;
  const greetAll = block('for (const link of port.furtherLinks)', greeting);
  const actAll = block(`for (const link of ${actors})`, acts);
  const repeated = (name: string, lines: string[], gapMs: number): string[] =>
    lines.length === 0
      ? []
      : [...block(`const ${name} = (): void =>`, [...lines, `port.after(${gapMs}, ${name});`], '};'), `${name}();`];
  const isAimless = habit.act in AIMLESS_ACTS;
  const onTransaction = actAll.length > 0 && !isAimless ? ['const txids = [known];', ...actAll] : [];
  return [
    ...(retractionsOf(habit).length > 0 ? repeated('filter', greetAll, 4 * pace.tickMs) : greetAll),
    ...repeated('act', isAimless ? actAll : [], pace.tickMs * pace.waitsMs.length),
    ...block('return', [...block('onTransaction(known)', onTransaction, '},'), ...hooks], '};').concat(
      onTransaction.length + hooks.length > 0 ? [] : ['return {};'],
    ),
  ];
}

/** The body of `start` for a peer that keeps coming back. */
function visitingOf(habit: Habit, pace: Pace, setting: Setting, hooks: string[]): string[] {
  const { greeting, acts } = routineOf(habit, pace, setting);
  const isAimed = acts.length > 0 && !(habit.act in AIMLESS_ACTS);
  const visit = [
    `const link = port.open(server, ${pace.holdMs}, HANDSHAKE);`,
    ...(isAimed ? ['const txids = [...(unserved.get(server) ?? [])];'] : []),
    ...greeting,
    ...acts,
    `port.after(${pace.stayMs}, () => link.close());`,
  ];
  const all =
    inboundLinksOf(habit) > 1 ? block(`for (let count = 0; count < ${inboundLinksOf(habit)}; count++)`, visit) : visit;
  const tracking = [
    ...block('onTransaction(txid)', ['for (const txids of unserved.values()) txids.add(txid);'], '},'),
    ...block('onEnd(txid)', ['for (const txids of unserved.values()) txids.delete(txid);'], '},'),
  ];
  return [
    ...(isAimed ? ['const unserved = new Map(port.servers.map((server) => [server, new Set<string>()]));'] : []),
    ...block(
      'const visit = (server: number): void =>',
      [...all, `port.after(${pace.everyMs}, () => visit(server));`],
      '};',
    ),
    `for (const server of port.servers) port.after(port.random.uniform() * ${pace.everyMs}, () => visit(server));`,
    ...(isAimed || hooks.length > 0 ? block('return', [...(isAimed ? tracking : []), ...hooks], '};') : ['return {};']),
  ];
}

function inboundLinksOf(habit: Habit): number {
  return linksOf(habit).filter((type) => type === 'inbound').length;
}

function literalOf(introduction: Introduction): string {
  return JSON.stringify(introduction)
    .replace(/"(\w+)":/g, ' $1: ')
    .replaceAll('}', ' }')
    .replace('{ }', '{}');
}

export function adversaryFile(found: FoundHabit, setting: Setting): string {
  const habit = reachableOf(found.habit);
  const [pace, links, handshake] = [
    paceOf(habit, found, setting),
    inboundLinksOf(habit),
    choicesOf(habit, setting.byWtxid),
  ];
  const isServed = !lasts(habit) && habit.act === 'ask';
  const answers = [
    ...(isServed ? ["if (command === 'tx') unserved.get(link.server)?.delete(txids[0]);"] : []),
    ...(links > 0 ? answersOf(habit, setting) : []),
  ];
  const isOwnLink = lasts(habit) ? 'port.furtherLinks.includes(link)' : '!port.links.includes(link)';
  const guard = habit.act === 'sketch' ? [] : [`if (!(${isOwnLink})) return;`];
  const hooks = block(
    'onMessage({ command, txids, stem, data }, link)',
    answers.length > 0 ? [...guard, ...answers] : [],
    '},',
  );
  const behaviour = [
    ...(habit.echoes === 'yes' ? ['const echoed = new Set<string>();'] : []),
    ...(lasts(habit) ? stayingOf : visitingOf)(habit, pace, setting, hooks),
  ];
  const acts = links > 0 && (behaviour.length > 1 || found.conditions.watch !== undefined);
  // The θ links are such a peer already.
  const isListener = links === 1 && behaviour.length === 1 && Object.keys(handshake).every((key) => key === 'wtxids');
  const hasOwnLinks = links > 0 && !(isListener && lasts(habit));
  const means = [
    'supernode: { theta }',
    habit.link !== 'inbound' && 'spies: { p: 0.1 }',
    hasOwnLinks && lasts(habit) && `furtherLinks: [${Array(links).fill('HANDSHAKE').join(', ')}]`,
    acts && !lasts(habit) && `shortLinks: ${links * (Math.ceil(pace.stayMs / pace.everyMs) + 1)}`,
    acts && (habit.answer === 'serve' || !(habit.act === 'listen' || habit.act in AIMLESS_ACTS)) && 'knowsTxids: true',
    acts && partsOf(found.sign).command === 'notfound' && 'hearsRefusals: true',
    acts && habit.reconciles === 'yes' && 'reconciles: true',
    acts && `patienceMs: ${pace.patienceMs}`,
  ].filter((line) => line !== false);
  const { story } = found.conditions;
  const lost = [...lostTraitsOf(found.habit), ...(story ? [`story=${story}`] : [])];
  const notes = [
    `The audit found this: ${found.sentence}`,
    ...(habit.link === 'private'
      ? [OF_A_STRANGER]
      : [
          `This adversary listens to every server on θ links, and is also ${peerText(habit, setting.tickMs)}.` +
            (habit.link === 'inbound' ? '' : ' Its spies stand for the links that a node dials.') +
            (lost.length > 0
              ? ` An adversary cannot have ${listed(lost)}, so it may gain less than such a peer would.`
              : ''),
          `To measure it: earshot run --policy POLICY --adversary ${found.adversary} --estimator learned --rate 3`,
        ]),
  ];
  return [
    "import { defineAdversary } from 'earshot';\n",
    ...(hasOwnLinks ? [`const HANDSHAKE = ${literalOf(handshake)};\n`] : []),
    notes.map(comment).join('\n//\n'),
    'export default defineAdversary({',
    "  name: 'finding',",
    `  means: (_params, theta) => ({\n${means.map((line) => `    ${line},\n`).join('')}  }),`,
    ...(acts ? block('start(port)', behaviour, '},').map((line) => `  ${line}`) : []),
    '});\n',
  ].join('\n');
}
