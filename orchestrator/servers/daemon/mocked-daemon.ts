import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import { type Random, randomStream } from '../../../node/random/random.js';
import { acceptOnLoopback, dialLoopback, LOOPBACK, type TcpLink } from '../../../node/transports/tcp.js';
import type { LinkHandler } from '../../../node/transports/transport.js';
import { introduction } from '../../../node/wire/handshake.js';
import type { Link, Transaction } from '../../../node/wire/messages.js';
import type { DaemonProgram } from '../../experiment/experiment.js';
import { messageOf } from '../../support/errors.js';
import { printable } from '../../support/wording.js';
import { type LinkType, type Server, ServerFailure, type StartOptions } from '../server.js';
import { type Chain, coinOf, feeFor, mineChain, mineMempool, spendCoin } from './chain.js';
import { FullNode, SYNC } from './full-node.js';
import { dial, type OutboundType, outboundTypesOf } from './outbound.js';
import { type LinkOwner, PingedLink } from './pinged-link.js';
import { PrivateLinks } from './private-links.js';
import { DaemonProcess } from './process.js';
import { type Call, RPC_NO_SUCH_METHOD, RpcError } from './rpc.js';

const MOST_LINKS = 200;
/** One `mockscheduler` takes an hour at most, and Core 0.21 aborts on a full one. */
const SCHEDULER_JUMP_SECONDS = 3599;
/** A daemon handles one message of each peer in a pass. The third pong thus follows a whole pass that began after the first ping. */
const PINGS_FOR_A_PASS = 3;
/** A daemon notices a new or a dropped socket only when another wakes it, or after 50 ms. */
const WAKE_EVERY_MS = 2;
const STALL_MS = 20_000;
/** A longer gap between two looks at the clock means that this process was stopped, and not the daemon. */
const LONGEST_GAP_MS = 100;
/** A daemon's sockets close before its death is known. */
const DEATH_NEWS_MS = 500;
/** Without the first, a jump of 20 minutes would time links out. No wallet is loaded until a story makes one. */
const DEFAULTS = ['peertimeout=999999999', 'persistmempool=1', 'disablewallet=0', 'keypool=1', 'unsafesqlitesync=1'];
/** A mempool must have room for forty of the largest families, which each version bounds by one of these options. */
const SMALL_MEMPOOL = ['maxmempool=1', 'limitclustersize=25', 'limitdescendantsize=25'];
const LOAD_POLL_MS = 5;

/** An unmodified build of Bitcoin Core, alone, whose clocks are moved by `setmocktime` and `mockscheduler`. */
export class MockedDaemon implements Server, LinkOwner {
  linkTypes: readonly LinkType[] = [];
  readonly shortcomings: string[] = [];
  onPrivateLink: Server['onPrivateLink'] = () => ({ receive() {}, closed() {} });
  readonly startSeconds = Math.floor(Date.now() / 1000);
  readonly full: FullNode;
  #process: DaemonProcess;
  readonly #privateLinks: PrivateLinks | undefined;
  readonly #random: Random;
  readonly #links = new Set<PingedLink>();
  readonly #awaited = new Set<PingedLink>();
  /** Earshot's own link, which takes no announcements. */
  #control: PingedLink | undefined;
  #chain!: Chain;
  #outbound: OutboundType = 'outbound';
  #movesScheduler = true;
  #coinsSpent = 0;
  #nowMs = 0;
  #allAnswered = (): void => {};
  #fail: ((failure: ServerFailure) => void) | undefined;
  #silentMs = 0;
  #isRestarting = false;
  #isStopped = false;

  static async start(program: DaemonProgram, options: StartOptions): Promise<MockedDaemon> {
    // The conf's own lines come first, and win.
    const conf = [
      ...program.conf,
      ...DEFAULTS,
      ...(options.offersBloom ? ['peerbloomfilters=1'] : []),
      ...(options.hasSmallMempool ? SMALL_MEMPOOL : []),
    ];
    const privateLinks = program.broadcastsPrivately ? await PrivateLinks.listen() : undefined;
    const process = await DaemonProcess.start({ ...program, conf }, MOST_LINKS, privateLinks?.port).catch((error) => {
      privateLinks?.close();
      throw new ServerFailure(messageOf(error));
    });
    const daemon = new MockedDaemon(process, options.seed, privateLinks);
    try {
      await daemon.#prepare(options.transactions);
      return daemon;
    } catch (error) {
      daemon.stop();
      throw error;
    }
  }

