import { machineMs } from '../../../../node/time/timeline.js';
import { acceptOnLoopback, dialLoopback, LOOPBACK, type TcpLink } from '../../../../node/transports/tcp.js';
import { type LinkHandler, socketProblem } from '../../../../node/transports/transport.js';
import type { Link, Message, Transaction } from '../../../../node/wire/messages.js';
import { MSG_TX, onlyAbout, revealsHolder } from '../../../../node/wire/messages.js';
import { NOBODY } from '../../../experiment/trial.js';
import { messageOf } from '../../../support/errors.js';
import { printable, quoted } from '../../../support/wording.js';
import { type Chain, loadChain, mineChain } from '../daemons/chain.js';
import { DaemonProcess } from '../daemons/process.js';
import { RPC_NOT_FOUND, RpcError } from '../daemons/rpc.js';
import { Translator } from '../daemons/translator.js';
import type { BaseRole } from './base-role.js';
import { type HostedLink, HostedServer, type LinkEnd } from './hosted-server.js';
import type { DaemonOpening, RelaySetup } from './protocol.js';
import type { Usage } from './usage.js';

const CHECK_GAP_MS = 1000;
/** A daemon that is this silent about a transaction that it was sent is asked whether it took it. */
const SILENCE_MS = 3000;
/** The high bits of Earshot's own pings, whose pongs go no further. */
const PING_MARK = 0xea25_407en << 32n;
const PING_COUNTER = 0xffff_ffffn;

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

/** A real daemon as a server. Each of its links runs through this host, which learns all that it reports from them. */
export class DaemonServer extends HostedServer {
  readonly relay = this;
  readonly process: DaemonProcess;
  readonly ends = new Set<DaemonEnd>();
  /** As of the latest check. */
  usage: Usage = { cpuSeconds: 0, memoryMiB: 0 };
  readonly #name: string;
  readonly #transactions = new Map<string, Progress>();
  #relaysOthers = true;
  #runsToEnd = true;
  #hasShortLinks = false;
  #checks: NodeJS.Timeout | undefined;

  static async start(role: BaseRole, opening: DaemonOpening): Promise<DaemonServer> {
    const name = `the daemon of node ${quoted(opening.label)} (${printable(opening.program.path)})`;
    const process = await DaemonProcess.start(opening.program, opening.links).catch((error: unknown) => {
      throw runError(`could not start ${name}: it ${messageOf(error)}`);
    });
    process.death.then((cause) => role.fail({ name: 'RunError', message: `lost ${name}: it ${cause}` }));
    return new DaemonServer(role, opening.node, name, process);
  }

  private constructor(role: BaseRole, id: number, name: string, process: DaemonProcess) {
    super(role, id);
    this.#name = name;
    this.process = process;
  }

