// How transactions reach the server: from its user, or from an honest peer.
import type { Transaction } from '../../../node/wire/messages.js';
import type { Sent } from '../../servers/daemon/full-node.js';
import { type LinkType, type Server, ServerFailure } from '../../servers/server.js';
import type { Conditions } from './grammar.js';
import type { Peers } from './peers.js';
import { actOf } from './speech.js';
import { EARLY_TICKS, REFERENCES } from './timetable.js';

export class Deliveries {
  /** The types of link that the node has in this stretch. An honest peer holds one of each. */
  readonly types: readonly ('outbound' | 'inbound')[];
  /** Why the server did not take own transactions. */
  readonly refusals = new Set<string>();
  readonly #server: Server;
  readonly #peers: Peers;
  readonly #way: Conditions['delivery'];
  /** A private broadcast leaves a transaction out of the mempool, so own ones come from a peer too. */
  readonly #ownComeBack: boolean;
  readonly #delayMs: number;
  /** Those that have been broadcast, and are yet to come. */
  readonly #underWay: { readonly dueMs: number; readonly txs: readonly Transaction[]; readonly number: number }[] = [];

  constructor(
    server: Server,
    peers: Peers,
    { company, delivery, broadcast }: Conditions,
    setting: { readonly hasPrivateLinks: boolean; readonly tickMs: number },
  ) {
    this.#ownComeBack = setting.hasPrivateLinks;
    this.#delayMs = broadcast === 'early' ? EARLY_TICKS * setting.tickMs : 0;
    this.#server = server;
    this.#peers = peers;
    this.#way = delivery;
    this.types = (['outbound', 'inbound'] as const).filter(
      (type) => !company.endsWith('-only') || company.startsWith(type),
    );
  }

  /** The type of link on which relayed transactions come. */
  get type(): LinkType {
    return this.types.at(this.#way === 'outbound' ? 0 : -1) as LinkType;
  }

  /** Follows the sending of any own transactions. A peer sends those that were refused, so that they fare as relayed ones do. */
  async sent({ txs, refusal }: Sent, number = 0): Promise<void> {
    if (refusal !== undefined) this.refusals.add(refusal);
    if (refusal !== undefined || this.#ownComeBack) await this.spread(txs, { number });
  }

  /** They have been broadcast, by this node or another, and come from a peer at once or after the stretch's delay. */
  async spread(txs: readonly Transaction[], { number = 0, moreFollow = false } = {}): Promise<void> {
    if (this.#delayMs === 0) return this.relay(txs, { number, moreFollow });
    this.#underWay.push({ dueMs: this.#server.now() + this.#delayMs, txs, number });
  }

  async bringDue(): Promise<void> {
    // A sum of times need not be exact.
    while (this.#underWay[0]?.dueMs < this.#server.now() + 1e-3) {
      const [{ txs, number }] = this.#underWay.splice(0, 1);
      await this.relay(txs, { number });
    }
  }

  /** `number` picks among the peers that send stems. Unless more follow, it resolves once the node has dealt with them. */
  async relay(txs: readonly Transaction[], { number = 0, isPushed = false, moreFollow = false } = {}): Promise<void> {
    const [way, { type }] = [isPushed ? 'pushed' : this.#way, this];
    // A node may send each peer's stems another way.
    const link = await this.#peers.honest(type, way === 'stem' && type === 'inbound' ? number % REFERENCES : 0);
    if (way === 'outbound' || way === 'inbound') await this.announce(txs, type);
    for (const tx of txs) link.send(way === 'stem' ? this.#peers.vocabulary.stem(tx) : [{ command: 'tx', tx }]);
    if (moreFollow && way !== 'stem') return;
    await this.#server.catchUp();
    if (!link.isOpen) throw new ServerFailure(`hung up on an ordinary ${type} peer that sent it a transaction.`);
  }

  async announce(txs: readonly Transaction[], type = this.types.at(-1) as LinkType): Promise<void> {
    const { honestHabit, vocabulary } = this.#peers;
    if (txs.length > 0)
      (await this.#peers.honest(type)).send(actOf({ ...honestHabit, act: 'announce' }, txs, vocabulary));
  }
}
