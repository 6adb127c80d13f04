/** Beats without an answer after which a role is named, and after which the run fails. */
const SILENT_BEATS = { notice: 4, failure: 30 };

export interface SilenceHandlers {
  ping(role: number): void;
  notice(message: string): void;
  fail(message: string): void;
}

/** Finds a role that is frozen. It counts beats and not time, so that a suspended orchestrator blames nobody. */
export class SilenceWatch {
  /** Longer than a round of polls, so that a run in good health is never pinged. */
  readonly beatMs: number;
  readonly #names: readonly string[];
  /** Per role, the whole beats since its last answer. */
  readonly #beats: number[];

  constructor(names: readonly string[]) {
    this.beatMs = Math.max(1000, 10 * names.length);
    this.#names = names;
    this.#beats = names.map(() => -1);
  }

  heard(role: number): void {
    this.#beats[role] = -1;
  }

  beat({ ping, notice, fail }: SilenceHandlers): void {
    const beats = this.#beats;
    for (const role of beats.keys()) if (++beats[role] === 1) ping(role);
    const longest = Math.max(...beats);
    const seconds = (count: number): string => `${Math.round((count * this.beatMs) / 1000)} s`;
    const silence = `${this.#names[beats.indexOf(longest)]} has not answered for ${seconds(longest)}`;
    if (longest === SILENT_BEATS.notice) {
      notice(
        `${silence}. No transaction can finish without it, and the run fails at ${seconds(SILENT_BEATS.failure)}.`,
      );
    } else if (longest === SILENT_BEATS.failure) {
      fail(`${silence}. It is paused or stuck, or its machine is out of memory. Check that, and run again.`);
    }
  }
}
