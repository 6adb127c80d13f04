import pLimit from 'p-limit';
import { CALL } from '../../../../node/core/environment.js';
import { randomStream } from '../../../../node/random/random.js';
import { socketProblem } from '../../../../node/transports/transport.js';
import type { Message } from '../../../../node/wire/messages.js';
import { HANG_UP } from '../../../../supernode/content.js';
import { SUPERNODE, VIA_STEM } from '../../../../supernode/observation.js';
import { isUnasked, RunningSupernode, type SupernodeLinks } from '../../../../supernode/running.js';
import { Supernode, type SupernodeEvents, SupernodeLink } from '../../../../supernode/supernode.js';
import { BaseRole, DIAL_WIDTH, dialFailure, type RoleTransaction } from './base-role.js';
import type { Dialling, LinkCount, Opening, Poll, PollReply, Role, Start } from './protocol.js';
import { linkPath, SHORT } from './protocol.js';
import type { Usage } from './usage.js';

const HUNG_UP: Message = { command: 'unknown', name: HANG_UP, payload: Uint8Array.of() };

/** One shard of the supernode. All of a server's links end in the same shard. It is never told a source. */
export class SupernodeRole extends BaseRole implements Role {
  #supernode!: Supernode;
  #nonces = randomStream(0);
  /** Per server, what gives the url of a link. */
  readonly #urls = new Map<number, (number: number) => string>();
  /** By server and number. */
  readonly #shortLinks = new Map<string, { link: SupernodeLink; openedMs: number }>();
  /** Only one that does more than listen. */
  #running: RunningSupernode | undefined;

  readonly #events: SupernodeEvents = {
    heard: (link, message) => this.#heard(link, message),
    lost: (link, reason) => this.#lost(link, reason),
  };

  /** What sockets do for the supernode. */
  readonly #links: SupernodeLinks = {
    clock: this.clock,
    open: (server, number, holdMs, introduction, ready) => {
      const link = new SupernodeLink(server, number, this.#events, introduction, holdMs > 0);
      const openedMs = this.clock.now();
      link.onReady = ready;
      this.#shortLinks.set(`${server}/${number}`, { link, openedMs });
      if (holdMs > 0) this.clock.schedule(openedMs + holdMs, CALL, () => link.release(), 0);
      link
        .dial(this.transport, this.#urls.get(server)?.(SHORT) as string, this.#nonces)
        .catch((error) => this.linkLost(`a short one did not open: ${socketProblem(error)}`));
    },
    send: (server, number, message) =>
      (this.#supernode.links.get(server)?.[number] ?? this.#shortLinks.get(`${server}/${number}`)?.link)?.send(message),
    close: (server, number) => {
      this.#shortLinks.get(`${server}/${number}`)?.link.hangUp();
      this.#shortLinks.delete(`${server}/${number}`);
    },
  };

  async open({ seed }: Opening): Promise<string> {
    this.#nonces = randomStream(seed, 'supernode');
    this.#supernode = new Supernode(this.transport, this.#nonces, this.#events);
    return '';
  }

  async dial({ urls, key, links, furtherLinks }: Dialling): Promise<null> {
    // The behaviour of the last run knows the links as they were.
    this.#running = undefined;
    for (const { link } of this.#shortLinks.values()) this.#links.close(link.server, link.number);
    this.clock.dropTimers();
    await pLimit(DIAL_WIDTH)
      .map(links, ([count, server, host]) => {
        const urlOf = (number: number): string => urls[host] + linkPath(key, server, SUPERNODE, number);
        this.#urls.set(server, urlOf);
        return this.#supernode.connect(server, urlOf, count, furtherLinks);
      })
      .catch(dialFailure);
    return null;
  }

  count(): LinkCount {
    return { peers: 0, supernode: this.#supernode.readyLinks };
  }

  override start(start: Start): Usage {
    const usage = super.start(start);
    const { targets, allowance, seed } = start.adversary;
    this.postponed?.push(() => {
      this.#running = targets && new RunningSupernode(this.terms, targets, allowance, this.#links);
      this.#running?.start(randomStream(seed, 'adversary', targets?.[0]?.server ?? 0));
    });
    return usage;
  }

  override poll(poll: Poll): PollReply {
    const reply = super.poll(poll);
    const { known = [], overheard = [] } = poll;
    const txidsOf = (txs: readonly number[]): string[] =>
      txs.flatMap((tx) => this.transactions.numbered(tx)?.txid ?? []);
    for (const { node, spy, command, via, data, txs } of overheard) {
      const bytes = data === undefined ? undefined : new Uint8Array(Buffer.from(data, 'hex'));
      const message = { command, txids: txidsOf(txs), stem: via === VIA_STEM, data: bytes };
      if (txs.length === 0 || message.txids.length > 0) this.#running?.heardAtSpy(message, spy, node);
    }
    for (let at = 0; at < known.length; at += 2) {
      const learn = (): void => {
        const entry = this.transactions.numbered(known[at]);
        if (entry) this.#running?.learn(entry.txid, entry.transaction);
      };
      this.clock.schedule(known[at + 1], CALL, learn, 0);
    }
    return reply;
  }

  override fire(entry: RoleTransaction): void {
    super.fire(entry);
    this.#running?.end(entry.txid);
  }

  /** A hang-up is evidence like any message. A server may drop a short link, as it may any stranger. */
  #lost(link: SupernodeLink, reason: string): void {
    const { server, number, introduction, greeted } = link;
    const isShort = this.#shortLinks.has(`${server}/${number}`);
    if (!isShort && !(greeted && this.adversary?.meetsHangUps)) return void this.linkLost(reason);
    this.#tapFrom(link, HUNG_UP, []);
    if (!isShort) {
      this.#supernode
        .dial(server, number, this.#urls.get(server)?.(number) as string, introduction)
        .catch(() => this.linkLost(reason));
    }
    this.#running?.hungUp(server, number);
  }

  #tapFrom(link: SupernodeLink, message: Message, txids: string[]): void {
    const { server, number } = link;
    const short = this.#shortLinks.size > 0 ? this.#shortLinks.get(`${server}/${number}`) : undefined;
    const linkAgeMs = short && this.clock.now() - short.openedMs;
    this.tap(link, { node: server, spy: SUPERNODE, link: number, linkAgeMs }, message, txids);
  }

  #heard(link: SupernodeLink, message: Message): void {
    const { server, number } = link;
    const { transactions } = this;
    if (message.command === 'notfound' && !this.adversary?.hearsRefusals) return;
    const txids = transactions.txidsIn(message);
    const isShort = this.#shortLinks.size > 0 && this.#shortLinks.has(`${server}/${number}`);
    for (const txid of isShort || !isUnasked(message) ? [] : txids) {
      const entry = transactions.change(txid);
      if (entry) entry.balance--;
    }
    this.#tapFrom(link, message, txids);
    this.#running?.heard(
      server,
      number,
      message,
      txids.filter((txid) => transactions.get(txid)),
    );
  }
}
