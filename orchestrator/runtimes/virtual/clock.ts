import type { Clock, Task } from '../../../node/core/environment.js';
import { TimerQueue, toNanosecond } from '../../../node/time/timer-queue.js';
import { MessageQueue, type Receiver } from './message-queue.js';

/** Up to here a time in milliseconds can hold whole nanoseconds. Rounding a later one could make a timer early. */
const EXACT_MS = 2 ** 32;

/**
 * Time that jumps from event to event.
 *
 * At one instant, all timers fire before any message arrives. Nodes that act in the same step therefore choose
 * without knowing of each other's choice, as they do in the paper.
 */
export class VirtualClock implements Clock {
  readonly messages: MessageQueue;
  readonly #timers = new TimerQueue();
  #nowMs = 0;
  #rest = { untilMs: 0, shortMs: 0 };

  constructor(receiver: Receiver) {
    this.messages = new MessageQueue(receiver);
  }

  now(): number {
    return this.#nowMs;
  }

  schedule<Subject>(dueMs: number, task: Task<Subject>, subject: Subject, slot: number): void {
    const timeMs = dueMs < this.#rest.untilMs && !task.keepsTime ? this.#afterRest(dueMs) : dueMs;
    this.#timers.add(Math.max(this.#nowMs, timeMs < EXACT_MS ? toNanosecond(timeMs) : timeMs), task, subject, slot);
  }

  /**
   * Nothing is under way until then, so a chain of timers of up to `shortMs` skips its turns, and keeps its phase.
   * Longer timers, such as an epoch's, all fire.
   */
  restUntil(untilMs: number, shortMs: number): void {
    this.#rest = { untilMs, shortMs };
  }

  /** A message that takes no time is due even if `limitMs` has passed. */
  isEventDueBy(limitMs: number): boolean {
    const timerMs = this.#timers.nextDueMs;
    const messageMs = this.messages.nextDueMs;
    if (messageMs < timerMs) return messageMs <= limitMs || messageMs <= this.#nowMs;
    return timerMs <= limitMs && this.#timers.size > 0;
  }

  /** Runs the next event. */
  step(): void {
    if (this.messages.nextDueMs < this.#timers.nextDueMs) {
      this.#nowMs = this.messages.nextDueMs;
      this.messages.deliverNext();
    } else {
      this.#nowMs = this.#timers.nextDueMs;
      this.#timers.fireNext();
    }
  }

  /** Only to a time that no event comes before. */
  advanceTo(timeMs: number): void {
    this.#nowMs = Math.max(this.#nowMs, timeMs);
  }

  reset(): void {
    this.#timers.clear();
    this.messages.clear();
    this.#nowMs = 0;
    this.#rest.untilMs = 0;
  }

  #afterRest(dueMs: number): number {
    const [{ untilMs, shortMs }, delayMs] = [this.#rest, dueMs - this.#nowMs];
    return delayMs > 0 && delayMs <= shortMs ? dueMs + Math.floor((untilMs - dueMs) / delayMs) * delayMs : dueMs;
  }
}
