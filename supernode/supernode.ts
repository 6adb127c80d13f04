import type { Random } from '../node/random/random.js';
import type { LinkHandler, Transport, TransportLink } from '../node/transports/transport.js';
import { Handshake, introduction } from '../node/wire/handshake.js';
import type { Message } from '../node/wire/messages.js';

export interface SupernodeEvents {
  /** A server sent a message that names transactions, or a sketch of some. */
  heard(server: number, message: Message): void;
  /** A link closed, and not because `connect` asked for fewer. */
  lost(server: number, reason: string): void;
}

/** One of the θ links to a server. After its handshake it sends nothing but probes and answers to pings. */
class SupernodeLink implements LinkHandler {
  readonly link: TransportLink;
  handshake: Handshake | undefined;
  hungUp = false;
  readonly #server: number;
  readonly #events: SupernodeEvents;

  constructor(link: TransportLink, server: number, events: SupernodeEvents, random: Random) {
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
    else if ('items' in message || 'tx' in message || 'sketch' in message) this.#events.heard(this.#server, message);
  }

  closed(reason: string): void {
    if (!this.hungUp) this.#events.lost(this.#server, reason);
  }
}

/** The eavesdropper's process, or one shard of it. It connects like any peer, and announces nothing. */
export class Supernode {
  readonly #transport: Transport;
  readonly #random: Random;
  readonly #events: SupernodeEvents;
  readonly #links = new Map<number, SupernodeLink[]>();

  constructor(transport: Transport, random: Random, events: SupernodeEvents) {
    this.#transport = transport;
    this.#random = random;
    this.#events = events;
  }

  get readyLinks(): number {
    let count = 0;
    for (const links of this.#links.values()) for (const each of links) if (!each.handshake) count++;
    return count;
  }

  /** Those to which it has a link. */
  get servers(): number[] {
    return [...this.#links].flatMap(([server, links]) => (links.length > 0 ? server : []));
  }

  /** Sends a message on the first link to a server. */
  probe(server: number, message: Message): void {
    this.#links.get(server)?.[0]?.link.send(message);
  }

  /** Opens or closes links until there are `count` to this server. */
  async connect(server: number, url: string, count: number): Promise<void> {
    const links = this.#links.get(server) ?? [];
    this.#links.set(server, links);
    for (const each of links.splice(count)) {
      each.hungUp = true;
      each.link.close('hung up');
    }
    while (links.length < count) {
      await this.#transport.dial(url, (link) =>
        links.push(new SupernodeLink(link, server, this.#events, this.#random)),
      );
    }
  }
}
