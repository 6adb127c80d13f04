// Plays one stretch on one server, and returns what each peer heard.
import type { Server } from '../../servers/server.js';
import { storyOf } from '../stories/index.js';
import { agendaOf, type Deed, type Step } from './agenda.js';
import { Deliveries } from './deliveries.js';
import { linksOf, OUTBOUND_SLOTS, slotsTaken } from './draw.js';
import { Forger } from './forger.js';
import { type Habit, STRANGER, type Stretch, UPTIME_MS } from './grammar.js';
import { type Manner, Peers, VERACK } from './peers.js';
import type { LinkLog, ScriptedLink } from './scripted-link.js';
import { actOf, namesRelatives, retractionsOf, settingsOf } from './speech.js';
import { type Common, Telling } from './telling.js';
import { REFERENCES, type Timetable } from './timetable.js';
import type { Transactions } from './transactions.js';

const UPTIME_JUMPS = 4;
/** The transactions that a node has seen after days of uptime. */
const HISTORY = 1000;
const INBOUND_LINKS = { usual: 8, crowd: 90 };

export interface Setting extends Manner {
  readonly tickMs: number;
  readonly signal: AbortSignal;
  /** A server broadcasts privately. */
  readonly hasPrivateLinks: boolean;
  /** Present once builds have been started on all sides. */
  common?: Common;
}

/** What the peers of a stretch heard from one server. */
export interface Hearing {
  readonly transactions: Transactions;
  /** Per transaction. */
  readonly arrivalsMs: readonly number[];
  /** The transactions that the peers know to be relayed. */
  readonly references: readonly number[];
  /** Per visit. */
  readonly links: readonly (readonly LinkLog[])[];
  /** Whole sentences on what its story could not bring about. */
  readonly shortcomings: readonly string[];
}

/** The most transactions that a server must make for a stretch. */
export function transactionsFor({ conditions, habits }: Stretch, { arrivals, visits }: Timetable): number {
  const fed = visits.reduce((sum, { peer, txs }) => sum + (habits[peer].feeds === 'yes' ? txs.length : 0), 0);
  return arrivals.length + fed + (storyOf(conditions)?.coins ?? 0) + (conditions.uptime === 'days' ? HISTORY : 0);
}

export class Play {
  readonly #server: Server;
  readonly #stretch: Stretch;
  readonly #timetable: Timetable;
  readonly #setting: Setting;
  readonly #peers: Peers;
  /** Per visit. */
  readonly #links: ScriptedLink[][];
  readonly #deliveries: Deliveries;
  readonly #telling: Telling | undefined;
  readonly #forger: Forger | undefined;

  constructor(server: Server, stretch: Stretch, timetable: Timetable, setting: Setting) {
    const [peers, story] = [new Peers(server, stretch.seed, setting), storyOf(stretch.conditions)];
    const deliveries = new Deliveries(server, peers, stretch.conditions, setting);
    this.#server = server;
    this.#stretch = stretch;
    this.#timetable = timetable;
    this.#setting = setting;
    this.#peers = peers;
    this.#links = timetable.visits.map(() => []);
    this.#deliveries = deliveries;
    const twoHoursPass = (): Promise<void> => this.#age(UPTIME_MS.hours, 0);
    this.#telling =
      story && new Telling(story, { stretch, server, peers, deliveries, twoHoursPass }, setting.common as Common);
    this.#forger = server.full && new Forger(server.full, peers, stretch);
  }

