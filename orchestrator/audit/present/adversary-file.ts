// Writes a habit as an adversary's file, so that a run can measure what it gains in a network.
import { commandOf, type Message } from '../../../node/wire/messages.js';
import { listed } from '../../support/wording.js';
import { linksOf } from '../peers/draw.js';
import { departuresOf, type Habit, isBrief, LISTENER, lasts, tidied } from '../peers/grammar.js';
import type { Setting } from '../peers/play.js';
import { retractionsOf, settingsOf } from '../peers/speech.js';
import { ACT_TICKS, SHORT_STAY } from '../peers/timetable.js';
import type { Finding } from '../result.js';
import { peerText } from './sentence.js';

const WIDTH = 117;
/** The traits that an adversary's port can give a link. */
const WITHIN_REACH = [
  'link',
  'links',
  'age',
  'act',
  'when',
  'word',
  'answer',
  'told',
  'feeFilter',
  'bloom',
  'blocks',
  'echoes',
  'reconciles',
];
/** How long a peer that comes later waits, and then stays, in ticks. */
const LATER = { wait: 3, stay: 60 };
const LONG_WAIT_MS = 3 * 60_000;
const LONG_WATCH_MS = 30 * 60_000;

const ACTS: Partial<Record<Habit['act'], string>> = {
  ask: "'getdata', { txids: [txid] }",
  announce: "'inv', { txids: [txid] }",
  refuse: "'notfound', { txids: [txid] }",
  mempool: "'mempool', { payload: new Uint8Array(0) }",
  getaddr: "'getaddr', { payload: new Uint8Array(0) }",
  ping: "'ping', { payload: new Uint8Array(8) }",
  sketch: "'reqrecon', { payload: new Uint8Array(4) }",
  'offer-stem': "'inv', { txids: [txid], stem: true }",
  'ask-stem': "'getdata', { txids: [txid], stem: true }",
};

function comment(text: string): string {
  const lines =
    text.replace(/[\p{Cc}\u2028\u2029]/gu, ' ').match(new RegExp(`\\S.{0,${WIDTH - 1}}(?= |$)|\\S+`, 'g')) ?? [];
  return lines.map((line) => `// ${line}`).join('\n');
}

function sending(message: Message): string {
  const bytes = 'payload' in message ? [...message.payload] : [];
  return `link.send('${commandOf(message)}', { payload: Uint8Array.of(${bytes.join(', ')}) });`;
}

/** The part of a habit that an adversary can have. */
function reachableOf(habit: Habit): Habit {
  const kept = Object.entries(habit).filter(([trait]) => WITHIN_REACH.includes(trait));
  const { act, answer, ...traits }: Habit = { ...LISTENER, ...Object.fromEntries(kept) };
  // A node dials an adversary's spies, which relay as any node does.
  if (traits.link !== 'inbound' && traits.link !== 'both')
    return { ...LISTENER, link: traits.link === 'private' ? 'private' : 'outbound' };
  return tidied({
    ...traits,
    act: act in ACTS || act === 'say' ? act : 'listen',
    answer: answer === 'serve' ? 'silent' : answer,
  });
}

function answersOf(habit: Habit): string[] {
  const { act, answer, told, echoes } = habit;
  return [
    told === 'fetch' && "if (command === 'inv' && txids.length > 0) link.send('getdata', { txids, stem });",
    told === 'repeat' && "if (command === 'inv' && txids.length > 0) link.send('inv', { txids, stem });",
    told === 'leave' && !lasts(habit) && "if (command === 'inv' && !port.links.includes(link)) link.close();",
    answer === 'refuse' && "if (command === 'getdata' && txids.length > 0) link.send('notfound', { txids, stem });",
    act === 'sketch' && "if (command === 'sketch') link.send('reconcildiff', { payload: new Uint8Array(2) });",
    echoes === 'yes' &&
      'if (!/^(inv|getdata|notfound|sketch|.*tx)$/.test(command) && echoed.size < echoed.add([link.server, command, txids].join()).size)\n' +
        '          link.send(command, { txids: txids.slice(0, 1), data });',
  ].filter((line) => line !== false);
}

/** Nobody knows of a transaction before it is sent, but that is still before it reaches most nodes. */
function waitsOf({ when }: Habit, tickMs: number): number[] {
  return when === 'long' ? [LONG_WAIT_MS] : ACT_TICKS[when].map((tick) => Math.max(0, tick) * tickMs);
}

function thetaOf(habit: Habit): number {
  return Math.max(1, linksOf(habit).filter((type) => type === 'inbound').length);
}