  private constructor(process: DaemonProcess, seed: string, privateLinks?: PrivateLinks) {
    this.#process = process;
    this.#privateLinks = privateLinks;
    this.#random = randomStream(seed, 'transactions');
    this.full = new FullNode({
      random: this.#random,
      nowSeconds: () => this.startSeconds + this.#nowMs / 1000,
      nextCoin: () => coinOf(this.#chain, this.#coinsSpent++),
      ask: (task, work) => this.#watched(task, () => work(this.#process.rpc)),
      restart: () => this.#restart(),
    });
    this.#failWith(process);
  }

  get tip(): string {
    return this.full.tip.hash;
  }

  now(): number {
    return this.#nowMs;
  }

  transaction(): Transaction {
    return spendCoin(this.#chain, this.#coinsSpent++, this.#random);
  }

  async connect(type: LinkType, peer: LinkHandler): Promise<Link> {
    // A link that has just closed keeps its slot until the daemon has noticed.
    const stream = await this.#watched('open a link', () =>
      this.#open(type).catch(async () => {
        await this.#privateLinks?.openAll(this);
        await this.pass();
        return this.#open(type);
      }),
    );
    const link = new PingedLink(stream, peer, this);
    if (link.isOpen) this.#links.add(link);
    return link;
  }

  async submit({ raw }: Transaction): Promise<void> {
    await this.#watched('send a transaction', () => this.#process.rpc.sendTransaction(raw));
    this.#privateLinks?.stir();
  }

  async catchUp(): Promise<void> {
    const busy = [...this.#links].filter((link) => link.hasUnsent);
    if (busy.length > 0) await this.#watched('answer its peers', () => this.#ping(busy));
  }

  async settle(): Promise<void> {
    await this.catchUp();
    await this.#watched('answer its peers', async () => {
      await this.pass();
      // This one wakes the thread that closes sockets. Loopback keeps order, so all else has come by its pong.
      await this.#ping([await this.#controlLink()]);
      await setImmediate();
    });
  }

  async advanceTo(timeMs: number, awaitsDial = false): Promise<void> {
    await this.catchUp();
    const mayRetry = timeMs - this.#nowMs >= 60_000;
    const calls: Call[] = [];
    for (let left = (timeMs - this.#nowMs) / 1000; this.#movesScheduler && left > 0; left -= SCHEDULER_JUMP_SECONDS)
      calls.push(['mockscheduler', Math.min(left, SCHEDULER_JUMP_SECONDS)], SYNC);
    this.#nowMs = timeMs;
    // The scheduler goes first, so that what it queues is in the flushes that then fall due.
    calls.push(['setmocktime', this.startSeconds + timeMs / 1000]);
    await this.#watched('move its clock', async () => {
      await this.#process.rpc.callAll(calls);
      await this.pass();
      if (mayRetry) this.#privateLinks?.stir();
      await this.#privateLinks?.openNext(this, awaitsDial);
    });
  }

  async pass(): Promise<void> {
    await this.#ping([await this.#controlLink()], PINGS_FOR_A_PASS);
  }

  async clear(): Promise<void> {
    await this.full.closeWallet();
    await this.#watched('mine a block', () => mineMempool(this.#process.rpc));
    await this.full.followChain();
  }

  stop(): void {
    this.#isStopped = true;
    for (const link of [...this.#links, this.#control]) link?.close('the daemon is stopped');
    this.#privateLinks?.close();
    this.#process.stop();
  }

  answered(link: PingedLink): void {
    if (!link.isOpen) this.#links.delete(link);
    if (!this.#awaited.has(link)) return;
    this.#silentMs = 0;
    if (!link.isAwaited && this.#awaited.delete(link) && this.#awaited.size === 0) this.#allAnswered();
  }

  async #prepare(coins: number): Promise<void> {
    const { rpc } = this.#process;
    await this.#watched('set its clock with setmocktime', () => rpc.call('setmocktime', this.startSeconds));
    await this.#watched('move its scheduler', () =>
      rpc.callAll([['mockscheduler', 1], SYNC]).catch((error: unknown) => {
        if (!(error instanceof RpcError && error.code === RPC_NO_SUCH_METHOD)) throw error;
        this.#movesScheduler = false;
        this.shortcomings.push("The build cannot move its scheduler, so the scheduler's tasks were not met.");
      }),
    );
    const types = await this.#watched('list its types of link', () => outboundTypesOf(rpc));
    const hasOrdinary = types.includes('outbound');
    this.#outbound = hasOrdinary ? 'outbound' : 'manual';
    this.linkTypes = hasOrdinary ? ['inbound', ...types] : ['inbound', 'outbound'];
    if (!hasOrdinary) this.shortcomings.push('The build lacks addconnection, so each link that it dialled was manual.');
    await this.#watched('mine a chain with generatetodescriptor and generateblock', async () => {
      this.#chain = { ...(await mineChain(rpc, coins)), fee: await feeFor(rpc) };
    });
    await this.full.survey();
    await this.#watched('learn addresses', async () => this.#privateLinks?.giveAddresses(rpc));
  }

  #failWith(process: DaemonProcess): void {
    process.death.then((cause) => this.#isRestarting || this.#fail?.(new ServerFailure(cause)));
  }

  /** Its peers must have left. */
  async #restart(): Promise<void> {
    this.#control?.close('the daemon restarts');
    await this.#watched('restart', async () => {
      this.#isRestarting = true;
      this.#process = await this.#process
        .restart([`-mocktime=${this.startSeconds + this.#nowMs / 1000}`])
        .catch((error: unknown) => {
          throw new ServerFailure(`was asked to restart, and then ${messageOf(error)}`);
        });
      this.#isRestarting = false;
      // It may have been given up as stalled.
      if (this.#isStopped) return this.#process.stop();
      this.#failWith(this.#process);
      while (!(await this.#process.rpc.call<{ loaded: boolean }>('getmempoolinfo')).loaded) await sleep(LOAD_POLL_MS);
    });
  }

  #open(type: LinkType): Promise<TcpLink> {
    const { rpc, ports } = this.#process;
    if (type === 'inbound') return dialLoopback(this.#random.pick(ports.p2p) as number);
    return acceptOnLoopback((port) => dial(type === 'outbound' ? this.#outbound : type, `${LOOPBACK}:${port}`, rpc));
  }

  /** It is opened again if the daemon has hung up on it. */
  async #controlLink(): Promise<PingedLink> {
    if (this.#control?.isOpen) return this.#control;
    const link = new PingedLink(await this.#open('inbound'), { receive() {}, closed() {} }, this);
    link.send({ ...introduction(this.#random, this.#nowMs / 1000), services: 0n, relay: false });
    link.send({ command: 'verack' });
    await this.#ping([link]);
    if (!link.isOpen) throw new ServerFailure('hangs up on a new peer that only pings.');
    this.#control = link;
    return link;
  }

  #ping(links: readonly PingedLink[], times = 1): Promise<void> {
    for (const link of links) {
      link.ping(times);
      if (link.isAwaited) this.#awaited.add(link);
    }
    return this.#awaited.size === 0 ? Promise.resolve() : new Promise((resolve) => (this.#allAnswered = resolve));
  }

  /** Fails if the daemon dies, refuses, or is silent for too long. `task` follows "asked to". */
  #watched<Result>(task: string, work: () => Promise<Result>): Promise<Result> {
    let lookedMs = performance.now();
    this.#silentMs = 0;
    const watch = setInterval(() => {
      this.#silentMs += Math.min(LONGEST_GAP_MS, performance.now() - lookedMs);
      lookedMs = performance.now();
      if (this.#awaited.size > 0 && this.#control?.isAwaited === false) this.#control.ping();
      if (this.#silentMs > STALL_MS)
        this.#fail?.(new ServerFailure(`stalled for ${STALL_MS / 1000} s when it was asked to ${task}.`));
    }, WAKE_EVERY_MS);
    return new Promise<Result>((resolve, reject) => {
      this.#fail = reject;
      work().then(resolve, async (error: unknown) => {
        const cause =
          error instanceof RpcError || this.#isRestarting
            ? undefined
            : await Promise.race([this.#process.death, sleep(DEATH_NEWS_MS)]);
        const refusal = `was asked to ${task}, and failed: ${printable(messageOf(error))}`;
        reject(!cause && error instanceof ServerFailure ? error : new ServerFailure(cause ?? refusal));
      });
    }).finally(() => clearInterval(watch));
  }
}
