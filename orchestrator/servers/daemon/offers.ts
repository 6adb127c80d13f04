import { PROTOCOL_VERSION, SERVICES } from '../../../node/wire/handshake.js';
import type { Link, Message, VersionMessage } from '../../../node/wire/messages.js';

/** What a build says of itself in its `version`. */
export type Identity = Pick<VersionMessage, 'protocol' | 'services'>;

/** What a daemon says so soon after its handshake, and about no transaction, is answered as an offer too. */
const OFFERS_WITHIN_MS = 1000;
/**
 * Core's own upkeep, which offers no way of relay. `sendtxrcncl` does, but a peer that declines it is flooded, and so
 * hears sooner than one that reconciles.
 */
export const UPKEEP = /^(addr|addrv2|getaddr|headers|getheaders|sendheaders|sendcmpct|feefilter|alert|sendtxrcncl)$/;

/** Makes the adversary offer a daemon whatever that offers, as an honest peer of the same build would. */
export class Offers {
  readonly #identity: Identity;
  /** The way to the daemon. */
  readonly #daemon: Pick<Link, 'send'>;
  readonly #answered = new Set<string>();
  /** The adversary's, until the daemon has made the offers that must come before one. */
  #verack: Message | undefined;
  #untilMs = Number.POSITIVE_INFINITY;

  constructor(identity: Identity, daemon: Pick<Link, 'send'>) {
    this.#identity = identity;
    this.#daemon = daemon;
  }

  fromAdversary(message: Message, nowMs: number): void {
    if (message.command === 'verack' && !Number.isFinite(this.#untilMs)) this.#verack = message;
    else this.#daemon.send(message.command === 'version' ? this.#asOwnKind(message) : message);
    if (message.command === 'verack' && !this.#verack) this.#untilMs = nowMs + OFFERS_WITHIN_MS;
  }

  /** Answers an offer. Returns true for the upkeep that opens every link, which is no evidence. It must name no transaction. */
  fromDaemon(message: Message, nowMs: number): boolean {
    if (message.command === 'verack') {
      this.#untilMs = nowMs + OFFERS_WITHIN_MS;
      if (this.#verack) this.#daemon.send(this.#verack);
    }
    if (message.command !== 'unknown' || nowMs > this.#untilMs) return false;
    if (UPKEEP.test(message.name)) return true;
    // A message of BIP 434 may come several times, each with another feature.
    const key = `${message.name} ${Buffer.from(message.payload).toString('hex')}`;
    if (this.#answered.has(key) || this.#answered.size > 50) return false;
    this.#answered.add(key);
    this.#daemon.send(message);
    return false;
  }

  /** What the adversary chose itself stays. */
  #asOwnKind(version: VersionMessage): VersionMessage {
    const { protocol, services } = this.#identity;
    return {
      ...version,
      ...(version.protocol === PROTOCOL_VERSION && { protocol }),
      ...(version.services === SERVICES && { services }),
    };
  }
}
