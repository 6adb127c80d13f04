// One story, told to one server.
import { type Random, randomStream } from '../../../node/random/random.js';
import type { Transaction } from '../../../node/wire/messages.js';
import { compactBlock, headersOf, mineOn, type Tip, wholeBlock } from '../../servers/daemon/blocks.js';
import type { Coin } from '../../servers/daemon/chain.js';
import type { Feature, FullNode } from '../../servers/daemon/full-node.js';
import type { Payment, Terms } from '../../servers/daemon/payments.js';
import type { Server } from '../../servers/server.js';
import { printable } from '../../support/wording.js';
import type { Family, FeeRates, Stage, Story, Subject } from '../stories/story.js';
import type { Deliveries } from './deliveries.js';
import type { Stretch } from './grammar.js';
import type { Peers } from './peers.js';
import { offerOfCompactBlocks } from './speech.js';
import type { Arrival } from './timetable.js';

/** What all sides' builds have, so that each is told the same story. */
export interface Common {
  readonly features: ReadonlySet<Feature>;
  readonly feeRates: FeeRates;
}

/** What it needs of the stretch that is being played. */
interface Scene {
  readonly stretch: Stretch;
  readonly server: Server;
  readonly peers: Peers;
  readonly deliveries: Deliveries;
  twoHoursPass(): Promise<void>;
}

type Mutable = { -readonly [Key in keyof Subject]: Subject[Key] } & { readonly number: number };

export class Telling implements Stage {
  readonly node: FullNode;
  readonly feeRates: FeeRates;
  readonly #story: Story;
  readonly #scene: Scene;
  readonly #features: ReadonlySet<Feature>;
  readonly #random: Random;
  /** By the number of the arrival. */
  readonly #subjects = new Map<number, Mutable>();
  readonly #turns: Subject[][] = [];
  readonly #shortcomings = new Set<string>();
  #blocks = 0;
  #beforeLastBlock: Tip | undefined;

  constructor(story: Story, scene: Scene, { features, feeRates }: Common) {
    this.node = scene.server.full as FullNode;
    this.feeRates = feeRates;
    this.#story = story;
    this.#scene = scene;
    this.#features = features;
    this.#random = randomStream(scene.stretch.seed, 'blocks');
  }

  /** Whole sentences. */
  get shortcomings(): string[] {
    const { stretch, deliveries } = this.#scene;
    // What follows a comma or a bracket differs from one transaction to the next.
    const reasons = [...deliveries.refusals].map((reason) => printable(reason.replace(/\s*[,(].*/s, '')));
    const refusals = reasons.map(
      (reason) => `Own transactions were refused (${reason}) in the story ${stretch.conditions.story}.`,
    );
    return [...this.#shortcomings, ...refusals];
  }

  /** Makes the transactions of the stretch. */
  async begin(arrivals: readonly Arrival[]): Promise<void> {
    const { server, peers } = this.#scene;
    if (this.#story.needs === 'wallet')
      await this.node.openWallet(arrivals.filter(({ role }) => role === 'watched').length);
    for (const [number, { role, origin }] of arrivals.entries()) {
      if (role !== 'watched') {
        peers.transactions.set(number, server.transaction());
        continue;
      }
      const family = this.#story.make?.(this) ?? { tx: this.pay() };
      this.#subjects.set(number, { ...family, number, isOwn: origin === 'own', comes: origin !== 'absent' });
      peers.transactions.set(number, family.tx, family.relative);
    }
  }

  async past(): Promise<void> {
    await this.#story.past?.(this, [...this.#subjects.values()]);
  }

  /** The watched arrivals of one tick. */
  async turn(numbers: readonly number[]): Promise<void> {
    const story = this.#story;
    const subjects = numbers.map((number) => this.#subjects.get(number) as Subject);
    for (const subject of story.moment ? [] : subjects.filter(({ comes }) => comes))
      await (story.arrive ? story.arrive(this, subject) : this.give(subject.isOwn, subject.tx));
    this.#turns.push(subjects);
    await story.turn?.(this, this.#turns, this.#turns.flat().length === this.#subjects.size);
  }

  has(feature: Feature): boolean {
    return this.#features.has(feature);
  }

  pay(terms: Partial<Terms> = {}, coin?: Coin): Payment {
    return this.node.pay({ feeRate: this.feeRates.usual, ...terms }, coin);
  }

  async give(isOwn: boolean, ...txs: Transaction[]): Promise<void> {
    const { deliveries } = this.#scene;
    // A node looks for a package only once it has the child as an orphan.
    if (!isOwn) return deliveries.spread(txs.toReversed());
    if (txs.length > 1 && this.has('packages')) return deliveries.sent(await this.node.submitPackage(txs));
    for (const tx of txs) await deliveries.sent(await this.node.submit(tx));
  }

  async giveByWallet(subject: Subject, which: keyof Family, feeRate: number, replaced?: Transaction): Promise<void> {
    if (!subject.isOwn) return this.give(false, subject[which] as Transaction);
    const sent = await this.node.sendFromWallet(subject[which] as Transaction, feeRate, replaced);
    const { number, tx, relative } = Object.assign(subject as Mutable, { [which]: sent.txs[0] });
    this.#scene.peers.transactions.set(number, tx, relative);
    await this.#scene.deliveries.sent(sent);
  }

  mine(txs: readonly Transaction[] = []): Promise<void> {
    this.#beforeLastBlock = this.node.tip;
    return this.#extend(this.node.tip, [txs]);
  }

  reorganise(): Promise<void> {
    return this.#extend(this.#beforeLastBlock as Tip, [[], []]);
  }

  restart(): Promise<void> {
    return this.#scene.peers.awayDuring(() => this.node.restart());
  }

  twoHoursPass(): Promise<void> {
    return this.#scene.twoHoursPass();
  }

  admit(shortcoming: string): void {
    this.#shortcomings.add(shortcoming);
  }

  async #extend(from: Tip, blocks: readonly (readonly Transaction[])[]): Promise<void> {
    const { server, peers, deliveries } = this.#scene;
    const link = await peers.honest(deliveries.type);
    let tip = from;
    for (const txs of blocks) {
      const block = mineOn(tip, txs, this.#random);
      const opening = this.#blocks++ % 2 ? [offerOfCompactBlocks(false), ...compactBlock(block)] : [headersOf(block)];
      // The whole block also brings what a compact one left the node lacking.
      link.send([...opening, wholeBlock(block)]);
      tip = block;
    }
    await server.catchUp();
    await this.node.followChain();
    if (this.node.tip.hash !== tip.hash) this.admit("The build did not take a peer's block.");
  }
}
