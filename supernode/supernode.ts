import type { Random } from '../node/random/random.js';
import type { LinkHandler, Transport, TransportLink } from '../node/transports/transport.js';
import { Handshake, introduction } from '../node/wire/handshake.js';
import type { Link, Message } from '../node/wire/messages.js';

export interface SupernodeEvents {
  /** Anything but the handshake and pings. */
  heard(link: SupernodeLink, message: Message): void;
  /** A link closed, and not because the supernode hung up. */
  lost(link: SupernodeLink, reason: string): void;
}

/** One link to a server. It shakes hands and answers pings by itself. */
export class SupernodeLink implements LinkHandler {
  readonly server: number;
  readonly number: number;
  /** The server has finished its side of the handshake. */
  greeted = false;
  /** Called when both sides have. */
  onReady: (() => void) | undefined;
  readonly #events: SupernodeEvents;
  #socket: TransportLink | undefined;
  #handshake: Handshake | undefined;
  #verack: 'held' | 'due' | 'free' | 'sent';
  #hungUp = false;

  /** With `held`, its `verack` waits for `release`. */
  constructor(server: number, number: number, events: SupernodeEvents, held = false) {
    this.server = server;
    this.number = number;
    this.#events = events;
    this.#verack = held ? 'held' : 'free';
  }

  async dial(transport: Transport, url: string, random: Random): Promise<void> {
    await transport.dial(url, (socket) => {
      this.#socket = socket;
      socket.attach(this);
      if (this.#hungUp) return this.hangUp();
      const link: Link = { send: (message) => this.#sendInHandshake(message), close: (reason) => socket.close(reason) };
      this.#handshake = new Handshake(link, false, introduction(random, Date.now() / 1000));
    });
  }

  release(): void {
    const due = this.#verack === 'due';
    this.#verack = 'free';
    if (due) this.#sendInHandshake({ command: 'verack' });
  }

  send(message: Message): void {
    if (!this.#hungUp) this.#socket?.send(message);
  }

  hangUp(): void {
    this.#hungUp = true;
    this.#socket?.close('hung up');
  }

  receive(message: Message): void {
    if (!this.greeted) {
      this.greeted = this.#handshake?.receive(message) === true;
      if (this.greeted && this.#verack === 'sent') this.onReady?.();
    } else if (message.command === 'ping') this.send({ command: 'pong', nonce: message.nonce });
    else this.#events.heard(this, message);
  }

  closed(reason: string): void {
    if (!this.#hungUp) this.#events.lost(this, reason);
  }

  #sendInHandshake(message: Message): void {
    if (message.command === 'verack') this.#verack = this.#verack === 'held' ? 'due' : 'sent';
    if (this.#verack !== 'due') this.send(message);
    if (this.#verack === 'sent' && this.greeted && !this.#hungUp) this.onReady?.();
  }
}

/** The lasting links of the supernode's process, or of one shard of it. It connects like any peer. */
export class Supernode {
  /** Per server, by their numbers. */
  readonly links = new Map<number, SupernodeLink[]>();
  readonly #transport: Transport;
  readonly #random: Random;
  readonly #events: SupernodeEvents;

  constructor(transport: Transport, random: Random, events: SupernodeEvents) {
    this.#transport = transport;
    this.#random = random;
    this.#events = events;
  }

  get readyLinks(): number {
    return [...this.links.values()].flat().filter(({ greeted }) => greeted).length;
  }

  /** Opens or closes links until there are `count` to this server. */
  async connect(server: number, urlOf: (number: number) => string, count: number): Promise<void> {
    const links = this.links.get(server) ?? [];
    this.links.set(server, links);
    for (const link of links.splice(count)) link.hangUp();
    while (links.length < count) {
      const link = new SupernodeLink(server, links.length, this.#events);
      links.push(link);
      await link.dial(this.#transport, urlOf(link.number), this.#random);
    }
  }
}
