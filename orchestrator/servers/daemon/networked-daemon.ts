import { type Random, randomStream } from '../../../node/random/random.js';
import { acceptOnLoopback, dialLoopback, LOOPBACK, type TcpLink } from '../../../node/transports/tcp.js';
import type { Message, Transaction } from '../../../node/wire/messages.js';
import { MSG_TX, onlyAbout, revealsHolder } from '../../../node/wire/messages.js';
import { isBlank } from '../../../node/wire/private-offer.js';
import { SUPERNODE } from '../../../supernode/observation.js';
import { NOBODY } from '../../experiment/trial.js';
import { messageOf } from '../../support/errors.js';
import { printable, quoted } from '../../support/wording.js';
import { fillAddressBook } from './address-book.js';
import { type Chain, feeFor, loadChain, mineChain } from './chain.js';
import { DaemonEnd } from './daemon-end.js';
import { addCommand, type CommandCounts, type DaemonOpening, type Host, type PeerLink } from './host.js';
import type { Identity } from './offers.js';
import { CONNECTION_TYPES, dialNearest, type OutboundType } from './outbound.js';
import { DaemonProcess } from './process.js';
import { RPC_NOT_FOUND, RpcError } from './rpc.js';
import { SocksStandIn } from './socks.js';

const CHECK_GAP_MS = 1000;
/** A daemon that is this silent about a transaction that it was sent is asked whether it took it. */
const SILENCE_MS = 3000;
/** A link that reconciles never announces what both ends have, so it is awaited only for a round of the slowest design. */
const RECONCILED_MS = 32_000;

/** Dials a server without saying who dials, and hands the link to `connect`. */
type DialPrivately = (server: number, connect: (link: PeerLink) => DaemonEnd) => void;

/** What a daemon is told as a run begins. */
interface Beginning {
  readonly relaysOthers: boolean;
  /** False when `--until` may stop a transaction early. */
  readonly runsToEnd: boolean;
  /** Those that take private links. */
  readonly servers: readonly number[];
  /** From 0 to 1. A host's daemons are checked in turn, so that they do not delay each other. */
  readonly turn: number;
}

/** What the links show of one transaction in one daemon. */
interface Progress {
  /** `arriving` until the daemon has shown that it took it, and `idle` while nothing is expected of it. */
  state: 'idle' | 'wanted' | 'arriving' | 'stem' | 'mempool';
  own: boolean;
  /** Who first sent it, and when. */
  arrival?: { readonly from: number; readonly wallMs: number };
  /** The links on which it has been announced or sent, either way. */
  readonly known: Set<DaemonEnd>;
}

/** A real daemon as a node of a network, on the wall clock. Its links run through its host, and all that is reported of it is read from them. */
export class NetworkedDaemon {
  readonly host: Host;
  readonly process: DaemonProcess;
  readonly ends = new Set<DaemonEnd>();
  /** As of the latest check. */
  usage = { cpuSeconds: 0, memoryMiB: 0 };
  /** These two are there once it has its chain. */
  identity!: Identity;
  tip!: string;
  commands: CommandCounts = {};
  readonly #node: number;
  readonly #name: string;
  readonly #reconciling: readonly number[];
  readonly #proxy: SocksStandIn | undefined;
  /** Draws the address at which each inbound link comes. */
  readonly #networks: Random;
  readonly #transactions = new Map<string, Progress>();
  #relaysOthers = true;
  #runsToEnd = true;
  #adversaryComesAndGoes = false;
  #checks: NodeJS.Timeout | undefined;

  static async start(host: Host, opening: DaemonOpening, dial: DialPrivately): Promise<NetworkedDaemon> {
    const { program, label, links } = opening;
    const name = `the daemon of node ${quoted(label)} (${printable(program.path)})`;
    const proxy = program.broadcastsPrivately ? await SocksStandIn.listen() : undefined;
    const process = await DaemonProcess.start(program, links, proxy?.port).catch((error: unknown) => {
      throw runError(`could not start ${name}: it ${messageOf(error)}`);
    });
    process.death.then((cause) => host.fail({ name: 'RunError', message: `lost ${name}: it ${cause}` }));
    const daemon = new NetworkedDaemon(host, opening, name, process, proxy);
    if (proxy) proxy.onDial = ({ server, grant }) => daemon.#linkPrivately(grant(), server, dial);
    return daemon;
  }

  private constructor(host: Host, opening: DaemonOpening, name: string, process: DaemonProcess, proxy?: SocksStandIn) {
    this.host = host;
    this.#node = opening.node;
    this.#name = name;
    this.#reconciling = opening.reconciling;
    this.#proxy = proxy;
    this.#networks = randomStream(opening.node, 'networks');
    this.process = process;
  }

