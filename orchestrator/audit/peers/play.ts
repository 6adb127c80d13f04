// Plays one stretch on one server, and returns what each peer heard.
import { type LinkType, type Server, ServerFailure } from '../../servers/server.js';
import { agendaOf, type Deed, type Step } from './agenda.js';
import { linksOf, OUTBOUND_SLOTS, slotsTaken } from './draw.js';
import { type Habit, type Stretch, UPTIME_MS } from './grammar.js';
import { type Manner, Peers, VERACK } from './peers.js';
import { type LinkLog, type ScriptedLink, type Transactions, UNKNOWN_TX } from './scripted-link.js';
import { actOf, retractionsOf, settingsOf } from './speech.js';
import { REFERENCES, type Timetable } from './timetable.js';

const UPTIME_JUMPS = 4;
/** The transactions that a node has seen after days of uptime. */
const HISTORY = 1000;
const INBOUND_LINKS = { usual: 8, crowd: 90 };

export interface Setting extends Manner {
  readonly tickMs: number;
  readonly signal: AbortSignal;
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
}

/** The most transactions that a server must make for a stretch. */
export function transactionsFor({ conditions, habits }: Stretch, { arrivals, visits }: Timetable): number {
  const fed = visits.reduce((sum, { peer, txs }) => sum + (habits[peer].feeds === 'yes' ? txs.length : 0), 0);
  return arrivals.length + fed + (conditions.uptime === 'days' ? HISTORY : 0);
}

export class Play {
  readonly #server: Server;
  readonly #stretch: Stretch;
  readonly #timetable: Timetable;
  readonly #setting: Setting;
  readonly #peers: Peers;
  /** Per visit. */
  readonly #links: ScriptedLink[][];
  /** The types of link that the node has in this stretch. An honest peer holds one of each. */
  readonly #types: readonly ('outbound' | 'inbound')[];

  constructor(server: Server, stretch: Stretch, timetable: Timetable, setting: Setting) {
    const { company } = stretch.conditions;
    this.#server = server;
    this.#stretch = stretch;
    this.#timetable = timetable;
    this.#setting = setting;
    this.#peers = new Peers(server, stretch.seed, setting);
    this.#links = timetable.visits.map((_, visit) =>
      this.#habitOf(visit).link === 'private' ? this.#peers.strangers : [],
    );
    this.#types = (['outbound', 'inbound'] as const).filter(
      (type) => !company.endsWith('-only') || company.startsWith(type),
    );
  }

  async run(): Promise<Hearing> {
    const [server, peers, { arrivals }, { tickMs, signal }] = [
      this.#server,
      this.#peers,
      this.#timetable,
      this.#setting,
    ];
    for (const _ of arrivals) peers.transactions.add(server.transaction());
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
    this.#peers.takePrivateLinks(habits.find(({ link }) => link === 'private') ?? this.#peers.honestHabit);
    for (const type of this.#types) {
      const count = conditions.delivery === 'stem' && type === 'inbound' ? REFERENCES : 1;
      for (let number = 0; number < count; number++) await this.#peers.honest(type, number);
    }
    await open('old');
    if (conditions.uptime !== 'fresh')
      await this.#age(UPTIME_MS[conditions.uptime], conditions.uptime === 'days' ? HISTORY : 0);
    await open('settled');
    // The node has the usual number of links, however few habits there are.
    const wanted = {
      outbound: OUTBOUND_SLOTS,
      inbound: INBOUND_LINKS[conditions.company === 'crowd' ? 'crowd' : 'usual'],
    };
    for (const type of conditions.company === 'few' ? [] : this.#types)
      for (let links = 1 + slotsTaken(habits, type); links < wanted[type]; links++)
        await this.#peers.addBystander(type);
  }

  async #age(uptimeMs: number, history: number): Promise<void> {
    const [server, fromMs] = [this.#server, this.#server.now()];
    for (let jump = 0; jump <= UPTIME_JUMPS; jump++) {
      await server.advanceTo(fromMs + (uptimeMs * jump) / UPTIME_JUMPS);
      for (const send of this.#peers.takeAnswers()) send();
      const link = await this.#peers.honest(this.#types[0]);
      for (let sent = 0; jump < 2 && sent < history / 2; sent++) {
        const tx = server.transaction();
        if (sent % 3 === 0) await server.submit(tx);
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
    for (const tx of arrivals) await this.#deliver(tx);
    for (const send of answers) send();
    for (const deed of after) await this.#do(deed);
    await server.settle();
    for (const deed of last) await this.#do(deed);
  }

  /** The node deals with each transaction before the next comes another way, so that the coin never decides their order. */
  async #deliver(number: number): Promise<void> {
    const [{ tick, origin, role }, next] = this.#timetable.arrivals.slice(number, number + 2);
    const tx = this.#peers.transactions.all[number];
    if (origin !== 'relayed') return origin === 'own' ? this.#server.submit(tx) : undefined;
    const delivery = role === 'load' ? 'pushed' : this.#stretch.conditions.delivery;
    const type = this.#types.at(this.#stretch.conditions.delivery === 'outbound' ? 0 : -1) as LinkType;
    // A node may send each peer's stems another way.
    const link = await this.#peers.honest(type, delivery === 'stem' && type === 'inbound' ? number % REFERENCES : 0);
    if (delivery === 'outbound' || delivery === 'inbound') await this.#announce([number], type);
    link.send(delivery === 'stem' ? this.#setting.vocabulary.stem(tx) : [{ command: 'tx', tx }]);
    if (next?.origin === 'relayed' && next.tick === tick && delivery !== 'stem') return;
    await this.#server.catchUp();
    if (!link.isOpen) throw new ServerFailure(`hung up on an ordinary ${type} peer that sent it a transaction.`);
  }

  async #announce(numbers: readonly number[], type = this.#types.at(-1) as LinkType): Promise<void> {
    const txs = numbers.map((tx) => this.#peers.transactions.all[tx]);
    if (txs.length > 0)
      (await this.#peers.honest(type)).send(
        actOf({ ...this.#peers.honestHabit, act: 'announce' }, txs, this.#setting.vocabulary),
      );
  }

  async #do(deed: Deed): Promise<void> {
    const peers = this.#peers;
    if (!('visit' in deed)) {
      if (deed.does === 'dismiss-bystanders') return peers.dismissBystanders();
      const named =
        deed.does === 'return' ? [deed.tx] : peers.strangers.flatMap(({ heard }) => heard.flatMap(({ txs }) => txs));
      return this.#announce([...new Set(named)].filter((tx) => tx !== UNKNOWN_TX));
    }
    const [habit, links] = [this.#habitOf(deed.visit), this.#links[deed.visit]];
    switch (deed.does) {
      case 'open':
        for (const type of linksOf(habit)) links.push(await peers.connect(type, habit, habit.age === 'held'));
        return;
      case 'rejoin':
        // The node must have freed their slots.
        if (links.some(({ isOpen }) => !isOpen)) await this.#server.settle();
        for (const [place, link] of links.entries())
          if (!link.isOpen) await peers.reconnect(link, linksOf(habit)[place], settingsOf(habit));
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
        const txs = deed.txs.map((tx) => peers.transactions.all[tx]).sort((a, b) => (a.txid < b.txid ? -1 : 1));
        // One of several links only listens, to see what the others set off.
        for (const link of links.length > 1 ? links.slice(0, linksOf(habit).length - 1) : links)
          link.send(actOf(habit, txs, this.#setting.vocabulary));
        return;
      }
    }
  }
}
