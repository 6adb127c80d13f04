import type { TcpLink } from '../../../node/transports/tcp.js';
import type { LinkHandler } from '../../../node/transports/transport.js';
import { encode } from '../../../node/wire/codec.js';
import type { Link, Message } from '../../../node/wire/messages.js';
import { showingOfChain } from './chain.js';

/** That of Earshot's own pings, whose pongs go no further. */
const NONCE = 0xea25_407e_0000_0000n;
const PING = encode({ command: 'ping', nonce: NONCE });

/** What a link needs of its daemon. */
export interface LinkOwner {
  /** The hash of its last block. */
  readonly tip: string;
  /** The time at its start. */
  readonly startSeconds: number;
  /** An awaited answer has come on this link, or it has closed. */
  answered(link: PingedLink): void;
}

/**
 * A peer's link to a daemon whose clock stands still. Messages are held until a `ping`. The daemon takes a link's
 * messages in order, so its pong shows that it has dealt with them, and follows all that it sent before.
 */
export class PingedLink implements Link, LinkHandler {
  isOpen = true;
  readonly #stream: TcpLink;
  readonly #peer: LinkHandler;
  readonly #owner: LinkOwner;
  #unsent: Buffer[] = [];
  #pongsDue = 0;
  #awaitsVerack = false;
  #sentVerack = false;

  constructor(stream: TcpLink, peer: LinkHandler, owner: LinkOwner) {
    this.#stream = stream;
    this.#peer = peer;
    this.#owner = owner;
    stream.attach(this);
  }

  get hasUnsent(): boolean {
    return this.#unsent.length > 0;
  }

  get isAwaited(): boolean {
    return this.isOpen && (this.#pongsDue > 0 || this.#awaitsVerack);
  }

  /** A `version` gives its time in seconds since the daemon's start. */
  send(message: Message): void {
    if (message.command === 'verack') this.#sentVerack = true;
    if (message.command !== 'version') return void this.#unsent.push(encode(message));
    this.#awaitsVerack = true;
    this.#unsent.push(encode({ ...message, unixSeconds: message.unixSeconds + BigInt(this.#owner.startSeconds) }));
  }

  /** A daemon ignores pings during a handshake, where its `verack` stands in for the pong. */
  ping(times = 1): void {
    for (let sent = 0; this.#sentVerack && sent < times; sent++, this.#pongsDue++) this.#unsent.push(PING);
    if (this.hasUnsent) this.#stream.write(Buffer.concat(this.#unsent));
    this.#unsent = [];
  }

  close(reason: string): void {
    this.isOpen = false;
    this.#stream.close(reason);
  }

  receive(message: Message): void {
    if (message.command === 'pong' && message.nonce === NONCE) {
      this.#pongsDue--;
      this.#owner.answered(this);
      return;
    }
    if (message.command === 'ping') this.send({ command: 'pong', nonce: message.nonce });
    if (message.command === 'unknown' && message.name === 'getheaders') this.send(showingOfChain(this.#owner.tip));
    this.#peer.receive(message);
    if (message.command !== 'verack') return;
    this.#awaitsVerack = false;
    this.#owner.answered(this);
  }

  closed(reason: string): void {
    if (this.isOpen) this.#peer.closed(reason);
    this.isOpen = false;
    this.#owner.answered(this);
  }
}