  mine(coins: number): Promise<Chain> {
    return mineChain(this.process.rpc, coins).catch(this.#failed('mine the chain'));
  }

  /** Returns a fee that the daemon relays. */
  async load(chain: Chain): Promise<number> {
    const { rpc } = this.process;
    const problem = await loadChain(rpc, chain).catch(this.#failed('load the chain'));
    if (problem) throw runError(`cannot use ${this.#name}: it ${problem}`);
    const [network, tip, fee] = await Promise.all([
      rpc.call<{ protocolversion: number; localservices: string }>('getnetworkinfo'),
      rpc.call<string>('getbestblockhash'),
      feeFor(rpc),
    ]).catch(this.#failed('describe itself'));
    this.identity = { protocol: network.protocolversion, services: BigInt(`0x${network.localservices}`) };
    this.tip = tip;
    return fee;
  }

  /**
   * Throws unless the daemon's own list of peers is exactly its links in the graph, with their directions.
   * Returns how many of those that it dialled it lists under another type than the graph's.
   */
  async checkPeers(): Promise<number> {
    const peers = await this.process.rpc
      .call<{ addr: string; inbound: boolean; connection_type?: string }[]>('getpeerinfo')
      .catch(this.#failed('list its peers'));
    const word = (inbound: boolean): string => (inbound ? 'inbound' : 'outbound');
    const listed = new Set(peers.map(({ addr, inbound }) => `${word(inbound)} ${addr}`));
    const lasting = [...this.ends].filter(
      ({ lasts, far }) => lasts && !(far === SUPERNODE && this.#adversaryComesAndGoes),
    );
    const lacking = lasting.filter((end) => !listed.delete(`${word(end.inbound)} ${end.address}`)).length;
    // The adversary's links may come and go while the daemon answers.
    for (const peer of listed) if (this.#adversaryComesAndGoes && peer.startsWith(word(true))) listed.delete(peer);
    for (const peer of listed) if (this.#proxy && peer.includes('.onion:')) listed.delete(peer);
    const typeOf = ({ address }: DaemonEnd): string | undefined =>
      peers.find(({ addr }) => addr === address)?.connection_type;
    if (lacking === 0 && listed.size === 0)
      return lasting.filter((end) => !end.inbound && typeOf(end) !== CONNECTION_TYPES[this.#typeFor(end.far)]).length;
    const others = listed.size > 0 ? `, and has others (${printable([...listed].slice(0, 3).join(', '))})` : '';
    throw runError(
      `found that ${this.#name} is not on the graph: by getpeerinfo it lacks ${lacking} of its ${lasting.length} links${others}.`,
    );
  }

  connect(link: PeerLink, inbound: boolean): DaemonEnd {
    const { rpc, ports } = this.process;
    const opening = inbound
      ? dialLoopback(this.#networks.pick(ports.p2p) as number)
      : acceptOnLoopback((port) => dialNearest(this.#typeFor(link.far), `${LOOPBACK}:${port}`, rpc));
    const end = new DaemonEnd(this, link, inbound, opening);
    // A lasting link that comes during a run replaces one on which the daemon hung up, and is told nothing older.
    for (const { known } of link.lasts ? this.#transactions.values() : []) known.add(end);
    this.#adversaryComesAndGoes ||= !link.lasts || this.#transactions.size > 0;
    return end;
  }

  moveCommandsTo(counts: CommandCounts): void {
    for (const [command, { messages, bytes }] of Object.entries(this.commands))
      addCommand(counts, command, messages, bytes);
    this.commands = {};
  }

  /** A daemon keeps its mempool, so only the host's notes go. */
  end(): void {
    this.#transactions.clear();
    clearInterval(this.#checks);
  }

  begin({ relaysOthers, runsToEnd, servers, turn }: Beginning): void {
    this.#relaysOthers = relaysOthers;
    this.#runsToEnd = runsToEnd;
    this.commands = {};
    this.usage = this.process.usage() ?? this.usage;
    if (this.#proxy) this.#giveAddresses(this.#proxy, servers);
    const offsetMs = CHECK_GAP_MS * turn;
    this.#checks = setTimeout(() => (this.#checks = setInterval(() => this.#check(), CHECK_GAP_MS)), offsetMs);
  }

  broadcast({ txid, raw }: Transaction): void {
    const progress = this.#progressOf(txid);
    if (!progress) return;
    Object.assign(progress, { state: 'wanted', own: true });
    // Broadcast privately, it enters the sender's mempool only when it comes back.
    if (this.#proxy) this.host.received(txid, NOBODY, true);
    else progress.arrival = { from: NOBODY, wallMs: this.host.wallMs() };
    this.process.rpc
      .sendTransaction(raw)
      .then(() => this.#proxy ?? this.#admitted(txid, progress), this.#failed('send a transaction'))
      .catch((error) => this.host.fail(error));
  }

  /** Whether the daemon may yet send something about it without hearing more, if it relays as Core does. */
  isBusyWith(txid: string): boolean {
    const progress = this.#transactions.get(txid);
    if (!progress || progress.state === 'idle') return false;
    if (progress.state !== 'mempool') return true;
    if (!progress.own && !this.#relaysOthers) return false;
    const isRecent = this.host.wallMs() < (progress.arrival?.wallMs ?? 0) + RECONCILED_MS;
    for (const end of this.ends) {
      if (end.lasts && end.translator.takesAnnouncements && !progress.known.has(end) && (isRecent || !end.reconciles))
        return true;
    }
    return false;
  }

  forget(txid: string): void {
    this.#transactions.delete(txid);
  }

  /** Notes a message on its way to the daemon. */
  told(end: DaemonEnd, message: Message): void {
    if (message.command === 'inv') {
      for (const { type, txid } of message.items) {
        const progress = this.#progressOf(txid);
        if (type === MSG_TX) progress?.known.add(end);
        if (progress?.state === 'idle' && !progress.arrival) progress.state = 'wanted';
      }
    }
    const progress = 'tx' in message ? this.#progressOf(message.tx.txid) : undefined;
    if (!progress || !('tx' in message)) return;
    const stem = message.command !== 'tx' && !end.translator.fluffsStems;
    if (!stem) progress.known.add(end);
    if (progress.state === 'mempool' || progress.state === 'arriving' || (progress.own && !this.#proxy)) return;
    progress.state = stem ? 'stem' : 'arriving';
    if (stem) this.host.received(message.tx.txid, end.far, true);
    else progress.arrival = { from: end.far, wallMs: this.host.wallMs() };
    // A stop could come before the proof, and the receipt would be lost.
    if (!stem && !this.#runsToEnd) this.#admitted(message.tx.txid, progress);
  }

  /** Notes a message from the daemon, and returns what may go on. A node that does not relay shows only its own. */
  said(end: DaemonEnd, message: Message): Message | undefined {
    for (const { type, txid } of message.command === 'inv' ? message.items : []) {
      const progress = type === MSG_TX ? this.#progressOf(txid) : undefined;
      progress?.known.add(end);
      if (progress) this.#admitted(txid, progress);
    }
    if (this.#relaysOthers || !revealsHolder(message)) return message;
    return onlyAbout(message, (txid) => this.#transactions.get(txid)?.own === true);
  }

  #typeFor(far: number): OutboundType {
    return this.#reconciling.includes(far) ? 'reconciling' : 'outbound';
  }

  /** Only once its links are up, since it then begins to dial these addresses by itself. */
  #giveAddresses(proxy: SocksStandIn, servers: readonly number[]): void {
    const others = randomStream(this.#node, 'addresses').shuffled(servers.filter((server) => server !== this.#node));
    fillAddressBook(this.process.rpc, proxy.servers, others)
      .catch(this.#failed('learn addresses'))
      .catch((error) => this.host.fail(error));
  }

  /** The daemon also opens ordinary links through its proxy. Those would change the graph, and are closed. */
  #linkPrivately(stream: TcpLink, server: number, dial: DialPrivately): void {
    const receive = (version: Message): void => {
      if (!isBlank(version)) {
        stream.close('not private');
        return;
      }
      dial(server, (link) => new DaemonEnd(this, link, false, Promise.resolve(stream), version));
    };
    stream.attach({ receive, closed() {} });
  }

  /** Nothing for a transaction that is over. */
  #progressOf(txid: string): Progress | undefined {
    if (!this.host.involve(txid)) return undefined;
    let progress = this.#transactions.get(txid);
    if (!progress) {
      progress = { state: 'idle', own: false, known: new Set() };
      this.#transactions.set(txid, progress);
    }
    return progress;
  }

  #admitted(txid: string, progress: Progress): void {
    if (progress.state === 'mempool') return;
    progress.state = 'mempool';
    this.host.received(txid, progress.arrival?.from ?? NOBODY, false, progress.arrival?.wallMs);
  }

  #check(): void {
    this.ends.values().next().value?.ping();
    this.usage = this.process.usage() ?? this.usage;
    for (const [txid, progress] of this.#transactions) {
      if (progress.state !== 'arriving' || this.host.wallMs() < (progress.arrival?.wallMs ?? 0) + SILENCE_MS) continue;
      const refused = (error: unknown): void => {
        if (!(error instanceof RpcError && error.code === RPC_NOT_FOUND)) this.#failed('read its mempool')(error);
        if (progress.state === 'arriving') progress.state = 'idle';
      };
      this.process.rpc
        .call('getmempoolentry', txid)
        .then(() => this.#admitted(txid, progress), refused)
        .catch((error) => this.host.fail(error));
    }
  }

  /** Unless the daemon itself refused, the cause may be its death, which makes the better message. */
  #failed(task: string): (error: unknown) => never {
    return (error) => {
      const message = `asked ${this.#name} to ${task}, and it failed: ${printable(messageOf(error))}`;
      throw Object.assign(runError(message), { secondary: !(error instanceof RpcError) });
    };
  }
}

function runError(message: string): Error {
  return Object.assign(new Error(message), { name: 'RunError' });
}
