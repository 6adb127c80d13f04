import type { Link, ReconciliationMessage } from '../wire/messages.js';
import { BYTES_PER_ELEMENT, capacityFor, differenceFrom, sketchOf } from './sketch.js';

const Q_PRECISION = 2 ** 15 - 1;
/** Core's limits on a set, and on a sketch with its extension. */
const MAX_SET_SIZE = 3000;
const MAX_RECEIVED_CAPACITY = 2 * 8192;
/** Decoding is quadratic, so one link could stall the node. A larger difference than twice this is announced. */
const MAX_CAPACITY = 512;
/** A request is lost if the peer was away, or had not started. */
export const ROUND_TIMEOUT_MS = 60_000;

interface Named {
  readonly txid: string;
}

/** What one end of a reconciling link needs of its node. */
export interface LinkEnd<Tx extends Named> extends Link {
  /** The dialler asks for sketches, and the listener sends them. */
  readonly initiates: boolean;
  shortIdOf(txid: string): number;
  /** Whether the peer has the transaction, or it is gone. */
  knows(tx: Tx): boolean;
  /** A round showed that the peer has it. */
  learnt(tx: Tx): void;
  /** Sends an `inv` for those that the peer does not know. */
  announce(txs: readonly Tx[]): void;
  /** The peer asked for a sketch, which `answer` sends. */
  asked(answer: () => void): void;
}

/**
 * One end of BIP 330's reconciliation.
 *
 * - Whatever enters the set is in the end announced, unless a round shows that the peer has it.
 * - A message out of turn is ignored, since one may be left over from before an absence.
 */
export class ReconcilingLink<Tx extends Named> {
  readonly #end: LinkEnd<Tx>;
  #phase: 'idle' | 'requested' | 'sketched' | 'extended' = 'idle';
  #set = new Set<Tx>();
  /** What the open round is about. */
  #snapshot: Tx[] = [];
  #byShortId: Map<number, Tx> | undefined;
  #sketch: Uint8Array = new Uint8Array();
  #requestedMs = 0;

  constructor(end: LinkEnd<Tx>) {
    this.#end = end;
  }

  /** Returns false when the set is full. */
  add(tx: Tx): boolean {
    if (this.#set.size >= MAX_SET_SIZE && this.#unknown().length >= MAX_SET_SIZE) return false;
    this.#set.add(tx);
    return true;
  }

  /** Begins a round. Returns false at the listener's end, and while one is open. */
  request(q: number, nowMs: number): boolean {
    if (!this.#end.initiates) return false;
    if (this.#phase !== 'idle' && nowMs < this.#requestedMs + ROUND_TIMEOUT_MS) return false;
    this.#finish(this.#snapshot);
    this.#phase = 'requested';
    this.#requestedMs = nowMs;
    this.#end.send({ command: 'reqrecon', setSize: this.#unknown().length, q: Math.ceil(q * Q_PRECISION) });
    return true;
  }

  receive(message: ReconciliationMessage): void {
    if (this.#end.initiates !== (message.command === 'sketch'))
      this.#end.close(`a ${message.command} in the wrong role`);
    else if (message.command === 'sketch') this.#receivedSketch(message.sketch);
    else if (message.command === 'reqrecon') this.#receivedRequest(message.setSize, message.q / Q_PRECISION);
    else if (message.command === 'reqsketchext') this.#extend();
    else if (this.#phase === 'sketched' || this.#phase === 'extended') {
      const success = message.success && this.#sketch.length > 0;
      this.#finish(success ? this.#named(message.shortIds) : this.#snapshot);
    }
  }

  #receivedRequest(theirs: number, q: number): void {
    if (this.#phase === 'requested') return;
    // The peer has given up the last round.
    this.#finish(this.#snapshot);
    this.#phase = 'requested';
    this.#end.asked(() => {
      if (this.#phase !== 'requested') return;
      const ours = this.#takeSnapshot();
      const least = Math.min(ours, theirs);
      const capacity = Math.min(capacityFor(Math.abs(ours - theirs) + Math.floor(q * least) + 1), MAX_CAPACITY);
      // When either set is empty, a sketch would save nothing.
      this.#sketch = least === 0 ? new Uint8Array() : sketchOf(this.#shortIds().keys(), capacity);
      this.#phase = 'sketched';
      this.#end.send({ command: 'sketch', sketch: this.#sketch });
    });
  }

  #extend(): void {
    if (this.#phase !== 'sketched') return;
    this.#phase = 'extended';
    const sent = this.#sketch.length;
    const doubled = sketchOf(this.#shortIds().keys(), (2 * sent) / BYTES_PER_ELEMENT);
    this.#end.send({ command: 'sketch', sketch: doubled.subarray(sent) });
  }

  #receivedSketch(part: Uint8Array): void {
    if (part.length % BYTES_PER_ELEMENT !== 0 || part.length > MAX_RECEIVED_CAPACITY * BYTES_PER_ELEMENT) {
      this.#end.close(`a sketch of ${part.length} bytes`);
      return;
    }
    if (this.#phase === 'idle') return;
    const first = this.#phase === 'requested';
    if (first) this.#takeSnapshot();
    this.#sketch = Uint8Array.from(
      [...(first ? [] : this.#sketch), ...part].slice(0, 2 * MAX_CAPACITY * BYTES_PER_ELEMENT),
    );
    const useful = part.length > 0 && this.#snapshot.length > 0;
    const difference = useful ? differenceFrom(this.#sketch, this.#shortIds().keys()) : undefined;
    if (useful && first && !difference) {
      this.#phase = 'extended';
      this.#end.send({ command: 'reqsketchext' });
      return;
    }
    const shortIds = difference?.filter((shortId) => !this.#shortIds().has(shortId)) ?? [];
    this.#end.send({ command: 'reconcildiff', success: difference !== undefined, shortIds });
    this.#finish(difference ? this.#named(difference) : this.#snapshot);
  }

  /** Ends the round. The peer has the rest of the snapshot. */
  #finish(missing: readonly Tx[]): void {
    this.#phase = 'idle';
    if (this.#snapshot.length === 0) return;
    this.#end.announce(missing);
    for (const tx of this.#snapshot) this.#end.learnt(tx);
    this.#snapshot = [];
  }

  /** The set, which first loses what the peer has announced meanwhile. */
  #unknown(): Tx[] {
    for (const tx of this.#set) if (this.#end.knows(tx)) this.#set.delete(tx);
    return [...this.#set];
  }

  /** Empties the set, and returns the size that it had. */
  #takeSnapshot(): number {
    this.#snapshot = this.#unknown();
    this.#byShortId = undefined;
    if (this.#set.size > 0) this.#set = new Set();
    return this.#snapshot.length;
  }

  #shortIds(): Map<number, Tx> {
    if (this.#byShortId) return this.#byShortId;
    this.#byShortId = new Map();
    for (const tx of this.#snapshot) {
      const shortId = this.#end.shortIdOf(tx.txid);
      const twin = this.#byShortId.get(shortId);
      // A sketch cannot tell the two apart.
      if (twin) this.#end.announce([twin, tx]);
      else this.#byShortId.set(shortId, tx);
    }
    return this.#byShortId;
  }

  #named(shortIds: readonly number[]): Tx[] {
    return shortIds.flatMap((shortId) => this.#shortIds().get(shortId) ?? []);
  }
}
