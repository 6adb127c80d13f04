import { requestFor } from '../wire/messages.js';
import type { Environment, Task } from './environment.js';
import { lengthened } from './lengthened.js';
import { Neighbour, NO_SLOT, type PeerTable } from './peer-table.js';
import { PolicyError, type Relay } from './policy.js';
import { Flag, State, TxEntry } from './tx-entry.js';
import type { TxStore } from './tx-store.js';

const DEFAULT_TIMEOUT_MS = 60_000;
/** A peer that stalls many requests cannot make the node look through its transactions more often than this. */
const SWEEP_GAP_MS = 100;

/**
 * Fetches announced transactions. At most one request per transaction is outstanding, and nobody is asked twice.
 * A timeout, a `notfound` or a disconnection moves on to the next announcer.
 */
export class Downloads implements Task<TxEntry> {
  readonly #world: Environment;
  readonly #peers: PeerTable;
  readonly #txStore: TxStore;
  readonly #hooks: readonly (Relay | undefined)[];
  /**
   * Per node, the number of its sweep timer, or 0. One timer watches all of a node's deadlines, since nearly every
   * request is answered long before its own would fire.
   */
  #sweeps = new Int32Array(0);
  #sweepsArmed = 0;

  /** `hooks` is per node. */
  constructor(world: Environment, peers: PeerTable, txStore: TxStore, hooks: readonly (Relay | undefined)[]) {
    this.#world = world;
    this.#peers = peers;
    this.#txStore = txStore;
    this.#hooks = hooks;
  }

  /** For the next node, or for one that stops. */
  reset(node: number): void {
    this.#sweeps = lengthened(this.#sweeps, node + 1);
    this.#sweeps[node] = 0;
  }

  announced(entry: TxEntry, slot: number): void {
    const node = TxEntry.nodeOf(entry);
    const peer = this.#peers.peerIn(node, slot) as Neighbour;
    const delayMs = this.#hooks[node]?.requestDelayMs?.(peer) ?? 0;
    if (delayMs === 0 && entry.requestedFrom === NO_SLOT) {
      this.#request(entry, slot);
      return;
    }
    const readyMs = this.#world.clock.now() + checkedDelay(delayMs, 'requestDelayMs');
    if (entry.waiting) entry.waiting.push({ peer, readyMs });
    else entry.waiting = [{ peer, readyMs }];
    if (delayMs > 0) this.#world.clock.schedule(readyMs, this, entry, 0);
  }

  /** The peer that has this slot, or had it until now, will not deliver. */
  failed(entry: TxEntry, slot: number): void {
    if (entry.requestedFrom === slot) entry.requestedFrom = NO_SLOT;
    entry.waiting = entry.waiting?.filter(
      ({ peer }) => Neighbour.slotOf(peer) !== slot && Neighbour.slotOf(peer) !== NO_SLOT,
    );
    this.#askNext(entry);
  }

  /** An announcer's wait is over. */
  fire(entry: TxEntry): void {
    this.#askNext(entry);
  }

  #askNext(entry: TxEntry): void {
    if (entry.state === State.Mempool || entry.state === State.Forgotten || entry.requestedFrom !== NO_SLOT) return;
    if (!entry.waiting?.length) {
      if (entry.state === State.Wanted) this.#txStore.giveUp(entry);
      // It must ask again for one that it holds as a stem too, or a second announcement would show that it does.
      else entry.keepFlags(this.#peers.slotsOf(TxEntry.nodeOf(entry)), ~Flag.Tracked);
      return;
    }
    // Clocks round to the nanosecond, so a timer may fire a hair before the time that it was set for.
    const nowMs = this.#world.clock.now() + 1e-6;
    const ready = entry.waiting.filter(({ readyMs }) => readyMs <= nowMs).map(({ peer }) => peer);
    if (ready.length === 0) return;
    const chosen = (this.#hooks[TxEntry.nodeOf(entry)]?.chooseAnnouncer?.(ready) ?? ready[0]) as Neighbour;
    if (!ready.includes(chosen))
      throw new PolicyError('chooseAnnouncer must return one of the peers that it is given.');
    entry.waiting = entry.waiting.filter(({ peer }) => peer !== chosen);
    this.#request(entry, Neighbour.slotOf(chosen));
  }

  #request(entry: TxEntry, slot: number): void {
    const node = TxEntry.nodeOf(entry);
    const timeoutMs = checkedDelay(this.#hooks[node]?.requestTimeoutMs ?? DEFAULT_TIMEOUT_MS, 'requestTimeoutMs');
    entry.requestedFrom = slot;
    entry.requestDeadlineMs = this.#world.clock.now() + timeoutMs;
    this.#armSweep(node, entry.requestDeadlineMs);
    this.#world.send(node, slot, requestFor(entry.txid));
  }

  #armSweep(node: number, dueMs: number): void {
    if (this.#sweeps[node] !== 0) return;
    this.#sweeps[node] = this.#sweepsArmed = (this.#sweepsArmed % 2 ** 30) + 1;
    this.#world.clock.schedule(dueMs, this.#sweeper, this.#sweepsArmed, node);
  }

  readonly #sweeper: Task<number> = {
    fire: (sweep, node) => {
      if (sweep !== this.#sweeps[node]) return;
      const nowMs = this.#world.clock.now() + 1e-6;
      let nextMs = Number.POSITIVE_INFINITY;
      for (const entry of this.#txStore.all(node)) {
        if (entry.requestedFrom === NO_SLOT) continue;
        if (entry.requestDeadlineMs <= nowMs) this.failed(entry, entry.requestedFrom);
        if (entry.requestedFrom !== NO_SLOT) nextMs = Math.min(nextMs, entry.requestDeadlineMs);
      }
      this.reset(node);
      if (Number.isFinite(nextMs)) this.#armSweep(node, Math.max(nextMs, nowMs + SWEEP_GAP_MS));
    },
  };
}

export function checkedDelay(delayMs: number, where: string): number {
  if (typeof delayMs === 'number' && delayMs >= 0 && delayMs < Number.POSITIVE_INFINITY) return delayMs;
  throw new PolicyError(`${where} needs a delay of 0 or more milliseconds, but got ${String(delayMs)}.`);
}
