import type { Case, Trial } from '../experiment/trial.js';
import type { LiveEstimator } from './live-estimator.js';

/** A transaction that the page follows. An estimator can answer for it long before it is over. */
export class LiveTransaction {
  /** Gives the trial as far as it has gone. */
  soFar: (() => Trial) | undefined;
  #last: Case | undefined;
  #status: 'under way' | 'over' | 'stopped' = 'under way';

  static ended(found: Case): LiveTransaction {
    const sent = new LiveTransaction();
    sent.end(found);
    return sent;
  }

  get underWay(): boolean {
    return this.#status === 'under way';
  }

  /** It has run its course. */
  end(trial: Case): void {
    this.#keep(trial);
    this.#status = 'over';
  }

  /** Its network is about to change. Returns what there is of it. */
  stop(): Trial | undefined {
    const trial = this.soFar?.();
    this.#keep(trial);
    this.#status = 'stopped';
    return trial;
  }

  /** Nothing while the estimator needs more. */
  evidenceFor(live: LiveEstimator): Case | undefined {
    const found = this.#last ?? this.soFar?.();
    return found && (this.#status === 'over' || live.hasEnough(found.sighting)) ? found : undefined;
  }

  /** Thousands are kept, so each lets go of its spread. */
  #keep(trial: Case | undefined): void {
    this.#last = trial && { sighting: trial.sighting, truth: trial.truth };
    this.soFar = undefined;
  }
}
