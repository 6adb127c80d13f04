import type { Clock, Task } from '../core/environment.js';
import { Delays } from './delays.js';
import { machineMs, type Segment, Timeline } from './timeline.js';
import { TimerQueue } from './timer-queue.js';

/** `setTimeout` overflows at 25 days, and a policy may ask for any delay. */
const LONGEST_SLEEP_MS = 60_000;

/** Policy time on a real clock. One queue and one system timer serve every node of a process. */
export class RealClock implements Clock {
  /** Of the timers that sent something. Most others have been overtaken by events, and would only dilute it. */
  readonly lateness = new Delays();
  /** Links count their messages here. */
  sends = 0;
  /** Added to this machine's clock, it gives the run's wall time. */
  offsetMs = 0;
  /** Told of each burst of timers. */
  batcher: { hold(): void; flush(): void } | undefined;
  readonly #timers = new TimerQueue();
  #timeline = new Timeline({ wallMs: machineMs(), policyMs: 0, speed: 1 });
  #tickMs = 0;
  #latestMs = 0;
  #firedAtMs = Number.NEGATIVE_INFINITY;
  #armedForMs = Number.POSITIVE_INFINITY;
  #timeout: NodeJS.Timeout | undefined;

  wallMs(): number {
    return machineMs() + this.offsetMs;
  }

  now(): number {
    // A corrected offset, or a change of speed that came late, must not turn the clock back.
    this.#latestMs = Math.max(this.#latestMs, this.#timeline.policyAt(this.wallMs()));
    return this.#latestMs;
  }

  policyMsSince(wallMs: number): number {
    return this.now() - this.#timeline.policyAt(wallMs);
  }

  schedule<Subject>(dueMs: number, task: Task<Subject>, subject: Subject, slot: number): void {
    this.#timers.add(Math.max(dueMs, this.#latestMs), task, subject, slot);
    if (dueMs < this.#armedForMs) this.#arm();
  }

  /** Drops every timer. From now on timers fire in bursts at least `tickMs` apart, which saves wake-ups and writes. */
  restart(first: Segment, tickMs: number): void {
    this.dropTimers();
    this.#timeline = new Timeline(first);
    this.#tickMs = tickMs;
    this.#latestMs = 0;
    this.#firedAtMs = Number.NEGATIVE_INFINITY;
    this.lateness.drain();
    this.#arm();
  }

  dropTimers(): void {
    this.#timers.clear();
  }

  extend(segment: Segment): void {
    this.#timeline.add(segment);
    this.#arm();
  }

  #arm(): void {
    clearTimeout(this.#timeout);
    this.#armedForMs = this.#timers.nextDueMs;
    if (this.#timers.size === 0) return;
    const wakeMs = this.#timeline.wallAt(Math.max(this.#armedForMs, this.#firedAtMs + this.#tickMs));
    this.#timeout = setTimeout(this.#fire, Math.min(Math.max(1, Math.ceil(wakeMs - this.wallMs())), LONGEST_SLEEP_MS));
  }

  readonly #fire = (): void => {
    const timers = this.#timers;
    const startMs = this.now();
    // Timers that these set in turn do not arm the system timer one by one.
    this.#armedForMs = Number.NEGATIVE_INFINITY;
    if (timers.nextDueMs <= startMs) this.#firedAtMs = startMs;
    this.batcher?.hold();
    for (let dueMs = timers.nextDueMs; dueMs <= startMs; dueMs = timers.nextDueMs) {
      const sendsBefore = this.sends;
      timers.fireNext();
      if (this.sends !== sendsBefore) this.lateness.add(this.now() - dueMs);
    }
    this.batcher?.flush();
    this.#arm();
  };
}
