import type { Task } from '../../../node/core/environment.js';
import { TimerQueue } from '../../../node/time/timer-queue.js';
import type { Message } from '../../../node/wire/messages.js';

export interface Receiver {
  /** `slot` is that of the node `to`. */
  deliver(from: number, to: number, slot: number, message: Message): void;
}

interface Addressed {
  readonly from: number;
  readonly to: number;
  readonly message: Message;
}

/**
 * Messages on their way, which arrive by time, and at equal times in the order sent.
 *
 * Unless delays vary, each is due no sooner than the one before, and a ring keeps them in order at no cost. One that is
 * due sooner goes to a sorted queue. That was sent after any in the ring with the same time, so the ring wins ties.
 */
export class MessageQueue implements Task<Addressed> {
  /** Kept in a field, since a getter would allocate the number at every event. */
  nextDueMs = Number.POSITIVE_INFINITY;
  readonly #receiver: Receiver;
  readonly #overtaking = new TimerQueue();
  // The ring, whose length is a power of two. Its head is the first place in use.
  #dueMs = new Float64Array(64);
  /** From, to and slot. */
  #addresses = new Int32Array(3 * 64);
  #messages = new Array<Message | undefined>(64).fill(undefined);
  #head = 0;
  #size = 0;
  #lastDueMs = 0;

  constructor(receiver: Receiver) {
    this.#receiver = receiver;
  }

  add(dueMs: number, from: number, to: number, slot: number, message: Message): void {
    if (dueMs < this.nextDueMs) this.nextDueMs = dueMs;
    if (dueMs < this.#lastDueMs) {
      this.#overtaking.add(dueMs, this, { from, to, message }, slot);
      return;
    }
    if (this.#size === this.#messages.length) this.#grow();
    const place = (this.#head + this.#size++) & (this.#messages.length - 1);
    this.#lastDueMs = this.#dueMs[place] = dueMs;
    this.#addresses[3 * place] = from;
    this.#addresses[3 * place + 1] = to;
    this.#addresses[3 * place + 2] = slot;
    this.#messages[place] = message;
  }

  deliverNext(): void {
    const place = this.#head;
    if (this.#size === 0 || this.#overtaking.nextDueMs < this.#dueMs[place]) {
      this.#overtaking.fireNext();
      this.#findNextDue();
      return;
    }
    const addresses = this.#addresses;
    const message = this.#messages[place] as Message;
    // An empty ring starts over, which keeps it in the processor's cache.
    this.#head = --this.#size === 0 ? 0 : (place + 1) & (this.#messages.length - 1);
    this.#findNextDue();
    this.#receiver.deliver(addresses[3 * place], addresses[3 * place + 1], addresses[3 * place + 2], message);
  }

  fire({ from, to, message }: Addressed, slot: number): void {
    this.#receiver.deliver(from, to, slot, message);
  }

  clear(): void {
    this.#overtaking.clear();
    this.#head = this.#size = this.#lastDueMs = 0;
    this.nextDueMs = Number.POSITIVE_INFINITY;
  }

  #findNextDue(): void {
    const otherMs = this.#overtaking.nextDueMs;
    this.nextDueMs = this.#size > 0 && this.#dueMs[this.#head] < otherMs ? this.#dueMs[this.#head] : otherMs;
  }

  /** With the ring written twice over, its contents lie in a row from the head. */
  #grow(): void {
    this.#dueMs = Float64Array.from([...this.#dueMs, ...this.#dueMs]);
    this.#addresses = Int32Array.from([...this.#addresses, ...this.#addresses]);
    this.#messages = this.#messages.concat(this.#messages);
  }
}