  async run(): Promise<Hearing> {
    const [server, peers, { arrivals }, { tickMs, signal }] = [
      this.#server,
      this.#peers,
      this.#timetable,
      this.#setting,
    ];
    if (this.#telling) await this.#telling.begin(arrivals);
    else for (const _ of arrivals) peers.transactions.add(server.transaction());
    await this.#assemble();
    const startMs = server.now();
    for (const [tick, step] of agendaOf(this.#stretch, this.#timetable, tickMs)) {
      signal.throwIfAborted();
      await this.#take(step, startMs + tick * tickMs);
    }
    peers.leave();
    await server.settle();
    await server.clear();
    return {
      transactions: peers.transactions,
      arrivalsMs: arrivals.map(({ tick }) => startMs + tick * tickMs),
      references: [...arrivals.keys()].filter((tx) => arrivals[tx].role === 'reference'),
      links: this.#links.map((links) => links.map(({ log }) => log)),
      shortcomings: this.#telling?.shortcomings ?? [],
    };
  }

  #habitOf(visit: number): Habit {
    return this.#stretch.habits[this.#timetable.visits[visit].peer];
  }

  /** Connects the peers that are there from the start, and gives the node its past. */
  async #assemble(): Promise<void> {
    const { conditions, habits } = this.#stretch;
    const open = async (age: Habit['age']): Promise<void> => {
      for (const visit of this.#links.keys())
        if (this.#habitOf(visit).age === age) await this.#do({ does: 'open', visit });
    };
    this.#peers.takePrivateLinks(() => habits.find(({ link }) => link === 'private') ?? STRANGER);
    for (const type of this.#deliveries.types) {
      const count = conditions.delivery === 'stem' && type === 'inbound' ? REFERENCES : 1;
      for (let number = 0; number < count; number++) await this.#peers.honest(type, number);
    }
    await open('old');
    if (conditions.uptime !== 'fresh')
      await this.#age(UPTIME_MS[conditions.uptime], conditions.uptime === 'days' ? HISTORY : 0);
    await this.#telling?.past();
    await open('settled');
    // The node has the usual number of links, however few habits there are.
    const wanted = {
      outbound: OUTBOUND_SLOTS,
      inbound: INBOUND_LINKS[conditions.company === 'crowd' ? 'crowd' : 'usual'],
    };
    for (const type of conditions.company === 'few' ? [] : this.#deliveries.types)
      for (let links = 1 + slotsTaken(habits, type); links < wanted[type]; links++)
        await this.#peers.addBystander(type);
  }

  async #age(uptimeMs: number, history: number): Promise<void> {
    const [server, fromMs] = [this.#server, this.#server.now()];
    for (let jump = 0; jump <= UPTIME_JUMPS; jump++) {
      await server.advanceTo(fromMs + (uptimeMs * jump) / UPTIME_JUMPS);
      for (const send of this.#peers.takeAnswers()) send();
      const link = await this.#peers.honest(this.#deliveries.types[0]);
      for (let sent = 0; jump < 2 && sent < history / 2; sent++) {
        const tx = server.transaction();
        if (sent % 3 === 0 && !this.#stretch.inPlaceOfOwn) await server.submit(tx);
        // Its own come back too.
        link.send([{ command: 'tx', tx }]);
      }
      await server.settle();
    }
  }

  async #take({ before, arrivals, after, last }: Step, timeMs: number): Promise<void> {
    const [server, answers] = [this.#server, this.#peers.takeAnswers()];
    await server.advanceTo(timeMs);
    for (const deed of before) await this.#do(deed);
    await server.catchUp();
    await this.#deliveries.bringDue();
    for (const tx of arrivals) if (!this.#isTold(tx)) await this.#deliver(tx);
    const told = arrivals.filter((tx) => this.#isTold(tx));
    if (told.length > 0) await this.#telling?.turn(told);
    for (const send of answers) send();
    for (const deed of after) await this.#do(deed);
    await server.settle();
    for (const deed of last) await this.#do(deed);
  }

  /** The node deals with each transaction before the next comes another way, so that the coin never decides their order. */
  async #deliver(number: number): Promise<void> {
    const [{ tick, origin, role }, next] = this.#timetable.arrivals.slice(number, number + 2);
    const txs = [this.#peers.transactions.all[number]];
    if (origin === 'own') {
      await this.#server.submit(txs[0]);
      await this.#deliveries.sent({ txs }, number);
    } else if (origin === 'relayed') {
      const moreFollow = next?.origin === 'relayed' && next.tick === tick && !this.#isTold(number + 1);
      if (role === 'watched') await this.#deliveries.spread(txs, { number, moreFollow });
      else await this.#deliveries.relay(txs, { number, isPushed: role === 'load', moreFollow });
    }
  }

  /** Whether the story decides how this one comes. */
  #isTold(number: number): boolean {
    return this.#telling !== undefined && this.#timetable.arrivals[number].role === 'watched';
  }

  async #do(deed: Deed): Promise<void> {
    const peers = this.#peers;
    if (deed.does === 'dismiss-bystanders') return peers.dismissBystanders();
    if (deed.does === 'return') return this.#deliveries.announce([peers.transactions.all[deed.tx]]);
    const [habit, links] = [this.#habitOf(deed.visit), this.#links[deed.visit]];
    switch (deed.does) {
      case 'open':
        for (const type of linksOf(habit)) links.push(await peers.connect(type, habit, habit.age === 'held'));
        return;
      case 'rejoin':
        // The node must have freed their slots.
        if (links.some(({ isOpen }) => !isOpen)) await this.#server.settle();
        for (const link of links) if (!link.isOpen) await peers.reconnect(link);
        return;
      case 'greet':
        for (const link of links) link.send([...(habit.age === 'held' ? [VERACK] : []), ...settingsOf(habit)]);
        return;
      case 'retract':
        for (const link of links) link.send(retractionsOf(habit));
        return;
      case 'leave':
        for (const link of links) link.close();
        return;
      case 'drop':
        return links[deed.link].close();
      case 'feed':
        return links[0].send([{ command: 'tx', tx: this.#server.transaction() }]);
      case 'act': {
        // An answer follows the order of the question, which must not be that of arrival.
        const { all, relatives } = peers.transactions;
        const txs = deed.txs
          .flatMap((tx) => (namesRelatives(habit) && relatives[tx] ? [all[tx], relatives[tx]] : all[tx]))
          .sort((a, b) => (a.txid < b.txid ? -1 : 1));
        // One of several links only listens, to see what the others set off.
        for (const link of links.length > 1 ? links.slice(0, linksOf(habit).length - 1) : links) {
          link.send(actOf(habit, txs, this.#setting.vocabulary));
          if (this.#forger) await this.#forger.act(link, txs);
        }
        return;
      }
    }
  }
}
