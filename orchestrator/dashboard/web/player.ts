import type { Frame, Playback } from '../protocol.js';
import { LONGEST_SILENCE_MS, type Schedule, scheduleOf, type TimedEvent } from '../schedule.js';

/** How long a hop takes to cross its link on stage. */
export const TRAVEL_MS = 300;
/** A live playback is shown this far behind, so that its events are here when their turn comes. */
const BUFFER_MS = 200;

/** Moves through a playback in stage time. */
export class Player {
  playback: Playback | undefined;
  schedule: Schedule = { events: [], suspectsAtMs: 0, outcomeAtMs: 0 };
  atMs = 0;
  paused = false;

  /** How far the playback can be played so far. */
  get endMs(): number {
    if (!this.playback) return 0;
    if (this.playback.guess) return this.schedule.outcomeAtMs;
    return (this.schedule.events.at(-1)?.atMs ?? 0) + LONGEST_SILENCE_MS - BUFFER_MS;
  }

  get moving(): boolean {
    return !this.paused && this.atMs < this.endMs;
  }

  get finished(): boolean {
    return this.playback !== undefined && this.atMs >= this.schedule.outcomeAtMs;
  }

  get guessing(): boolean {
    return this.playback !== undefined && this.atMs >= this.schedule.suspectsAtMs;
  }

  /** The events that have begun. */
  get past(): readonly TimedEvent[] {
    const { events } = this.schedule;
    return events.slice(0, events.findLastIndex((timed) => timed.atMs <= this.atMs) + 1);
  }

  take({ stage, more }: Frame, pace: number): void {
    const same = !stage || stage.playback?.id === this.playback?.id;
    const wasFinished = same && this.finished;
    if (stage) this.playback = stage.playback;
    else if (more) {
      for (const report of more.reports) this.playback?.reports.push(report);
      for (const hop of more.hops) this.playback?.secret?.hops?.push(hop);
    } else return;
    this.schedule = this.playback ? scheduleOf(this.playback) : { events: [], suspectsAtMs: 0, outcomeAtMs: 0 };
    if (same) this.seek(wasFinished ? this.endMs : this.atMs);
    else {
      this.paused = false;
      this.seek((stage?.ageMs ?? 0) * pace - BUFFER_MS);
    }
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
    const { events, suspectsAtMs } = this.schedule;
    const stops = [0, ...events.map((timed) => timed.atMs), suspectsAtMs, this.endMs];
    this.paused = true;
    const stop = direction > 0 ? stops.find((atMs) => atMs > this.atMs) : stops.findLast((atMs) => atMs < this.atMs);
    this.seek(stop ?? this.atMs);
  }
}
