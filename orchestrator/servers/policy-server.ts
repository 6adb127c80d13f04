import { Connection } from '../../node/core/connection.js';
import { CALL, type Clock, type Task } from '../../node/core/environment.js';
import { type LoneEnvironment, RelayNode, type StartPolicy } from '../../node/core/relay-node.js';
import { type Random, randomStream } from '../../node/random/random.js';
import { TimerHeap } from '../../node/time/timer-heap.js';
import { toNanosecond } from '../../node/time/timer-queue.js';
import { TimerWork } from '../../node/time/timer-work.js';
import type { LinkHandler } from '../../node/transports/transport.js';
import { introduction } from '../../node/wire/handshake.js';
import { commandOf, type Link, type Message, type Transaction } from '../../node/wire/messages.js';
import { PRIVATE_LINK_LIFETIME_MS } from '../../node/wire/private-offer.js';
import { PrivateSender } from '../../node/wire/private-sender.js';
import { buildTransaction } from '../../node/wire/transaction.js';
import type { PolicyDescription } from '../experiment/setup.js';
import { shortIdsBetween } from '../experiment/short-ids.js';
import type { LinkType, Server, StartOptions } from './server.js';

/** A policy sees only a txid, so all transactions share these bytes, which are dear to build. */
const { raw: RAW } = buildTransaction(randomStream(0));

const TWINS = 0.2;

/** The server's end of a link. */
interface End {
  receive(message: Message): void;
  left(): void;
}

/** Earshot's own node under a policy, alone, on links in memory. */
export class PolicyServer implements Server, Clock {
  readonly linkTypes: readonly LinkType[];
  readonly shortcomings = [];
  onPrivateLink: Server['onPrivateLink'] = () => ({ receive() {}, closed() {} });
  readonly #node: RelayNode;
  readonly #options: StartOptions;
  readonly #description: PolicyDescription;
  readonly #random: Random;
  readonly #txids: Random;
  readonly #timers = new TimerHeap();
  readonly #work = new TimerWork();
  /** What its peers have done, which it deals with only once its present call is over. */
  readonly #inbox: (() => void)[] = [];
  readonly #shortIds = new WeakMap<Link, (txid: string) => number>();
  #start: (() => void) | undefined;
  readonly #txid = Buffer.alloc(32);
  #made = 0;
  #nowMs = 0;
  #links = 0;

  constructor(policy: StartPolicy, description: PolicyDescription, options: StartOptions) {
    this.linkTypes = description.reconciles ? ['inbound', 'outbound', 'reconciling'] : ['inbound', 'outbound'];
    this.#options = options;
    this.#description = description;
    this.#random = randomStream(options.seed, 'links');
    this.#txids = randomStream(options.seed, 'transactions');
    const environment: LoneEnvironment = {
      clock: this,
      onReceipt() {},
      shortIdsOn: (_node, slot) => this.#shortIds.get(this.#node.links[slot] as Link),
      dialPrivately: (_node, transaction, onEnd) =>
        description.needsAddresses && this.#dialPrivately(transaction, onEnd),
    };
    this.#node = new RelayNode(environment, this.#random);
    // In a run a policy starts with its first peers connected, so here it starts when its clock first moves.
    this.#start = () => this.#node.start(policy, true, randomStream(options.seed, 'relay'));
  }

  now(): number {
    return this.#nowMs;
  }

  schedule<Subject>(dueMs: number, task: Task<Subject>, subject: Subject, slot: number): void {
    this.#timers.push(Math.max(this.#nowMs, toNanosecond(dueMs)), this.#work.hold(task as Task, subject), slot);
  }

  transaction(): Transaction {
    // Some txids differ from the one before only in the middle, which shows a policy that takes its draws from a txid.
    const [bytes, isTwin] = [this.#txid, this.#made++ > 0 && this.#txids.chance(TWINS)];
    for (let at = isTwin ? 16 : 0; at < (isTwin ? 20 : 32); at += 4)
      bytes.writeUInt32BE(this.#txids.integer(2 ** 32), at);
    return { txid: bytes.toString('hex'), raw: RAW };
  }

  async connect(type: LinkType, peer: LinkHandler): Promise<Link> {
    const [number, inbound] = [this.#links++, type === 'inbound'];
    const { reconciles } = this.#description;
    const mayReconcile = reconciles === 'all-links' || (reconciles && (inbound || type === 'reconciling'));
    return this.#link(
      () => peer,
      (link) => {
        const connection = new Connection(
          this.#node,
          link,
          inbound,
          introduction(this.#random, this.#nowMs / 1000),
          this.#random,
        );
        return {
          receive: (message) => {
            if (mayReconcile && !connection.ready && commandOf(message) === 'sendtxrcncl')
              this.#shortIds.set(link, shortIdsBetween(this.#options.seed, -1, number));
            connection.receive(message);
          },
          left: () => connection.setPresent(false),
        };
      },
    );
  }

  async submit(transaction: Transaction): Promise<void> {
    this.#inbox.push(() => this.#node.broadcast(transaction));
    this.#runUntil(this.#nowMs);
  }

  async catchUp(): Promise<void> {
    this.#runUntil(this.#nowMs);
  }

  settle(): Promise<void> {
    return this.catchUp();
  }

  async advanceTo(timeMs: number): Promise<void> {
    this.#runUntil(this.#nowMs);
    this.#start?.();
    this.#start = undefined;
    if (this.#options.jumps) this.#nowMs = timeMs;
    this.#runUntil(timeMs);
    this.#nowMs = timeMs;
  }

  async clear(): Promise<void> {}

  stop(): void {
    this.#node.stop();
  }

  #runUntil(timeMs: number): void {
    const [timers, work] = [this.#timers, this.#work];
    for (;;) {
      while (this.#inbox.length > 0) for (const deed of this.#inbox.splice(0)) deed();
      if (timers.size === 0 || timers.firstDueMs > timeMs) return;
      const { firstCell: cell, firstSlot: slot, firstDueMs } = timers;
      const [task, subject] = [work.taskIn(cell), work.subjectIn(cell)];
      timers.pop();
      work.release(cell);
      this.#nowMs = Math.max(this.#nowMs, firstDueMs);
      task.fire(subject, slot);
    }
  }

  /** Joins a peer to an end of the server's, and returns the peer's way to the server. */
  #link(peerOn: (link: Link) => LinkHandler, endOn: (link: Link) => End): Link {
    let [isOpen, hasLeft] = [true, false];
    const leave = (): void => {
      hasLeft = true;
      end.left();
    };
    const close = (): void => {
      if (isOpen) this.#inbox.push(leave);
      isOpen = false;
    };
    const toServer: Link = {
      send: (message) => void (isOpen && this.#inbox.push(() => hasLeft || end.receive(message))),
      close,
    };
    const peer = peerOn(toServer);
    const end = endOn({
      send: (message) => void (isOpen && peer.receive(message)),
      close(reason) {
        if (isOpen) peer.closed(reason);
        close();
      },
    });
    return toServer;
  }

  #dialPrivately(transaction: Transaction, onEnd: (isConfirmed: boolean) => void): true {
    this.#link(this.onPrivateLink, (link) => {
      const sender = new PrivateSender(link, transaction, this.#random, onEnd);
      this.schedule(this.#nowMs + PRIVATE_LINK_LIFETIME_MS, CALL, () => link.close('its time is up'), 0);
      return { receive: (message) => sender.deliver(message), left: () => sender.disconnect() };
    });
    return true;
  }
}
