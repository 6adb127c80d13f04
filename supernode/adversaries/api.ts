// What an adversary's file gets from `import … from 'earshot'`. The built-in adversaries use nothing else.
import type { Params, ValuesOf } from '../../node/core/params.js';
import type { Random } from '../../node/random/random.js';
import type { Graph } from '../../topologies/graph.js';

export { param } from '../../node/core/params.js';

/** What a link says in its handshake, where that differs from what an honest node says. */
export interface Introduction {
  /** False asks for no announcements. This is all that a policy's node reads. */
  readonly relay?: boolean;
  readonly protocol?: number;
  readonly services?: number;
  readonly userAgent?: string;
  readonly startHeight?: number;
  /** How far the time in its `version` is ahead. */
  readonly aheadSeconds?: number;
  /** False leaves out `wtxidrelay`, so that a daemon and the link name transactions by txid. */
  readonly wtxids?: boolean;
  /** Further messages before its `verack`, each with the bytes of its payload. */
  readonly offers?: readonly { readonly command: string; readonly payload: readonly number[] }[];
}

/** What an adversary has and knows. It is stored with a run, whose record then opens without the adversary's code. */
export interface Means {
  /** It keeps `theta` links to each of this share of the servers, by default all. */
  readonly supernode?: { readonly theta: number; readonly servers?: number };
  /** Beside those it keeps one link to each of these servers for each entry, with that handshake. */
  readonly furtherLinks?: readonly Introduction[];
  /** The most links that it has opened during the run, to one server at a time. */
  readonly shortLinks?: number;
  /**
   * It has nodes: each server with chance `p`, drawn anew for each transaction, and those that `plan` takes or adds.
   * With `fixed` it has only the latter, and `p` is their rough share. With `drop` they may hold messages back.
   */
  readonly spies?: { readonly p: number; readonly fixed?: boolean; readonly drop?: boolean };
  /** It gets no messages, but learns which nodes hold a transaction at this time. */
  readonly snapshotAtMs?: number;
  /** Whether it knows when each transaction was sent. The default is true. */
  readonly knowsStart?: boolean;
  /** The share of the graph's links that it knows. The default is all. */
  readonly knownLinks?: number;
  /** It has each transaction from the start, as a payee may. */
  readonly knowsTxids?: boolean;
  /** It gets one more link to each server that reconciles, on which it may ask for sketches. */
  readonly reconciles?: boolean;
  /** It is told of every `notfound`, and the record keeps them. That takes far more time and space. */
  readonly hearsRefusals?: boolean;
  /** A transaction is kept this long after its last message, so that the adversary can still ask for it. */
  readonly patienceMs?: number;
  /** Tells estimators that it asks the silent servers this often, from its first sighting or from the start. */
  readonly probes?: { readonly everyMs: number; readonly fromStart: boolean };
  /** For the page: a few words, a line on its strength, and a sentence on how it works. */
  readonly words?: { readonly short: string; readonly strength: string; readonly method: string };
}

/** The network before a run. A node is a number. */
export interface Network {
  /** As the adversary knows it, without what it adds. */
  readonly graph: Graph;
  /** The nodes that accept connections. */
  readonly servers: readonly number[];
  readonly random: Random;
  /** Makes a server the adversary's for the whole run. */
  take(server: number): void;
  /** Returns the number of a new server of the adversary's, which has no links yet. */
  addServer(): number;
  /** How many links this node dials. */
  outboundLinks(node: number): number;
  /** One of the node's outbound links, drawn at random, goes to this added server instead. False if none can. */
  divert(node: number, server: number): boolean;
  /** Sets how many links the supernode keeps to this server. */
  link(server: number, count: number): void;
}

/** A message that reached the adversary. */
export interface Heard {
  readonly command: string;
  /** The transactions that it names or holds, in its order. */
  readonly txids: readonly string[];
  /** It offers or holds a stem. */
  readonly stem: boolean;
  /** A policy's own bytes. */
  readonly data: Uint8Array | undefined;
}

/**
 * `txids` are for `inv`, `getdata` and `notfound`. One txid is for `tx`, and with `data` for `dandeliontx`, `proxytx`
 * and a policy's own command. `payload` goes as it is.
 */
export type Content = Partial<Omit<Heard, 'command'>> & { readonly payload?: Uint8Array };

export interface Sender {
  send(command: string, content?: Content): void;
}

/** A link of the supernode. What is sent during its handshake waits for the end of that. */
export interface Link extends Sender {
  readonly server: number;
  /** Counts the supernode's links to that server, from 0. */
  readonly number: number;
  readonly reconciles: boolean;
  /** Only for a link that `open` gave. What is still on its way is lost. */
  close(): void;
}

/** All that an adversary can do during a run. Times are milliseconds of policy time. */
export interface Port {
  /** Those that it can open links to. */
  readonly servers: readonly number[];
  /** The θ links to each server, which last for the whole run. */
  readonly links: readonly Link[];
  /** Those of `furtherLinks` in its means, which last too. A server's stand together, in that order. */
  readonly furtherLinks: readonly Link[];
  readonly random: Random;
  now(): number;
  after(delayMs: number, callback: () => void): void;
  /** The transaction itself, if it had that from the start or a server has sent it to the supernode. */
  bytesOf(txid: string): Uint8Array | undefined;
  /** Opens a short link, and holds its `verack` back for `holdMs`. A server that is full or away never answers. */
  open(server: number, holdMs?: number, introduction?: Introduction): Link;
}

/** How an adversary reacts. No hook is needed. */
export interface Behaviour {
  /** It has learnt of a transaction: from the first message that names it, or at its start with `knowsTxids`. */
  onTransaction?(txid: string): void;
  onMessage?(message: Heard, link: Link): void;
  /** A daemon has closed the link. One that lasts is dialled again. */
  onHangUp?(link: Link): void;
  /** `from` is absent for a private link. */
  onSpyMessage?(message: Heard, spy: number, from: number | undefined): void;
  /** The run has done with a transaction that the adversary knew of. */
  onEnd?(txid: string): void;
}

/** One of the adversary's nodes, and one transaction. */
export interface Spy {
  readonly node: number;
  readonly txid: string;
  readonly random: Random;
}

/** Whether a spy's node is shown a message, and so acts on it as an honest one would. */
export type PassesOn = (message: Heard, peer: Sender) => boolean;

export interface Adversary<P extends Params = Params> {
  readonly name: string;
  readonly params?: P;
  /** `theta` is the value of `--theta`. Throw an error for settings that do not go together. */
  means(params: ValuesOf<P>, theta: number): Means;
  /** Before the run: which nodes it takes, which servers it adds, and where its links differ from θ. */
  plan?(network: Network, params: ValuesOf<P>): void;
  /** For a supernode that does more than listen. Keep its state in this function's variables. */
  start?(port: Port, params: ValuesOf<P>): Behaviour;
  /** Called when a transaction first reaches one of its nodes. Return nothing for a node that relays honestly. */
  startSpy?(spy: Spy, params: ValuesOf<P>): PassesOn | undefined;
}

/** Returns its argument, with the types of the parameters filled in. */
export function defineAdversary<P extends Params = Record<never, never>>(adversary: Adversary<P>): Adversary<P> {
  return adversary;
}
