// A stretch that only a stranger watches, to see whether anything done over an ordinary link shows on private ones.
// The node broadcasts every transaction, one at a time. Once the stranger has been told of one, it acts over an ordinary
// link. The coin decides whether the act is about that transaction, or about a decoy that the node has never seen. The
// decoy stands for a suspect that is not the sender, so such a transaction counts as another node's.
import { randomStream } from '../../../node/random/random.js';
import type { Transaction } from '../../../node/wire/messages.js';
import type { Server } from '../../servers/server.js';
import { Deliveries } from './deliveries.js';
import { Forger } from './forger.js';
import { type Habit, STRANGER, type Stretch, USUAL } from './grammar.js';
import { Peers } from './peers.js';
import type { Hearing, Setting } from './play.js';
import type { LinkLog } from './scripted-link.js';
import { actOf } from './speech.js';
import { type Arrival, SUSPECT_TRANSACTIONS, type Timetable } from './timetable.js';

/** From a broadcast, where the clock stops. At the last stop the transaction comes back from the network. */
const STOP_TICKS = [1, 2, 3, 4, 6, 10, 16, 30];
/** In a long watch it stops here too, and then twice more. Core tries again after one to eight minutes. */
const RETRY_MINUTES = [4, 9];

/** The watched transactions, each with a visit of its own, and then as many decoys. Its ticks only give their order. */
export function suspectTimetableOf({ habits, seed }: Stretch): Timetable {
  const [random, peer] = [randomStream(seed, 'timetable'), habits.findIndex(({ link }) => link === 'private')];
  const watched = Array.from(
    { length: SUSPECT_TRANSACTIONS },
    (_, tick): Arrival => ({ tick, origin: random.chance(0.5) ? 'own' : 'relayed', role: 'watched' }),
  );
  return {
    arrivals: [...watched, ...watched.map(({ tick }): Arrival => ({ tick, origin: 'absent', role: 'load' }))],
    visits: watched.map(({ tick }, tx) => ({ peer, tick, txs: [tx] })),
  };
}

export class SuspectPlay {
  readonly #server: Server;
  readonly #timetable: Timetable;
  readonly #setting: Setting;
  readonly #habit: Habit;
  readonly #peers: Peers;
  readonly #deliveries: Deliveries;
  readonly #forger: Forger | undefined;
  readonly #stopsMs: readonly number[];

  constructor(server: Server, stretch: Stretch, timetable: Timetable, setting: Setting) {
    const [{ habits, conditions, seed }, { tickMs }] = [stretch, setting];
    this.#server = server;
    this.#timetable = timetable;
    this.#setting = setting;
    this.#habit = habits[timetable.visits[0].peer];
    this.#peers = new Peers(server, seed, setting);
    this.#deliveries = new Deliveries(server, this.#peers, USUAL, setting);
    this.#forger = server.full && new Forger(server.full, this.#peers, stretch);
    this.#stopsMs = [
      ...STOP_TICKS.map((tick) => tick * tickMs),
      ...(conditions.watch === 'minute' ? [] : RETRY_MINUTES).flatMap((minutes) =>
        [0, 1, 2].map((tick) => minutes * 60_000 + tick * tickMs),
      ),
    ].sort((a, b) => a - b);
  }

  async run(): Promise<Hearing> {
    const [server, peers, { arrivals, visits }] = [this.#server, this.#peers, this.#timetable];
    const { transactions } = peers;
    for (const _ of arrivals) transactions.add(server.transaction());
    // What follows a refusal or a fault is itself a sign, so the later links of a transaction behave well.
    peers.takePrivateLinks(() => (peers.strangers.length === 0 ? this.#habit : STRANGER));
    for (const type of this.#deliveries.types) await peers.honest(type);
    const [arrivalsMs, links] = [[] as number[], [] as LinkLog[][]];
    for (const tx of visits.keys()) {
      this.#setting.signal.throwIfAborted();
      await this.#dismissStrangers();
      arrivalsMs.push(server.now());
      const subject = arrivals[tx].origin === 'own' ? tx : visits.length + tx;
      links.push(await this.#watch(transactions.all[tx], transactions.all[subject]));
    }
    peers.leave();
    await server.settle();
    await server.clear();
    return { transactions, arrivalsMs, references: [], links, shortcomings: [] };
  }

  /** The next transaction must meet no link of an earlier one, nor one that is still being opened. */
  async #dismissStrangers(): Promise<void> {
    const [server, { strangers }] = [this.#server, this.#peers];
    for (const stranger of strangers.splice(0)) stranger.close();
    await this.#stopAt(server.now() + this.#setting.tickMs);
    for (const stranger of strangers.splice(0)) stranger.close();
    await server.settle();
  }

  /** Returns the private links, and last the ordinary one. What that one hears depends on the coin anyway, and is left out. */
  async #watch(tx: Transaction, subject: Transaction): Promise<LinkLog[]> {
    const [server, peers, startMs] = [this.#server, this.#peers, this.#server.now()];
    const { act, answer } = this.#habit;
    const ordinary = await peers.connect('inbound', { ...peers.honestHabit, told: 'idle', act, answer });
    await server.submit(tx);
    let hasActed = false;
    for (const stopMs of this.#stopsMs) {
      await this.#stopAt(startMs + stopMs);
      if (hasActed || !peers.strangers.some(({ heard }) => heard.some(({ txs }) => txs.length > 0))) continue;
      hasActed = true;
      ordinary.send(actOf(ordinary.habit, [subject], this.#setting.vocabulary));
      await this.#forger?.act(ordinary, [subject]);
      await server.catchUp();
    }
    const logs = [...peers.strangers.map(({ log }) => log), { ...ordinary.log, heard: [] }];
    ordinary.close();
    await this.#deliveries.relay([tx], { isPushed: true });
    return logs;
  }

  /** Each link runs its course before the clock moves on. */
  async #stopAt(timeMs: number): Promise<void> {
    await this.#server.advanceTo(timeMs, true);
    for (let answers = this.#peers.takeAnswers(); answers.length > 0; answers = this.#peers.takeAnswers()) {
      for (const send of answers) send();
      await this.#server.settle();
    }
  }
}
