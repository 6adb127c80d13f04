import { setTimeout as sleep } from 'node:timers/promises';
import type { Broadcast } from '../../experiment/draws.js';
import type { Trial } from '../../experiment/trial.js';
import { type Runtime, runtimeOf, type SteeredNetwork, type TrialOptions } from '../../runtimes/index.js';
import type { Reporter } from '../../support/reporter.js';
import { counted } from '../../support/wording.js';
import { type Driver, endOf, type PageEvent } from '../driver.js';
import type { LiveTransaction } from '../live-transaction.js';
import type { PageState } from '../page-state.js';
import { PACES } from '../protocol.js';
import type { Round } from './round.js';

/** A change of the network waits no longer than this for the answers that are due. */
const MOST_WAIT_MS = 20_000;
const WAIT_STEP_MS = 50;

export interface SideParts {
  readonly pageState: PageState;
  readonly reporter: Reporter;
  readonly fail: (error: unknown) => void;
}

/** One policy on a live network of its own. The stage has one side, or two. */
export class Side {
  readonly driver: Driver;
  network!: SteeredNetwork;
  round: Round;
  readonly #parts: SideParts;
  /** Each with what records its trial, or nothing if it is lost. */
  readonly #underWay = new Map<LiveTransaction, (trial: Trial | undefined) => void>();

  static async start(driver: Driver, round: Round, options: TrialOptions, parts: SideParts): Promise<Side> {
    const side = new Side(driver, round, parts);
    const { start } = runtimeOf(round.variant.scenario) as Required<Runtime>;
    const whole = { ...options, speed: side.speed, onEvents: side.#hear };
    side.network = await start(round.experiment, whole, parts.reporter);
    side.network.failure.catch(parts.fail);
    side.keepPace();
    return side;
  }

  private constructor(driver: Driver, round: Round, parts: SideParts) {
    this.driver = driver;
    this.round = round;
    this.#parts = parts;
  }

  /** Policy seconds per wall second. */
  get speed(): number {
    return this.round.variant.speed * PACES[this.#parts.pageState.state.pace];
  }

  /** Sent and not yet both over and scored. */
  get pending(): number {
    return Math.max(this.#underWay.size, this.driver.score.behind);
  }

  keepPace(): void {
    this.network.setSpeed(this.speed);
  }

  /** `chosen` says that its source was not drawn at random. */
  send(broadcast: Broadcast, chosen: boolean, stageId: number | undefined): LiveTransaction {
    const sent = this.driver.follow(broadcast.tx, stageId);
    this.round.record(new Promise((record) => this.#underWay.set(sent, record)), chosen);
    const end = (trial: Trial | undefined): void => {
      if (!trial || !sent.underWay) return;
      this.#underWay.get(sent)?.(trial);
      this.#underWay.delete(sent);
      this.#hear([endOf(trial)]);
    };
    this.network.broadcast(broadcast).then(end).catch(this.#parts.fail);
    return sent;
  }

  /** Waits until `finish` would lose no transaction. */
  async settle(): Promise<void> {
    const untilMs = performance.now() + MOST_WAIT_MS;
    const waiting = (): boolean => [...this.#underWay.keys()].some((sent) => !this.#mayStop(sent));
    while (waiting() && performance.now() < untilMs && !this.#parts.reporter.signal.aborted) await sleep(WAIT_STEP_MS);
  }

  /** Stops what is under way, and closes the round's record. */
  async finish(problem?: string): Promise<void> {
    const lost = [...this.#underWay.keys()].filter((sent) => !this.#mayStop(sent)).length;
    if (lost > 0) {
      this.#parts.reporter.notice(
        `A network was stopped with ${counted(lost, 'transaction')} unfinished. Its record ends before the first of them.`,
      );
    }
    for (const [sent, record] of this.#underWay) {
      const keep = this.#mayStop(sent);
      const trial = sent.stop();
      this.round.stoppedEarly ||= keep;
      record(keep ? trial : undefined);
    }
    this.#underWay.clear();
    this.driver.forget();
    await this.round.finish(problem);
  }

  /** After `finish`: starts the nodes afresh for another round. */
  async change(round: Round): Promise<void> {
    this.round = round;
    // Before the change, so that the new nodes never run at the old speed.
    this.keepPace();
    await this.network.reconfigure(round.experiment);
  }

  /** Where relay runs to its end the record gives delivery, which a transaction that was stopped would falsify. */
  #mayStop(sent: LiveTransaction): boolean {
    return this.round.experiment.setup.until.kind !== 'end' && sent.evidenceFor(this.driver.score.live) !== undefined;
  }

  readonly #hear = (events: readonly PageEvent[]): void => void this.driver.hear(events).catch(this.#parts.fail);
}
