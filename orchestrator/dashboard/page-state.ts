// A replay file runs this in the browser, so it uses nothing of Node's.

import type { LiveEvent } from '../experiment/trial.js';
import type { Reporter } from '../support/reporter.js';
import type { Command } from './commands.js';
import {
  type Drawing,
  type Frame,
  PACES,
  type Playback,
  reportOf,
  type Scene,
  type ScoreRow,
  type State,
} from './protocol.js';
import { schedulesOf } from './schedule.js';

/** How long an outcome stays in view before another transaction may take its place unasked. */
const READING_MS = 5000;
/** A transaction of which nothing has been heard for this long may leave the stage unanswered. */
const STALLED_MS = 8000;
const MOST_SCENES = 100;

/** How much of the state one browser has been sent. It is all that the server keeps for a browser. */
export class Cursor {
  drawing: Drawing | undefined;
  state: State | undefined;
  edition = -1;
  /** Per playback. */
  counts: { hops: number; reports: number }[] = [];
}

/**
 * What every browser should show now. A hidden truth is kept back here, so it never reaches a page.
 * It dispatches `change` at any change, and `pace` when the speed was set.
 */
export class PageState extends EventTarget {
  #drawing: Drawing | undefined;
  #state: State;
  /** Ahead of the state's while a truth is hidden, since a score that moves tells the outcome. */
  #scores: readonly ScoreRow[] = [];
  #playbacks: readonly Playback[] = [];
  #earlier: Scene[] = [];
  #id = 0;
  /** Rises whenever a playback changes other than by growing. */
  #edition = 0;
  #stagedMs = 0;
  #lastEventMs = 0;
  /** `Infinity` until the adversary has guessed. */
  #shownUntilMs = 0;
  #revealed = false;
  /** The room's guess at the transaction on stage has yet to be counted. */
  #uncounted = false;
  /** The transactions that have been revealed, which the room may not guess at again. */
  readonly #played = new Set<number>();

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

  get playbacks(): readonly Playback[] {
    return this.#playbacks;
  }

  /** Whether the audience has had its time with the transaction on stage. */
  get free(): boolean {
    const untilMs = this.#answered ? this.#shownUntilMs : Math.min(this.#shownUntilMs, this.#lastEventMs + STALLED_MS);
    return !this.#state.concealed && performance.now() >= untilMs;
  }

