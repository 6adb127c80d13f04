import { isDeepStrictEqual } from 'node:util';
import type { Random } from '../node/random/random.js';
import type { LinkHandler, Transport, TransportLink } from '../node/transports/transport.js';
import { Handshake, introduction } from '../node/wire/handshake.js';
import type { Link, Message } from '../node/wire/messages.js';
import type { Introduction } from './adversaries/api.js';
import { offersIn, versionWith } from './introduction.js';

export interface SupernodeEvents {
  /** Anything but pings and what the handshake always has. */
  heard(link: SupernodeLink, message: Message): void;
  /** A link closed, and not because the supernode hung up. */
  lost(link: SupernodeLink, reason: string): void;
}

/** One link to a server. It shakes hands and answers pings by itself. */
export class SupernodeLink implements LinkHandler {
  readonly server: number;
  readonly number: number;
  readonly introduction: Introduction;
  /** The server has finished its side of the handshake. */
  greeted = false;
  /** Called when both sides have. */
  onReady: (() => void) | undefined;
  readonly #events: SupernodeEvents;
  #socket: TransportLink | undefined;
  #handshake: Handshake | undefined;
  #verack: 'held' | 'due' | 'free' | 'sent';
  #hungUp = false;
  /** What was sent before the server had greeted. */
  readonly #early: Message[] = [];

  /** With `held`, its `verack` waits for `release`. */
  constructor(server: number, number: number, events: SupernodeEvents, chosen: Introduction = {}, held = false) {
    this.server = server;
    this.number = number;
    this.introduction = chosen;
    this.#events = events;
    this.#verack = held ? 'held' : 'free';
  }

  async dial(transport: Transport, url: string, random: Random): Promise<void> {
    await transport.dial(url, (socket) => {
      this.#socket = socket;
      socket.attach(this);
      if (this.#hungUp) return this.hangUp();
      const link: Link = { send: (message) => this.#sendInHandshake(message), close: (reason) => socket.close(reason) };
      this.#handshake = new Handshake(
        link,
        false,
        versionWith(introduction(random, Date.now() / 1000), this.introduction),
      );
      for (const offer of offersIn(this.introduction)) this.#write(offer);
    });
  }

  release(): void {
    const due = this.#verack === 'due';
    this.#verack = 'free';
    if (due) this.#sendInHandshake({ command: 'verack' });
  }

  send(message: Message): void {
    if (this.greeted) this.#write(message);
    else this.#early.push(message);
  }

  hangUp(): void {
    this.#hungUp = true;
    this.#socket?.close('hung up');
  }

  receive(message: Message): void {
    if (!this.greeted) {
      this.greeted = this.#handshake?.receive(message) === true;
      if (message.command === 'unknown') this.#events.heard(this, message);
      for (const early of this.greeted ? this.#early.splice(0) : []) this.#write(early);
      if (this.greeted && this.#verack === 'sent') this.onReady?.();
    } else if (message.command === 'ping') this.send({ command: 'pong', nonce: message.nonce });
    else this.#events.heard(this, message);
  }

  closed(reason: string): void {
    if (!this.#hungUp) this.#events.lost(this, reason);
  }

  #write(message: Message): void {
    if (!this.#hungUp) this.#socket?.send(message);
  }

  #sendInHandshake(message: Message): void {
    if (message.command === 'verack') this.#verack = this.#verack === 'held' ? 'due' : 'sent';
    if (this.#verack !== 'due') this.#write(message);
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

  /** Opens or closes links until there are `count` to this server, of which the last have the `further` handshakes. */
  async connect(
    server: number,
    urlOf: (number: number) => string,
    count: number,
    further: readonly Introduction[] = [],
  ): Promise<void> {
    const links = this.links.get(server) ?? [];
    this.links.set(server, links);
    const chosenFor = (number: number): Introduction => further[number - count + further.length] ?? {};
    const stale = links.findIndex((link, number) => !isDeepStrictEqual(link.introduction, chosenFor(number)));
    for (const link of links.splice(Math.min(count, stale < 0 ? count : stale))) link.hangUp();
    while (links.length < count) await this.dial(server, links.length, urlOf(links.length), chosenFor(links.length));
  }

  /** The new link takes the place of any other with its number. */
  dial(server: number, number: number, url: string, chosen: Introduction): Promise<void> {
    const link = new SupernodeLink(server, number, this.#events, chosen);
    (this.links.get(server) as SupernodeLink[])[number] = link;
    return link.dial(this.#transport, url, this.#random);
  }
}
