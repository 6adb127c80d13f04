// All the peers of one server in one stretch: those that watch, those that relay honestly, and those that only add to its links.
import { randomStream } from '../../../node/random/random.js';
import { drawNonce } from '../../../node/wire/handshake.js';
import type { Link, Message } from '../../../node/wire/messages.js';
import type { LinkType, Server } from '../../servers/server.js';
import { type Habit, LISTENER } from './grammar.js';
import { ScriptedLink, type Surroundings } from './scripted-link.js';
import { introductionOf, settingsOf } from './speech.js';
import { Stranger } from './stranger.js';
import { Transactions } from './transactions.js';
import type { Vocabulary } from './vocabulary.js';

export const VERACK: Message = { command: 'verack' };

/** How the peers of an audit deal with its servers. */
export interface Manner {
  readonly vocabulary: Vocabulary;
  /** The clock moves only in jumps. A peer then answers after the next jump, so that no race with the server decides anything. */
  readonly jumps: boolean;
  /** Every server knows wtxids. Core delays its requests by txid only while it has a peer that uses them. */
  readonly byWtxid: boolean;
}

export class Peers implements Surroundings {
  readonly transactions = new Transactions();
  readonly vocabulary: Vocabulary;
  /** It relays as a node of the network would. Core announces its own transactions again until somebody fetches them. */
  readonly honestHabit: Habit;
  /** The links that the server opened to broadcast privately. */
  readonly strangers: ScriptedLink[] = [];
  readonly #server: Server;
  readonly #nonce: () => bigint;
  readonly #honest = new Map<string, ScriptedLink>();
  readonly #scripted = new Map<ScriptedLink, LinkType>();
  readonly #bystanders: Link[] = [];
  /** Absent where they answer at once. */
  readonly #answers: (() => void)[] | undefined;

  constructor(server: Server, seed: string, { vocabulary, jumps, byWtxid }: Manner) {
    const random = randomStream(seed, 'nonces');
    this.vocabulary = vocabulary;
    this.honestHabit = { ...LISTENER, told: 'fetch', answer: 'serve', naming: byWtxid ? 'wtxid' : 'txid' };
    this.#server = server;
    this.#nonce = () => drawNonce(random);
    this.#answers = jumps ? [] : undefined;
  }

  now(): number {
    return this.#server.now();
  }

  answer(send: () => void): void {
    if (!this.#answers?.push(send)) send();
  }

  /** Those that have waited for a jump. */
  takeAnswers(): (() => void)[] {
    return this.#answers?.splice(0) ?? [];
  }

  async connect(type: LinkType, habit: Habit, holdsVerack = false): Promise<ScriptedLink> {
    const peer = new ScriptedLink(habit, this);
    this.#scripted.set(peer, type);
    await this.#open(peer, type, holdsVerack ? [] : [VERACK]);
    return peer;
  }

  /** The new link goes on with the old one's log. */
  reconnect(peer: ScriptedLink): Promise<void> {
    return this.#open(peer, this.#scripted.get(peer) as LinkType, [VERACK, ...settingsOf(peer.habit)]);
  }

  /** It hangs up and comes back. */
  async renew(peer: ScriptedLink): Promise<void> {
    await this.#server.catchUp();
    peer.close();
    await this.#server.settle();
    await this.reconnect(peer);
  }

  /** All hang up, and those with a script come back afterwards. */
  async awayDuring(work: () => Promise<void>): Promise<void> {
    await this.#server.settle();
    const present = [...this.#scripted.keys()].filter(({ isOpen }) => isOpen);
    this.leave();
    await work();
    for (const peer of present) await this.reconnect(peer);
  }

  /** It connects again if the node has hung up on it, since a transaction that never came would pass for a hidden one. */
  async honest(type: LinkType, number = 0): Promise<ScriptedLink> {
    const key = `${type} ${number}`;
    if (!this.#honest.get(key)?.isOpen) this.#honest.set(key, await this.connect(type, this.honestHabit));
    return this.#honest.get(key) as ScriptedLink;
  }

  async addBystander(type: LinkType): Promise<void> {
    const link = await this.#server.connect(type, { receive() {}, closed() {} });
    for (const message of [...this.#introductionOf(LISTENER), VERACK]) link.send(message);
    this.#bystanders.push(link);
  }

  /** `nextHabit` is asked for each. */
  takePrivateLinks(nextHabit: () => Habit): void {
    this.#server.onPrivateLink = (link) => {
      const habit = nextHabit();
      const peer = new Stranger(habit, this);
      peer.attach(link);
      peer.send(this.#introductionOf({ ...habit, relay: habit.conduct === 'refuses' ? 'off' : 'on' }));
      if (habit.conduct !== 'mute') peer.send([VERACK]);
      this.strangers.push(peer);
      return peer;
    };
  }

  dismissBystanders(): void {
    for (const link of this.#bystanders.splice(0)) link.close('the peer left');
  }

  leave(): void {
    this.dismissBystanders();
    for (const peer of [...this.#scripted.keys(), ...this.strangers]) peer.close();
  }

  async #open(peer: ScriptedLink, type: LinkType, following: readonly Message[]): Promise<void> {
    peer.attach(await this.#server.connect(this.#server.linkTypes.includes(type) ? type : 'outbound', peer));
    peer.send([...this.#introductionOf(peer.habit), ...following]);
  }

  #introductionOf(habit: Habit): Message[] {
    return introductionOf(habit, this.now(), this.#nonce(), this.vocabulary);
  }
}
