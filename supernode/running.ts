// The supernode's code during a run, the same in every runtime.
import { checkedDelay } from '../node/core/downloads.js';
import { CALL, type Clock } from '../node/core/environment.js';
import { PolicyError } from '../node/core/policy.js';
import type { Random } from '../node/random/random.js';
import type { Message, Transaction } from '../node/wire/messages.js';
import type { Adversary, Behaviour, Content, Heard, Introduction, Link, Port } from './adversaries/api.js';
import { heardOf, messageOf } from './content.js';
import { checkedIntroduction } from './introduction.js';

/** Timers, messages and links in one millisecond. Past them time would stand still. */
const MOST_ACTIONS = { always: 1000, perLinkAndTransaction: 20 };

/** One term of the run's adversary. */
export interface Term {
  readonly adversary: Adversary;
  readonly params: Record<string, unknown>;
}

/** A server that the supernode can reach. */
export interface Target {
  readonly server: number;
  /** With the further links, which come last. */
  readonly lasting: number;
  /** How many more links it would take. */
  readonly room: number;
  /** Its first link reconciles. */
  readonly reconciles: boolean;
}

/** What a runtime does for the supernode. A link is known by its server and its number there. */
export interface SupernodeLinks {
  readonly clock: Clock;
  /** `ready` is called once the handshake is over, unless the link has been closed, and never before this returns. */
  open(server: number, number: number, holdMs: number, introduction: Introduction, ready: () => void): void;
  send(server: number, number: number, message: Message): void;
  close(server: number, number: number): void;
}

/** Whether a message on a lasting link shows that relay goes on. The adversary could ask for answers without end. */
export function isUnasked({ command }: Message): boolean {
  return command !== 'tx' && command !== 'dandeliontx' && command !== 'notfound';
}

/** How many links beyond θ an adversary has to one server. */
export interface Allowance {
  readonly shortLinks: number;
  /** Per term. */
  readonly furtherLinks: readonly number[];
}

const HONEST: Introduction = {};

interface Server extends Target {
  /** By number. */
  readonly links: Map<number, Link>;
  opened: number;
}

/** The supernode's behaviour, behind the port that it sees. It checks every call, since adversaries are users' code. */
export class RunningSupernode {
  readonly #terms: readonly Term[];
  readonly #runtime: SupernodeLinks;
  readonly #mostShortLinks: number;
  readonly #servers = new Map<number, Server>();
  /** Per term. */
  readonly #fixed: Pick<Port, 'servers' | 'links' | 'furtherLinks'>[];
  readonly #lasting: number;
  #behaviours: Behaviour[] = [];
  #known = new Map<string, Transaction | undefined>();
  #actions = 0;
  #countedUntilMs = 0;

