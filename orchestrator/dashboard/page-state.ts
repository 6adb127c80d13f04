import { EventEmitter } from 'node:events';
import type { LiveEvent } from '../experiment/trial.js';
import type { Reporter } from '../support/reporter.js';
import type { Drawing, Frame, NewPlayback, Pace, Playback, ScoreRow, State } from './protocol.js';
import { PACES } from './protocol.js';
import { scheduleOf } from './schedule.js';

/** How long a outcome stays in view before another transaction may take its place unasked. */
const READING_MS = 2500;

/** How much of the state one browser has been sent. It is all that the server keeps for a browser. */
export class Cursor {
  drawing: Drawing | undefined;
  state: State | undefined;
  edition = -1;
  hops = 0;
  reports = 0;
}

/** What every browser should show now. A hidden truth is kept back here, so it never reaches a page. */
export class PageState extends EventEmitter<{ change: []; pace: [] }> {
  #drawing: Drawing | undefined;
  #state: State;
  /** Ahead of the state's while a truth is hidden, since a score that moves tells the outcome. */
  #scores: readonly ScoreRow[] = [];
  #playback: Playback | undefined;
  #playbacks = 0;
  /** Rises whenever the playback changes other than by growing. */
  #edition = 0;
  #stagedMs = 0;
  #shownUntilMs = 0;
  #revealed = false;

  constructor(mode: State['mode']) {
    super();
    this.#state = {
      mode,
      phase: 'busy',
      message: 'Starting',
      facts: [],
      pace: 'normal',
      automatic: false,
      hideTruth: false,
      concealed: false,
      scores: [],
      notices: [],
    };
  }

  get state(): State {
    return this.#state;
  }

  get playback(): Playback | undefined {
    return this.#playback;
  }

  /** Whether the audience has had its time with the playback on stage. */
  get free(): boolean {
    return !this.#state.concealed && performance.now() >= this.#shownUntilMs;
  }

  update(change: Partial<Omit<State, 'scores' | 'concealed'>>): void {
    const state = { ...this.#state, ...change };
    const concealed = state.hideTruth && !this.#revealed && this.#playback?.secret !== undefined;
    if (concealed !== state.concealed) this.#edition++;
    this.#state = { ...state, concealed, scores: concealed ? state.scores : this.#scores };
    this.emit('change');
  }

  pace(pace: Pace): void {
    this.update({ pace });
    this.emit('pace');
  }

  draw(drawing: Drawing): void {
    this.#drawing = drawing;
    this.emit('change');
  }

  score(rows: readonly ScoreRow[]): void {
    this.#scores = rows;
    this.update({});
  }

  /** Puts a playback on stage, and returns its id. */
  stage(playback: NewPlayback | undefined): number {
    this.#stagedMs = performance.now();
    this.#revealed = false;
    this.#playbacks++;
    this.revise(this.#playbacks, playback);
    return this.#playbacks;
  }

  /** Replaces a playback with a fuller telling, unless another has taken the stage since. */
  revise(id: number, playback: NewPlayback | undefined): void {
    if (id !== this.#playbacks) return;
    this.#playback = playback && { ...playback, id };
    this.#edition++;
    const endMs = this.#playback
      ? this.#stagedMs + scheduleOf(this.#playback).outcomeAtMs / PACES[this.#state.pace]
      : 0;
    this.#shownUntilMs = this.#playback ? Math.max(endMs, performance.now()) + READING_MS : 0;
    this.update({});
  }

  /** Adds what belongs to the playback on stage, while that is not over. */
  extend(events: readonly LiveEvent[]): void {
    const playback = this.#playback;
    if (!playback || playback.guess) return;
    for (const event of events) {
      if (event.tx !== playback.tx || !('timeMs' in event)) continue;
      const { node, timeMs } = event;
      if (event.kind === 'report') playback.reports.push({ node, timeMs, spy: event.spy });
      else playback.secret?.hops?.push({ node, timeMs, from: event.from, stem: event.stem });
    }
    this.emit('change');
  }

  /** The switch leaves alone a truth that the room has already seen. */
  hide(hideTruth: boolean): void {
    if (!this.#state.concealed) this.#revealed = this.#state.mode !== 'view';
    this.update({ hideTruth });
  }

  reveal(): void {
    this.#revealed = true;
    this.#shownUntilMs = Math.max(this.#shownUntilMs, performance.now() + 2 * READING_MS);
    this.update({});
  }

  /** No command can reveal the truth after this, so it is shown. */
  end(phase: 'ended' | 'failed', message: string): void {
    if (!this.#playback?.guess) this.stage(undefined);
    this.update({ phase, message, hideTruth: false, automatic: false });
  }

  /** A reporter that shows on the page what it passes on to `terminal`. Each notice is given once. */
  reporter(terminal: Reporter): Reporter {
    return {
      signal: terminal.signal,
      notice: (message) => {
        if (this.#state.notices.includes(message)) return;
        terminal.notice(message);
        this.update({ notices: [...this.#state.notices, message] });
      },
      progress: (stage, done, total) => {
        terminal.progress(stage, done, total);
        const message = `${stage} ${Math.floor((100 * done) / total || 0)} %`;
        if (this.#state.phase === 'busy' && message !== this.#state.message) this.update({ message });
      },
    };
  }

  /** What this browser lacks, if anything. The cursor moves past it. */
  frameFor(cursor: Cursor): Frame | undefined {
    const frame: Frame = {};
    if (cursor.drawing !== this.#drawing) frame.drawing = cursor.drawing = this.#drawing;
    if (cursor.state !== this.#state) frame.state = cursor.state = this.#state;
    const playback =
      this.#playback && this.#state.concealed ? { ...this.#playback, secret: undefined } : this.#playback;
    // A page joins a live playback where it stands, and plays a saved one from its start.
    const ageMs = this.#state.mode === 'view' ? 0 : performance.now() - this.#stagedMs;
    const hops = playback?.secret?.hops ?? [];
    const reports = playback?.reports ?? [];
    if (cursor.edition !== this.#edition) frame.stage = { playback, ageMs };
    else if (cursor.hops < hops.length || cursor.reports < reports.length) {
      frame.more = { hops: hops.slice(cursor.hops), reports: reports.slice(cursor.reports) };
    }
    Object.assign(cursor, { edition: this.#edition, hops: hops.length, reports: reports.length });
    return Object.keys(frame).length > 0 ? frame : undefined;
  }
}
