// Notices a server that reads a clock which cannot be moved. It is given transactions and some hours, so that all that
// follows the moved clocks is over. They then stand still while real time passes, and it must have nothing more to say.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Server } from '../servers/server.js';
import { Peers } from './peers/peers.js';
import type { ScriptedLink } from './peers/scripted-link.js';
import { actOf } from './peers/speech.js';
import { Vocabulary } from './peers/vocabulary.js';

export const STANDSTILL_TRANSACTIONS = 16;
const STOPS_SECONDS = [2, 5, 60, 120, 1200, 1300, 7200, 7300, 7400];
/** Three times the mean of Core's longest timer for a flush. */
const STANDSTILL_MS = 15_000;

export class Standstill {
  readonly #server: Server;
  readonly #peers: Peers;
  readonly #realMs: number;
  readonly #links: ScriptedLink[] = [];
  #before = '';
  #sinceMs = 0;

  constructor(server: Server, realMs = STANDSTILL_MS) {
    this.#realMs = realMs;
    this.#server = server;
    this.#peers = new Peers(server, 'standstill', { vocabulary: new Vocabulary(), jumps: false, byWtxid: true });
  }

  async begin(): Promise<void> {
    const [server, peers] = [this.#server, this.#peers];
    for (const type of ['inbound', 'inbound', 'outbound', 'outbound'] as const)
      this.#links.push(await peers.connect(type, peers.honestHabit));
    await server.advanceTo(1000);
    for (let sent = 0; sent < STANDSTILL_TRANSACTIONS; sent++) {
      const tx = server.transaction();
      peers.transactions.add(tx);
      if (sent % 2 === 0) await server.submit(tx);
      else this.#links[0].send([{ command: 'tx', tx }]);
    }
    await server.settle();
    // It comes too late to be told, and so would hear of a transaction that is announced again.
    this.#links.push(await peers.connect('inbound', peers.honestHabit));
    for (const seconds of STOPS_SECONDS) {
      await server.advanceTo(1000 * seconds);
      await server.settle();
    }
    this.#before = await this.#allSaid();
    this.#sinceMs = performance.now();
  }

  /** Whether it has said more, or answers otherwise. */
  async hasMoved(signal: AbortSignal): Promise<boolean> {
    await sleep(Math.max(0, this.#sinceMs + this.#realMs - performance.now()), undefined, { signal });
    return (await this.#allSaid()) !== this.#before;
  }

  /** What its lasting peers have heard of the transactions, and how it answers a new one that asks for them. */
  async #allSaid(): Promise<string> {
    const { transactions, vocabulary, honestHabit } = this.#peers;
    const asker = await this.#peers.connect('inbound', honestHabit);
    asker.send(actOf({ ...honestHabit, act: 'ask' }, transactions.all, vocabulary));
    await this.#server.settle();
    asker.close();
    const heard = [...this.#links, asker].map((link) =>
      link.heard.flatMap(({ command, txs }) => txs.map((tx) => `${command} ${tx}`)),
    );
    return JSON.stringify(heard.map((each) => each.sort()));
  }
}