/** The body of `start`. */
function behaviourOf(habit: Habit, tickMs: number, stayMs: number): string[] {
  const deed = habit.act === 'say' ? `${JSON.stringify(habit.word)}, { txids: [txid] }` : ACTS[habit.act];
  const waits = waitsOf(habit, tickMs);
  const later = waits.some((waitMs) => waitMs > 0) || waits.length > 1;
  const act = later
    ? `for (const waitMs of [${waits.join(', ')}]) port.after(waitMs, () => link.send(${deed}));`
    : `link.send(${deed});`;
  const acts = deed ? [act] : [];
  const settings = settingsOf(habit).map(sending);
  const retractions = retractionsOf(habit).map(
    (message) => `port.after(${2 * tickMs}, () => ${sending(message).slice(0, -1)});`,
  );
  const answers = answersOf(habit);
  const block = (head: string, lines: readonly string[], end = '}'): string[] =>
    lines.length === 0 ? [] : [`${head} {`, ...lines.map((line) => `  ${line}`), end];
  const onMessage = block('onMessage({ command, txids, stem, data }, link)', answers, '},');
  const state = habit.echoes === 'yes' ? ['const echoed = new Set<string>();'] : [];
  if (lasts(habit)) {
    const actors = Math.max(1, thetaOf(habit) - 1);
    const again = retractions.length > 0 ? [...settings, ...retractions] : [];
    const onTransaction = block(`for (const link of port.links.filter(({ number }) => number < ${actors}))`, [
      ...again,
      ...acts,
    ]);
    return [
      ...state,
      ...block('for (const link of port.links)', settings),
      ...block('return', [...block('onTransaction(txid)', onTransaction, '},'), ...onMessage], '};'),
    ];
  }
  const visit = [
    `const link = port.open(server${habit.age === 'held' ? `, ${tickMs}` : ''});`,
    ...settings,
    ...retractions,
    ...(deed ? block('for (const txid of underWay)', acts) : []),
    `port.after(${stayMs}, () => link.close());`,
    'port.after(EVERY_MS, () => visit(server));',
  ];
  return [
    ...state,
    'const underWay = new Set<string>();',
    ...block('const visit = (server: number): void =>', visit, '};'),
    'for (const server of port.servers) port.after(port.random.uniform() * EVERY_MS, () => visit(server));',
    ...block(
      'return',
      [
        'onTransaction: (txid) => void underWay.add(txid),',
        'onEnd: (txid) => void underWay.delete(txid),',
        ...onMessage,
      ],
      '};',
    ),
  ];
}

export function adversaryFile({ sentence, adversary, conditions }: Finding, whole: Habit, { tickMs }: Setting): string {
  const habit = reachableOf(whole);
  const watchMs = conditions.watch ? LONG_WATCH_MS : LATER.stay * tickMs;
  const stayMs = isBrief(habit) ? SHORT_STAY * tickMs : watchMs;
  const everyMs = isBrief(habit) ? tickMs : Math.max(LATER.wait * tickMs, watchMs / 20);
  const behaviour = habit.link === 'inbound' || habit.link === 'both' ? behaviourOf(habit, tickMs, stayMs) : [];
  const means = [
    `supernode: { theta: ${thetaOf(habit)} }`,
    habit.link !== 'inbound' && 'spies: { p: 0.1 }',
    !lasts(habit) && `shortLinks: ${Math.ceil(stayMs / everyMs) + 1}`,
    habit.act !== 'listen' && 'knowsTxids: true',
    habit.act === 'ask' && 'hearsRefusals: true',
    habit.reconciles === 'yes' && 'reconciles: true',
    (habit.act !== 'listen' || !lasts(habit)) &&
      `patienceMs: ${lasts(habit) ? Math.max(...waitsOf(habit, tickMs)) + SHORT_STAY * tickMs : stayMs}`,
  ].filter((line) => line !== false);
  const lost = Object.entries(departuresOf(whole, habit)).map(([trait, value]) => `${trait}=${value}`);
  const notes = [
    `The audit found this: ${sentence}`,
    `To every server, this adversary is ${peerText(habit, tickMs)}.` +
      (habit.link === 'inbound' ? '' : ' Its spies stand for the links that a node dials.') +
      (lost.length > 0 ? ` An adversary cannot have ${listed(lost)}, so it may gain less than such a peer would.` : ''),
    `To measure it: earshot run --policy POLICY --adversary ${adversary} --estimator learned`,
  ];
  return [
    "import { defineAdversary } from 'earshot';\n",
    ...(lasts(habit) ? [] : [`/** How often it opens a new link to each server. */\nconst EVERY_MS = ${everyMs};\n`]),
    notes.map(comment).join('\n//\n'),
    'export default defineAdversary({',
    "  name: 'finding',",
    `  means: () => ({ ${means.join(', ')} }),`,
    ...(behaviour.length > 0 ? ['  start(port) {', ...behaviour.map((line) => `    ${line}`), '  },'] : []),
    '});\n',
  ].join('\n');
}
