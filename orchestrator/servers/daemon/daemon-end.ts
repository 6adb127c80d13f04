import { machineMs } from '../../../node/time/timeline.js';
import { LOOPBACK, type TcpLink } from '../../../node/transports/tcp.js';
import { type LinkHandler, socketProblem } from '../../../node/transports/transport.js';
import { commandOf, type Link, type Message } from '../../../node/wire/messages.js';
import { ANONYMOUS, SUPERNODE } from '../../../supernode/observation.js';
import { showingOfChain } from './chain.js';
import { addCommand, type CommandCounts, type Host, type PeerLink } from './host.js';
import { type Identity, Offers } from './offers.js';
import { Translator } from './translator.js';

/** The high bits of Earshot's own pings, whose pongs go no further. */
const PING_MARK = 0xea25_407en << 32n;
const PING_COUNTER = 0xffff_ffffn;

/** What an end needs of its daemon's server. */
interface Owner {
  readonly host: Host;
  readonly ends: Set<DaemonEnd>;
  readonly identity: Identity;
  /** The hash of the last block. */
  readonly tip: string;
  readonly commands: CommandCounts;
  told(end: DaemonEnd, message: Message): void;
  said(end: DaemonEnd, message: Message): Message | undefined;
}

/** The daemon's end of one link: its own TCP stream. */
export class DaemonEnd implements LinkHandler {
  readonly inbound: boolean;
  readonly translator: Translator;
  readonly #server: Owner;
  readonly #link: PeerLink;
  /** Only on a link of the supernode. */
  readonly #offers: Offers | undefined;
  readonly #offeredSketches = { daemon: false, peer: false };
  #stream: TcpLink | undefined;
  /** For the daemon, until its stream is open. */
  readonly #early: Message[] = [];
  /** When each unanswered ping was sent, oldest first. */
  readonly #pingsMs: number[] = [];
  #pings = 0n;
  #lastCommand = '';

  /** `first` is what has been read from the stream already. */
  constructor(server: Owner, link: PeerLink, inbound: boolean, opening: Promise<TcpLink>, first?: Message) {
    const { host } = server;
    this.inbound = inbound;
    this.#server = server;
    this.#link = link;
    const daemon: Link = {
      send: (message) => (this.#stream ? this.#stream.send(message) : this.#early.push(message)),
      close: (reason) => this.#stream?.close(reason),
    };
    const peer: Link = { send: (message) => this.#pass(message), close: (reason) => link.close(reason) };
    this.translator = new Translator(daemon, peer, host, link.far === SUPERNODE);
    if (link.far === SUPERNODE)
      this.#offers = new Offers(server.identity, { send: (message) => this.translator.fromPeer(message) });
    server.ends.add(this);
    opening.then(
      (stream) => this.#opened(stream, first),
      (error) => host.linkLost(`it did not open to the daemon. ${socketProblem(error)}`),
    );
  }

  get far(): number {
    return this.#link.far;
  }

  get lasts(): boolean {
    return this.#link.lasts;
  }

  get ready(): boolean {
    return this.translator.ready;
  }

  get passesAll(): boolean {
    return this.translator.peerIsDaemon;
  }

  get reconciles(): boolean {
    return this.#offeredSketches.daemon && this.#offeredSketches.peer;
  }

  /** As the daemon lists this peer. */
  get address(): string {
    return `${LOOPBACK}:${this.#stream?.port}`;
  }

  /** From the peer. */
  deliver(message: Message): void {
    this.#lastCommand = commandOf(message);
    this.#offeredSketches.peer ||= this.#lastCommand === 'sendtxrcncl';
    this.#server.told(this, message);
    if (this.#offers) this.#offers.fromAdversary(message, machineMs());
    else this.translator.fromPeer(message);
  }

  /** From the daemon. */
  receive(message: Message, bytes = 0): void {
    const { host, commands, tip } = this.#server;
    if (message.command === 'pong' && (message.nonce & ~PING_COUNTER) === PING_MARK) {
      if (this.#pingsMs.length > 0) host.lagged(machineMs() - (this.#pingsMs.shift() as number));
      return;
    }
    const command = commandOf(message);
    this.#offeredSketches.daemon ||= command === 'sendtxrcncl';
    if (this.far !== SUPERNODE) addCommand(commands, command, 1, bytes);
    // Most of what the supernode is sent are refusals, which it would only discard.
    else if (command === 'notfound' && !host.hearsRefusals) return;
    // Earshot's nodes have no chain.
    if (command === 'getheaders' && !this.inbound && !this.translator.peerIsDaemon) {
      this.#stream?.send(showingOfChain(tip));
    }
    const isUpkeep = this.#offers && !host.namesTransaction(message) && this.#offers.fromDaemon(message, machineMs());
    if (!isUpkeep) this.translator.fromDaemon(message);
  }

  /** A ping waits in the same queue as any message, and no relay rule delays its answer. */
  ping(): void {
    this.#pingsMs.push(machineMs());
    this.#stream?.send({ command: 'ping', nonce: PING_MARK | ++this.#pings });
  }

  setPresent(): void {
    throw new Error('A daemon cannot be taken away from its links.');
  }

  /** The stream has closed. */
  closed(reason: string): void {
    if (!this.#server.ends.has(this)) return;
    const hint = this.ready
      ? `, and the last that the daemon was sent on it is ${this.#lastCommand}`
      : '. Check that its conf leaves room for the graph, in maxconnections';
    // To the supernode a hang-up is evidence.
    if (this.far === ANONYMOUS || (this.far === SUPERNODE && this.ready)) this.#link.close(reason);
    else this.#server.host.linkLost(`a daemon's stream ended: ${reason}${hint}`);
  }

  disconnect(): void {
    this.#server.ends.delete(this);
    this.#stream?.close('the peer left');
  }

  #opened(stream: TcpLink, first: Message | undefined): void {
    this.#stream = stream;
    stream.attach(this);
    if (!this.#server.ends.has(this)) stream.close('the peer left');
    else if (first) this.receive(first);
    else for (const message of this.#early.splice(0)) stream.send(message);
  }

  #pass(message: Message): void {
    const shown = this.#server.said(this, message);
    if (shown) this.#link.send(shown);
  }
}
