import type { Frame, Story } from '../protocol.js';
import { type Beat, LONGEST_SILENCE_MS, type Schedule, scheduleOf } from '../schedule.js';

/** How long a hop takes to cross its link on stage. */
export const TRAVEL_MS = 300;
/** A live story is shown this far behind, so that its events are here when their turn comes. */
const BUFFER_MS = 200;

/** Moves through a story in stage time. */
export class Player {
  story: Story | undefined;
  schedule: Schedule = { beats: [], suspectsAtMs: 0, verdictAtMs: 0 };
  atMs = 0;
  paused = false;

  /** How far the story can be played so far. */
  get endMs(): number {
    if (!this.story) return 0;
    if (this.story.accusation) return this.schedule.verdictAtMs;
    return (this.schedule.beats.at(-1)?.atMs ?? 0) + LONGEST_SILENCE_MS - BUFFER_MS;
  }

  get moving(): boolean {
    return !this.paused && this.atMs < this.endMs;
  }

  get finished(): boolean {
    return this.story !== undefined && this.atMs >= this.schedule.verdictAtMs;
  }

  get accusing(): boolean {
    return this.story !== undefined && this.atMs >= this.schedule.suspectsAtMs;
  }

  /** The beats that have begun. */
  get past(): readonly Beat[] {
    const { beats } = this.schedule;
    return beats.slice(0, beats.findLastIndex((beat) => beat.atMs <= this.atMs) + 1);
  }

  take({ stage, more }: Frame, pace: number): void {
    const same = !stage || stage.story?.id === this.story?.id;
    const wasFinished = same && this.finished;
    if (stage) this.story = stage.story;
    else if (more) {
      for (const report of more.reports) this.story?.reports.push(report);
      for (const hop of more.hops) this.story?.secret?.hops?.push(hop);
    } else return;
    this.schedule = this.story ? scheduleOf(this.story) : { beats: [], suspectsAtMs: 0, verdictAtMs: 0 };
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
    const { beats, suspectsAtMs } = this.schedule;
    const stops = [0, ...beats.map((beat) => beat.atMs), suspectsAtMs, this.endMs];
    this.paused = true;
    const stop = direction > 0 ? stops.find((atMs) => atMs > this.atMs) : stops.findLast((atMs) => atMs < this.atMs);
    this.seek(stop ?? this.atMs);
  }
}