  constructor(terms: readonly Term[], targets: readonly Target[], allowance: Allowance, runtime: SupernodeLinks) {
    this.#terms = terms;
    this.#runtime = runtime;
    this.#mostShortLinks = allowance.shortLinks;
    for (const target of targets) {
      const links = Array.from({ length: target.lasting }, (_, number) => this.#lastingLink(target, number));
      this.#servers.set(target.server, { ...target, links: new Map(links.entries()), opened: 0 });
    }
    const byServer = [...this.#servers.values()].map(({ links }) => [...links.values()]);
    /** Both count back from a server's last link. */
    const between = (from: number, to: number): readonly Link[] =>
      Object.freeze(byServer.flatMap((all) => all.slice(-from, Math.max(0, all.length - to))));
    let further = allowance.furtherLinks.reduce((sum, count) => sum + count, 0);
    const shared = { servers: Object.freeze([...this.#servers.keys()]), links: between(Infinity, further) };
    this.#fixed = allowance.furtherLinks.map((count) => {
      further -= count;
      return { ...shared, furtherLinks: count > 0 ? between(further + count, further) : Object.freeze([]) };
    });
    this.#lasting = byServer.flat().length;
  }

  /** Begins afresh. The runtime has closed the short links and dropped the timers. */
  start(random: Random): void {
    const { clock } = this.#runtime;
    for (const server of this.#mostShortLinks > 0 ? this.#servers.values() : []) {
      for (const number of server.links.keys()) if (number >= server.lasting) server.links.delete(number);
      server.opened = 0;
    }
    this.#known = new Map();
    this.#countedUntilMs = 0;
    const port: Omit<Port, 'servers' | 'links' | 'furtherLinks'> = {
      random,
      now: () => clock.now(),
      after: (delayMs, callback) => {
        if (typeof callback !== 'function') throw new PolicyError('A timer needs a function as its second argument.');
        this.#act();
        clock.schedule(clock.now() + checkedDelay(delayMs, 'after'), CALL, callback, 0);
      },
      bytesOf: (txid) => this.#known.get(txid)?.raw.slice(),
      open: (server, holdMs = 0, introduction) =>
        this.#open(
          server,
          checkedDelay(holdMs, 'open'),
          introduction === undefined ? HONEST : checkedIntroduction(introduction),
        ),
    };
    this.#behaviours = this.#terms.flatMap(
      ({ adversary, params }, term) => adversary.start?.({ ...this.#fixed[term], ...port }, params) ?? [],
    );
  }

  /** The adversary knows of a transaction that is under way, perhaps not for the first time. */
  learn(txid: string, transaction?: Transaction): void {
    const isNew = !this.#known.has(txid);
    if (isNew || transaction) this.#known.set(txid, transaction);
    if (isNew) for (const behaviour of this.#behaviours) behaviour.onTransaction?.(txid);
  }

  /** `txids` are those in the message that are under way. */
  heard(server: number, number: number, message: Message, txids: readonly string[]): void {
    const link = this.#servers.get(server)?.links.get(number);
    for (const txid of txids) this.learn(txid, 'tx' in message ? message.tx : undefined);
    for (const behaviour of link ? this.#behaviours : []) behaviour.onMessage?.(heardOf(message, txids), link as Link);
  }

  hungUp(id: number, number: number): void {
    const server = this.#servers.get(id);
    const link = server?.links.get(number);
    if (!server || !link) return;
    if (number >= server.lasting) link.close();
    for (const behaviour of this.#behaviours) behaviour.onHangUp?.(link);
  }

  heardAtSpy(message: Heard, spy: number, from: number): void {
    for (const txid of message.txids) this.learn(txid);
    for (const behaviour of this.#behaviours) behaviour.onSpyMessage?.(message, spy, from < 0 ? undefined : from);
  }

  end(txid: string): void {
    if (this.#known.delete(txid)) for (const behaviour of this.#behaviours) behaviour.onEnd?.(txid);
  }

  #lastingLink({ server, reconciles }: Target, number: number): Link {
    return Object.freeze({
      ...{ server, number, reconciles: reconciles && number === 0 },
      send: (command: string, content?: Content) => {
        const message = this.#checked(command, content);
        if (message) this.#runtime.send(server, number, message);
      },
      close() {
        throw new PolicyError('close is for a link that port.open gave. Those of port.links last for the whole run.');
      },
    });
  }

  #open(id: number, holdMs: number, introduction: Introduction): Link {
    const server = this.#servers.get(id);
    if (!server) throw new PolicyError(`open needs one of port.servers, but got ${String(id)}.`);
    const open = server.links.size - server.lasting;
    if (open >= this.#mostShortLinks) {
      throw new PolicyError(
        `open would make ${open + 1} short links to one server. Close one first, or raise shortLinks in means.`,
      );
    }
    this.#act();
    const number = server.lasting + server.opened++;
    let early: Message[] | undefined = [];
    const link = Object.freeze({
      server: id,
      number,
      reconciles: false,
      send: (command: string, content?: Content) => {
        const message = this.#checked(command, content);
        if (!message) return;
        if (early) early.push(message);
        else if (server.links.has(number)) this.#runtime.send(id, number, message);
      },
      close: () => void (server.links.delete(number) && this.#runtime.close(id, number)),
    });
    server.links.set(number, link);
    if (open >= server.room) return link;
    this.#runtime.open(id, number, holdMs, introduction, () => {
      for (const message of early ?? []) this.#runtime.send(id, number, message);
      early = undefined;
    });
    return link;
  }

  #checked(command: string, content: Content | undefined): Message | undefined {
    this.#act();
    return messageOf(command, content, this.#known);
  }

  #act(): void {
    const nowMs = this.#runtime.clock.now();
    if (nowMs >= this.#countedUntilMs) {
      this.#countedUntilMs = nowMs + 1;
      this.#actions = 0;
    }
    const links = this.#servers.size * (1 + this.#mostShortLinks) + this.#lasting;
    if (++this.#actions <= MOST_ACTIONS.always + MOST_ACTIONS.perLinkAndTransaction * links * (1 + this.#known.size))
      return;
    throw new PolicyError('The adversary acts without end while no time passes. Wait with port.after between rounds.');
  }
}
