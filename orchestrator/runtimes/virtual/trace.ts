import { PolicyError } from '../../../node/core/policy.js';
import { commandOf, type Message, MSG_DANDELION_TX } from '../../../node/wire/messages.js';
import { dataOf } from '../../../supernode/content.js';
import { ANONYMOUS, SUPERNODE } from '../../../supernode/observation.js';
import { adversaryOf } from '../../../supernode/profile.js';
import { type Broadcast, Draws } from '../../experiment/draws.js';
import { ROLES, type RunnableExperiment, SERVER } from '../../experiment/experiment.js';
import type { Trial } from '../../experiment/trial.js';
import { InputError } from '../../support/errors.js';
import { counted, printable } from '../../support/wording.js';
import { Simulation, type TraceEvent } from './simulation.js';

const LINES_BEFORE_ERROR = 20;
/** One long label must not widen every line. */
const MAX_COLUMN = 40;
const SHOWN_BYTES = 8;

/** The trace of transaction number `tx` in virtual time, a line per message, receipt and line of the policy's log. */
export function traceTransaction(experiment: RunnableExperiment, tx: number): string {
  const { setup, population } = experiment;
  if (!Number.isInteger(tx) || tx < 0 || tx >= setup.transactions) {
    throw new InputError(`There is no transaction ${tx} to trace. They are numbered 0 to ${setup.transactions - 1}.`);
  }
  const broadcast = new Draws(experiment).broadcast(tx);
  const nameOf = namer(experiment, broadcast);
  const events: TraceEvent[] = [];
  let trial: Trial;
  try {
    trial = replay(experiment, tx, events);
  } catch (error) {
    if (!(error instanceof PolicyError) || events.length === 0) throw error;
    const last = linesOf(events, nameOf).slice(-LINES_BEFORE_ERROR);
    throw new PolicyError([error.message, `The trace of transaction ${tx} up to then ends:`, ...last].join('\n'));
  }
  const living = setup.rate !== undefined;
  return [
    `Transaction ${tx} from node ${nameOf(broadcast.source)}, in virtual time. Messages are shown as they arrive.`,
    `txid ${broadcast.transaction.txid}`,
    ...(population ? [] : ['Nodes are numbered outward from the source, unlike those in a record.']),
    ...(adversaryOf(setup).acts
      ? ["The supernode's like messages in a row share a line. Refusals, and requests sure of one, are left out."]
      : []),
    ...(living ? ['Others are in flight, so a log line is shown when its node deals with this one at that time.'] : []),
    '',
    ...linesOf(living ? withoutStrayLogs(events) : events, nameOf),
    '',
    endingOf(trial),
  ].join('\n');
}

/** Runs the transaction as a virtual run does: alone, or among the others on one living network. */
function replay(experiment: RunnableExperiment, tx: number, events: TraceEvent[]): Trial {
  const { rate, transactions } = experiment.setup;
  const simulation = new Simulation(experiment, (event) => {
    const begun = events.length > 0 || rate === undefined;
    if (event.kind === 'log' ? begun : event.tx === tx) events.push(event);
  });
  if (rate === undefined) return simulation.trial(tx);
  for (const trial of simulation.living(0, transactions, rate)) if (trial?.sighting.tx === tx) return trial;
  throw new Error(`The living network ended without transaction ${tx}.`);
}

function withoutStrayLogs(events: readonly TraceEvent[]): TraceEvent[] {
  const moment = (event: TraceEvent): string => `${event.kind === 'message' ? event.to : event.node}@${event.timeMs}`;
  const moments = new Set(events.filter(({ kind }) => kind !== 'log').map(moment));
  return events.filter((event) => moments.has(moment(event)));
}

function namer({ setup, population }: RunnableExperiment, broadcast: Broadcast): (node: number) => string {
  const spies = new Set(broadcast.spies);
  const spy = adversaryOf(setup).spies?.drop ? 'dropping spy' : 'spy';
  return (node) => {
    if (node === SUPERNODE) return 'supernode';
    if (node === ANONYMOUS) return 'a private link';
    const label = printable(population?.labels[node] ?? String(node));
    const role = population?.roles[node] ?? SERVER;
    if (role !== SERVER) return `${label} (${ROLES[role]})`;
    return spies.has(node) ? `${label} (${spy})` : label;
  };
}

function linesOf(events: readonly TraceEvent[], nameOf: (node: number) => string): string[] {
  const own = events.find(({ kind }) => kind === 'receipt');
  const rows: { time: string; who: string; what: string }[] = [];
  let repeats = 0;
  let asked: string | undefined;
  for (const event of events) {
    const isRefusal = event.kind === 'message' && event.to === SUPERNODE && event.message.command === 'notfound';
    if (event.kind === 'sending' || isRefusal) continue;
    const time = `${(event.timeMs - (own?.timeMs ?? 0)).toFixed(3)} ms`;
    const who = event.kind === 'message' ? `${nameOf(event.node)} → ${nameOf(event.to)}` : nameOf(event.node);
    const command = event.kind === 'message' && event.node === SUPERNODE ? commandOf(event.message) : undefined;
    repeats = command !== undefined && command === asked ? repeats + 1 : 1;
    asked = command;
    if (repeats > 1) Object.assign(rows[rows.length - 1], { who: 'supernode', what: `${command}, ${repeats} times` });
    else rows.push({ time, who, what: deedOf(event, event === own) });
  }
  const timeWidth = rows.at(-1)?.time.length ?? 0;
  const whoWidth = rows.reduce((width, { who }) => Math.max(width, Math.min(who.length, MAX_COLUMN)), 0);
  return rows.map(({ time, who, what }) => `${time.padStart(timeWidth)}  ${who.padEnd(whoWidth)}  ${what}`);
}

function deedOf(event: Exclude<TraceEvent, { kind: 'sending' }>, own: boolean): string {
  switch (event.kind) {
    case 'log':
      return `logs: ${printable(event.text)}`;
    case 'receipt':
      return `${own ? 'makes it, and ' : ''}${event.stem ? 'holds it on a stem' : 'takes it into its mempool'}`;
    case 'message':
      return `${describe(event.message)}${event.lost ? ', lost: the link is down' : ''}`;
  }
}

function describe(message: Message): string {
  if (!('items' in message)) {
    const data = dataOf(message) ?? [];
    const shown = `${Buffer.from(data).toString('hex', 0, SHOWN_BYTES)}${data.length > SHOWN_BYTES ? '…' : ''}`;
    return commandOf(message) + (data.length > 0 ? `, with ${counted(data.length, 'byte')} of data: ${shown}` : '');
  }
  const { command, items } = message;
  if (items.length > 1) return `${command}, with ${counted(items.length - 1, 'other')}`;
  return items[0].type === MSG_DANDELION_TX ? `${command} (stem)` : command;
}

function endingOf({ sighting, truth }: Trial): string {
  const { reached, reachable, messages, abandoned } = truth;
  const reach = Number.isNaN(reachable)
    ? counted(reached, 'other node')
    : `${reached.toLocaleString('en-US')} of ${counted(reachable, 'reachable node')}`;
  const summary = `It reached ${reach}, with ${counted(Math.round(messages), 'message')} between nodes.`;
  if (abandoned) return `${summary} It was given up after the policy's longest wait, with timers still pending.`;
  return Number.isFinite(sighting.untilMs)
    ? `${summary} It was watched for ${sighting.untilMs.toFixed(3)} ms.`
    : summary;
}
