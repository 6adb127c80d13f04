import type { Frame, Playback } from '../protocol.js';
import { type Schedule, schedulesOf, type TimedEvent } from '../schedule.js';

/** How long a hop takes to cross its link on stage. */
export const TRAVEL_MS = 300;
/** A live playback is shown this far behind, so that its events are here when their turn comes. */
const BUFFER_MS = 200;

/** One playback at one instant of stage time. */
export interface Moment {
  readonly playback: Playback;
  readonly atMs: number;
  readonly paused: boolean;
  /** The events that have begun. */
  readonly past: readonly TimedEvent[];
  /** The adversary has named its suspects. */
  readonly guessed: boolean;
  /** The outcome is due, where it is known. */
  readonly decided: boolean;
  /** How many of a wallet's payments have been shown. The verdict after the last counts as one more. */
  readonly payments: number;
  /** Nothing is left to show. */
  readonly finished: boolean;
}

/** Moves through the playbacks on stage, all on one clock. */
export class Player {
  atMs = 0;
  paused = false;
  #id: number | undefined;
  #playbacks: readonly Playback[] = [];
  #schedules: readonly Schedule[] = [];

  /** How far they can be played so far. */
  get endMs(): number {
    return Math.max(0, ...this.#schedules.map(({ endMs }) => endMs));
  }

  get moving(): boolean {
    return !this.paused && this.atMs < this.endMs;
  }

  get over(): boolean {
    return this.#playbacks.length > 0 && this.#playbacks.every(({ over }) => over);
  }

  get finished(): boolean {
    return this.over && this.atMs >= this.endMs;
  }

  get moments(): Moment[] {
    const { atMs, paused } = this;
    return this.#schedules.map(({ events, suspectsAtMs, outcomeAtMs, paymentsAtMs, endMs }, side) => ({
      playback: this.#playbacks[side],
      atMs,
      paused,
      past: events.slice(0, events.findLastIndex((timed) => timed.atMs <= atMs) + 1),
      guessed: atMs >= suspectsAtMs,
      decided: atMs >= outcomeAtMs,
      payments: paymentsAtMs.filter((dueMs) => dueMs <= atMs).length,
      finished: this.#playbacks[side].over && atMs >= endMs,
    }));
  }

  take({ stage, more }: Frame, pace: number): void {
    if (!stage && !more) return;
    const same = !stage || stage.id === this.#id;
    const [wasFinished, paymentsShown] = [this.finished, this.moments[0]?.payments ?? 0];
    const wasDecided = this.moments.map(({ decided }) => decided);
    const revealed = this.#playbacks[0]?.secret === undefined && stage?.playbacks[0]?.secret !== undefined;
    if (stage) [this.#id, this.#playbacks] = [stage.id, stage.playbacks];
    more?.forEach(({ reports, hops }, side) => {
      for (const report of reports) this.#playbacks[side].reports.push(report);
      for (const hop of hops) this.#playbacks[side].secret?.hops?.push(hop);
    });
    this.#schedules = schedulesOf(this.#playbacks);
    if (!same) {
      this.paused = false;
      this.seek((stage?.ageMs ?? 0) * pace - BUFFER_MS);
      return;
    }
    // A fuller telling moves events about. An outcome that was shown stays, and one that was revealed comes at once.
    const due = this.#schedules.filter((_, side) => revealed || wasDecided[side]).map((one) => one.outcomeAtMs);
    const nextPaymentMs = this.#schedules[0]?.paymentsAtMs[paymentsShown];
    if (wasFinished && nextPaymentMs === undefined) this.seek(this.endMs);
    // A payment that is answered late still gets its turn.
    else this.seek(Math.min(Math.max(this.atMs, ...due.filter(Number.isFinite)), nextPaymentMs ?? this.endMs));
  }

  seek(atMs: number): void {
    this.atMs = Math.max(0, Math.min(this.endMs, atMs));
  }

  toggle(): void {
    if (this.finished) {
      this.atMs = 0;
      this.paused = false;
    } else this.paused = !this.paused;
  }

  /** Pauses at the next or the previous event. */
  step(direction: 1 | -1): void {
    const stops = this.#schedules
      .flatMap(({ events, suspectsAtMs, outcomeAtMs, paymentsAtMs }) => [
        ...events.map(({ atMs }) => atMs),
        suspectsAtMs,
        outcomeAtMs,
        ...paymentsAtMs,
      ])
      .concat(0, this.endMs)
      .sort((a, b) => a - b);
    this.paused = true;
    const stop = direction > 0 ? stops.find((atMs) => atMs > this.atMs) : stops.findLast((atMs) => atMs < this.atMs);
    this.seek(stop ?? this.atMs);
  }
}
