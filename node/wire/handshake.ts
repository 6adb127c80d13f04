import type { Random } from '../random/random.js';
import type { Link, Message, VersionMessage } from './messages.js';

export const PROTOCOL_VERSION = 70016;
export const OLDEST_PROTOCOL_VERSION = 31800;
const NODE_NETWORK = 1n;
const NODE_WITNESS = 8n;
export const SERVICES = NODE_NETWORK | NODE_WITNESS;
export const USER_AGENT = '/Earshot/';

/** A nonzero nonce. */
export function drawNonce(random: Random): bigint {
  return (BigInt(random.integer(2 ** 32)) << 32n) | BigInt(random.integer(2 ** 32)) | 1n;
}

/** Servers and the supernode introduce themselves alike, so that neither can be told from the other. */
export function introduction(random: Random, unixSeconds: number): VersionMessage {
  return {
    command: 'version',
    protocol: PROTOCOL_VERSION,
    services: SERVICES,
    unixSeconds: BigInt(Math.floor(unixSeconds)),
    nonce: drawNonce(random),
    userAgent: USER_AGENT,
    startHeight: 0,
    relay: true,
  };
}

/** One side of the exchange of `version` and `verack`. The dialler speaks first. */
export class Handshake {
  /** The peer's introduction, once it has come. */
  theirs: VersionMessage | undefined;
  readonly #link: Link;
  readonly #inbound: boolean;
  readonly #ours: VersionMessage;

  constructor(link: Link, inbound: boolean, ours: VersionMessage) {
    this.#link = link;
    this.#inbound = inbound;
    this.#ours = ours;
    if (!inbound) link.send(ours);
  }

  /** Returns true when this message completes the handshake. Whatever does not belong to it is ignored. */
  receive(message: Message): boolean {
    if (this.theirs) return message.command === 'verack';
    if (message.command !== 'version') return false;
    if (message.protocol < OLDEST_PROTOCOL_VERSION) this.#link.close(`the obsolete protocol ${message.protocol}`);
    else if (this.#inbound && message.nonce === this.#ours.nonce) this.#link.close('a connection to itself');
    else {
      this.theirs = message;
      if (this.#inbound) this.#link.send(this.#ours);
      this.#link.send({ command: 'verack' });
    }
    return false;
  }
}