  mine(coins: number): Promise<Chain> {
    return mineChain(this.process.rpc, coins).catch(this.#failed('mine the chain'));
  }

  async load(chain: Chain): Promise<void> {
    const problem = await loadChain(this.process.rpc, chain).catch(this.#failed('load the chain'));
    if (problem) throw runError(`cannot use ${this.#name}: it ${problem}`);
  }

  /** Throws unless the daemon's own list of peers is exactly its links in the graph, with their directions. */
  async checkPeers(): Promise<void> {
    const peers = await this.process.rpc
      .call<{ addr: string; inbound: boolean }[]>('getpeerinfo')
      .catch(this.#failed('list its peers'));
    const word = (inbound: boolean): string => (inbound ? 'inbound' : 'outbound');
    const listed = new Set(peers.map(({ addr, inbound }) => `${word(inbound)} ${addr}`));
    const lasting = [...this.ends].filter(({ lasts }) => lasts);
    const lacking = lasting.filter((end) => !listed.delete(`${word(end.inbound)} ${end.address}`)).length;
    // The adversary's short links come and go while the daemon answers.
    for (const peer of listed) if (this.#hasShortLinks && peer.startsWith(word(true))) listed.delete(peer);
    if (lacking === 0 && listed.size === 0) return;
    const others = listed.size > 0 ? `, and has others (${printable([...listed].slice(0, 3).join(', '))})` : '';
    throw runError(
      `found that ${this.#name} is not on the graph: by getpeerinfo it lacks ${lacking} of its ${lasting.length} links${others}.`,
    );
  }

  connect(link: HostedLink, inbound: boolean): LinkEnd {
    this.#hasShortLinks ||= !link.lasts;
    return new DaemonEnd(this, link, inbound);
  }

  /** A daemon keeps its mempool, so only the host's notes go. */
  stop(): void {
    this.#transactions.clear();
    clearInterval(this.#checks);
  }

  override start(relay: RelaySetup, place: number): void {
    super.start(relay, place);
    this.#relaysOthers = relay.relaysOthers[place];
    this.#runsToEnd = relay.runsToEnd;
    this.usage = this.process.usage() ?? this.usage;
    // The daemons' turns are spread out, so that they do not delay each other.
    const offsetMs = (CHECK_GAP_MS * place) / relay.policies.length;
    this.#checks = setTimeout(() => (this.#checks = setInterval(() => this.#check(), CHECK_GAP_MS)), offsetMs);
  }

  broadcast({ txid, raw }: Transaction): void {
    const progress = this.#progressOf(txid);
    if (!progress) return;
    Object.assign(progress, { state: 'wanted', own: true });
    progress.arrival = { from: NOBODY, wallMs: this.clock.wallMs() };
    this.process.rpc
      .call('sendrawtransaction', Buffer.from(raw).toString('hex'))
      .then(() => this.#admitted(txid, progress), this.#failed('send a transaction'))
      .catch((error) => this.role.fail(error));
  }

  /** Whether the daemon may yet send something about it without hearing more, if it relays as Core does. */
  isBusyWith(txid: string): boolean {
    const progress = this.#transactions.get(txid);
    if (!progress || progress.state === 'idle') return false;
    if (progress.state !== 'mempool') return true;
    if (!progress.own && !this.#relaysOthers) return false;
    for (const end of this.ends)
      if (end.lasts && end.translator.takesAnnouncements && !progress.known.has(end)) return true;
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
    const stem = message.command !== 'tx' && !end.translator.byWtxid;
    if (!stem) progress.known.add(end);
    if (progress.state === 'mempool' || progress.state === 'arriving' || progress.own) return;
    progress.state = stem ? 'stem' : 'arriving';
    if (stem) this.received(message.tx.txid, end.far, true);
    else progress.arrival = { from: end.far, wallMs: this.clock.wallMs() };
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

  /** Nothing for a transaction that is over. */
  #progressOf(txid: string): Progress | undefined {
    const entry = this.role.transactions.get(txid);
    if (!entry) return undefined;
    entry.nodes.add(this.place);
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
    this.received(txid, progress.arrival?.from ?? NOBODY, false, progress.arrival?.wallMs);
  }

  #check(): void {
    this.ends.values().next().value?.ping();
    this.usage = this.process.usage() ?? this.usage;
    for (const [txid, progress] of this.#transactions) {
      if (progress.state !== 'arriving' || this.clock.wallMs() < (progress.arrival?.wallMs ?? 0) + SILENCE_MS) continue;
      const refused = (error: unknown): void => {
        if (!(error instanceof RpcError && error.code === RPC_NOT_FOUND)) this.#failed('read its mempool')(error);
        if (progress.state === 'arriving') progress.state = 'idle';
      };
      this.process.rpc
        .call('getmempoolentry', txid)
        .then(() => this.#admitted(txid, progress), refused)
        .catch((error) => this.role.fail(error));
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

/** The daemon's end of one link: its own TCP stream, which it dials if the graph says so. */
class DaemonEnd implements LinkEnd, LinkHandler {
  readonly inbound: boolean;
  readonly translator: Translator;
  readonly #server: DaemonServer;
  readonly #link: HostedLink;
  #stream: TcpLink | undefined;
  /** For the daemon, until its stream is open. */
  readonly #early: Message[] = [];
  /** When each unanswered ping was sent, oldest first. */
  readonly #pingsMs: number[] = [];
  #pings = 0n;

  constructor(server: DaemonServer, link: HostedLink, inbound: boolean) {
    const { role, process } = server;
    this.inbound = inbound;
    this.#server = server;
    this.#link = link;
    const daemon: Link = {
      send: (message) => (this.#stream ? this.#stream.send(message) : this.#early.push(message)),
      close: (reason) => this.#stream?.close(reason),
    };
    const peer: Link = { send: (message) => this.#pass(message), close: (reason) => link.close(reason) };
    this.translator = new Translator(daemon, peer, {
      wtxidOf: (txid) => role.transactions.get(txid)?.wtxid,
      txidOf: (wtxid) => role.transactions.withWtxid(wtxid)?.txid,
    });
    server.ends.add(this);
    const opening = inbound
      ? dialLoopback(process.ports.p2p)
      : acceptOnLoopback((port) => process.rpc.call('addnode', `${LOOPBACK}:${port}`, 'onetry'));
    opening.then(
      (stream) => this.#opened(stream),
      (error) => role.linkLost(`it did not open to the daemon. ${socketProblem(error)}`),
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

  /** As the daemon lists this peer. */
  get address(): string {
    return `${LOOPBACK}:${this.#stream?.port}`;
  }

  /** From the peer. */
  deliver(message: Message): void {
    this.#server.told(this, message);
    this.translator.fromPeer(message);
  }

  /** From the daemon. */
  receive(message: Message): void {
    if (message.command !== 'pong' || (message.nonce & ~PING_COUNTER) !== PING_MARK)
      this.translator.fromDaemon(message);
    else if (this.#pingsMs.length > 0) this.#server.role.daemonLag.add(machineMs() - (this.#pingsMs.shift() as number));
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
    const hint = this.ready ? '' : '. Check that its conf leaves room for the graph, in maxconnections';
    if (!this.lasts && this.ready) this.#link.close(reason);
    else this.#server.role.linkLost(`a daemon's stream ended: ${reason}${hint}`);
  }

  disconnect(): void {
    this.#server.ends.delete(this);
    this.#stream?.close('the peer left');
  }

  #opened(stream: TcpLink): void {
    this.#stream = stream;
    stream.attach(this);
    if (!this.#server.ends.has(this)) stream.close('the peer left');
    else for (const message of this.#early.splice(0)) stream.send(message);
  }

  #pass(message: Message): void {
    const shown = this.#server.said(this, message);
    if (shown) this.#link.send(shown);
  }
}