  /** The latest transactions whose outcome the audience has seen, oldest first. */
  get scenes(): Scene[] {
    const { facts, selection, adversary, fidelity, concealed } = this.#state;
    if (concealed || !this.#answered) return this.#earlier;
    const playbacks = this.#playbacks.map((playback) => ({ ...playback, over: true }));
    const scene = { facts, selection, adversary, fidelity, playbacks, drawing: this.#drawing };
    return [...this.#earlier, scene].slice(-MOST_SCENES);
  }

  /** A replay can stage one transaction again, so there its number counts. */
  get #onStage(): number {
    return this.#state.shown ?? this.#id;
  }

  get #answered(): boolean {
    return this.#playbacks.length > 0 && this.#playbacks.every(({ guess }) => guess);
  }

  update(change: Partial<Omit<State, 'scores' | 'concealed' | 'game'>>): void {
    const state = { ...this.#state, ...change };
    const concealed = state.hideTruth && !this.#revealed && this.#playbacks.some(({ secret }) => secret);
    if (concealed !== state.concealed || state.roomGuess !== this.#state.roomGuess) this.#edition++;
    const game = concealed ? state.game : this.#countGuess(state);
    this.#state = { ...state, concealed, game, scores: concealed ? state.scores : this.#scores };
    this.#changed();
  }

  draw(drawing: Drawing | undefined): void {
    this.#drawing = drawing;
    this.#changed();
  }

  score(rows: readonly ScoreRow[]): void {
    this.#scores = rows;
    this.update({});
  }

  /** Puts a transaction on stage, with a playback for each policy, and returns its id. */
  stage(playbacks: readonly Playback[]): number {
    if (this.#state.mode !== 'view') this.#earlier = this.scenes;
    this.#stagedMs = this.#lastEventMs = performance.now();
    this.#revealed = this.#uncounted = false;
    this.#shownUntilMs = Number.POSITIVE_INFINITY;
    this.#id++;
    this.#show(playbacks);
    this.update({ roomGuess: undefined });
    return this.#id;
  }

  isOnStage(id: number | undefined): boolean {
    return id === this.#id;
  }

  /** Adds to what a playback tells, unless another transaction has taken the stage since. */
  revise(id: number, side: number, change: Partial<Playback>): void {
    if (!this.isOnStage(id)) return;
    this.#show(this.#playbacks.with(side, { ...this.#playbacks[side], ...change }));
    this.update({});
  }

  /** Adds the hops and reports that belong to a playback, while that is not over. */
  extend(side: number, events: readonly LiveEvent[]): void {
    const playback = this.#playbacks[side];
    if (!playback || playback.over) return;
    for (const event of events) {
      if (event.tx !== playback.tx || !('timeMs' in event)) continue;
      const { node, timeMs } = event;
      this.#lastEventMs = performance.now();
      if (event.kind === 'report') playback.reports.push(reportOf(event));
      else playback.secret?.hops?.push({ node, timeMs, from: event.from, stem: event.stem });
    }
    this.#changed();
  }

  /** Carries out a command that means the same in every mode, and says whether it was one. */
  obey(command: Command): boolean {
    switch (command.kind) {
      case 'pace':
        this.update({ pace: command.pace });
        this.dispatchEvent(new Event('pace'));
        return true;
      case 'hide':
        // The switch leaves alone a truth that the room has already seen.
        if (!this.#state.concealed) this.#revealed = this.#state.mode !== 'view';
        this.update({ hideTruth: command.on });
        return true;
      case 'guess':
        this.#takeGuess(command.node);
        return true;
      case 'reveal':
        this.#played.add(this.#onStage);
        this.#revealed = true;
        this.#shownUntilMs = Math.max(this.#shownUntilMs, performance.now() + READING_MS);
        this.update({});
        return true;
      default:
        return false;
    }
  }

  /** No command can reveal the truth after this, so it is shown. */
  end(phase: 'ended' | 'failed', message: string): void {
    if (!this.#answered) this.stage([]);
    this.#show(this.#playbacks.map((playback) => ({ ...playback, over: true })));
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
      progress: (stage, done, total, job) => {
        terminal.progress(stage, done, total, job);
        const message = `${stage} ${Math.floor(100 * (job?.share ?? done / total) || 0)} %`;
        if (this.#state.phase === 'busy' && message !== this.#state.message) this.update({ message });
      },
    };
  }

  /** What this browser lacks, if anything. The cursor moves past it. */
  frameFor(cursor: Cursor): Frame | undefined {
    const frame: Frame = {};
    if (cursor.drawing !== this.#drawing) frame.drawing = cursor.drawing = this.#drawing;
    if (cursor.state !== this.#state) frame.state = cursor.state = this.#state;
    const playbacks = this.#playbacks.map((playback) => this.#shownPartOf(playback));
    if (cursor.edition !== this.#edition) {
      // A page joins a live playback where it stands, and plays a saved one from its start.
      const ageMs = this.#state.mode === 'view' ? 0 : performance.now() - this.#stagedMs;
      frame.stage = { id: this.#id, playbacks, ageMs };
    } else {
      const more = playbacks.map(({ secret, reports }, side) => ({
        hops: secret?.hops?.slice(cursor.counts[side].hops) ?? [],
        reports: reports.slice(cursor.counts[side].reports),
      }));
      if (more.some(({ hops, reports }) => hops.length + reports.length > 0)) frame.more = more;
    }
    cursor.edition = this.#edition;
    cursor.counts = playbacks.map(({ secret, reports }) => ({
      hops: secret?.hops?.length ?? 0,
      reports: reports.length,
    }));
    return Object.keys(frame).length > 0 ? frame : undefined;
  }

  #shownPartOf(playback: Playback): Playback {
    const { concealed, roomGuess } = this.#state;
    const guess = roomGuess === undefined ? undefined : playback.guess;
    return concealed ? { ...playback, guess, secret: undefined, outcome: undefined, wallet: undefined } : playback;
  }

  #show(playbacks: readonly Playback[]): void {
    this.#playbacks = playbacks;
    this.#edition++;
    if (Number.isFinite(this.#shownUntilMs)) return;
    const outcomeAtMs = Math.max(...schedulesOf(playbacks).map((schedule) => schedule.outcomeAtMs));
    const outcomeMs = Math.max(performance.now(), this.#stagedMs + outcomeAtMs / PACES[this.#state.pace]);
    this.#shownUntilMs = playbacks.length === 0 ? 0 : outcomeMs + READING_MS;
  }

  #takeGuess(node: number): void {
    const { concealed, roomGuess } = this.#state;
    if (!concealed) throw new Error('There is nothing to guess. Hide the truth first.');
    if (roomGuess !== undefined) throw new Error('The room has made its guess. Press Reveal.');
    if (this.#played.has(this.#onStage)) throw new Error('This one has been revealed. Go on to another.');
    const { labels = [] } = this.#playbacks[0].drawing ?? this.#drawing ?? {};
    if (node >= labels.length) throw new Error('There is no such node.');
    this.#uncounted = true;
    this.update({ roomGuess: node });
  }

  /** Side by side, the room plays against the adversary on the left. */
  #countGuess({ game, roomGuess }: State): State['game'] {
    const { secret, guess, outcome } = this.#playbacks[0] ?? {};
    if (!this.#uncounted || !secret || !guess || !outcome) return game;
    this.#uncounted = false;
    this.#played.add(this.#onStage);
    const { played = 0, room = 0, adversary = 0 } = game ?? {};
    return {
      played: played + 1,
      room: room + Number(roomGuess === secret.source && secret.hopsOut === 0),
      adversary: adversary + (outcome.kind === 'caught' || outcome.kind === 'tied' ? 1 / guess.tied : 0),
    };
  }

  #changed(): void {
    this.dispatchEvent(new Event('change'));
  }
}
