/** The work that a stage belongs to, where the stage's own steps do not tell how much of it is done. */
export interface JobProgress {
  readonly name: string;
  /** From 0 to 1, in proportion to time. */
  readonly share: number;
}

/** How long work talks to whoever started it. */
export interface Reporter {
  /** Something that the user needs to know to read the result. */
  notice(message: string): void;
  /** `done` of `total` steps of a stage such as "Linking" or "Broadcasting" are finished. */
  progress(stage: string, done: number, total: number, job?: JobProgress): void;
  /** A result so far, which replaces the last. Only a terminal has a place for it. */
  show?(text: string): void;
  /** Once aborted, work stops soon, cleans up and keeps what is finished. */
  readonly signal: AbortSignal;
}

export const SILENT: Reporter = { notice() {}, progress() {}, signal: new AbortController().signal };

/** A reporter that passes each notice on once, and adds it to `notices`. */
export function keepingNotices(reporter: Reporter, notices: string[] = []): Reporter {
  return {
    ...reporter,
    notice(message) {
      if (notices.includes(message)) return;
      notices.push(message);
      reporter.notice(message);
    },
  };
}
