import type { LinkHandler, SocketLink, Transport } from '../node/host/socket-link.js';
import { dial } from '../node/host/sockets.js';
import type { Random } from '../node/random.js';
import { Handshake, introduction } from '../node/wire/handshake.js';
import type { Message } from '../node/wire/messages.js';

export interface ListenerEvents {
  /** A server sent a message that names transactions. */
  heard(server: number, message: Message): void;
  /** A link closed, and not because `connect` asked for fewer. */
  lost(server: number, reason: string): void;
}

/** One of the θ links to a server. After its handshake it sends nothing but answers to pings. */
class Ear implements LinkHandler {
  readonly link: SocketLink;
  handshake: Handshake | undefined;
  hungUp = false;
  readonly #server: number;
  readonly #events: ListenerEvents;

  constructor(link: SocketLink, server: number, events: ListenerEvents, random: Random) {
    this.link = link;
    this.#server = server;
    this.#events = events;
    link.attach(this);
    this.handshake = new Handshake(link, false, introduction(random, Date.now() / 1000));
  }

  receive(message: Message): void {
    if (this.handshake) {
      if (this.handshake.receive(message)) this.handshake = undefined;
    } else if (message.command === 'ping') this.link.send({ command: 'pong', nonce: message.nonce });
    else if ('items' in message || 'tx' in message) this.#events.heard(this.#server, message);
  }

  closed(reason: string): void {
    if (!this.hungUp) this.#events.lost(this.#server, reason);
  }
}

/** The eavesdropper, or one shard of it. It connects like any peer, and only listens. */
export class Listener {
  readonly #transport: Transport;
  readonly #random: Random;
  readonly #events: ListenerEvents;
  readonly #ears = new Map<number, Ear[]>();

  constructor(transport: Transport, random: Random, events: ListenerEvents) {
    this.#transport = transport;
    this.#random = random;
    this.#events = events;
  }

  get readyLinks(): number {
    let count = 0;
    for (const ears of this.#ears.values()) for (const ear of ears) if (!ear.handshake) count++;
    return count;
  }

  /** Opens or closes links until there are `count` to this server. */
  async connect(server: number, url: string, count: number): Promise<void> {
    const ears = this.#ears.get(server) ?? [];
    this.#ears.set(server, ears);
    for (const ear of ears.splice(count)) {
      ear.hungUp = true;
      ear.link.close('hung up');
    }
    while (ears.length < count) {
      await dial(this.#transport, url, (link) => ears.push(new Ear(link, server, this.#events, this.#random)));
    }
  }
}
