import { InputError } from '../../errors.js';
import { type Broadcast, Draws } from '../../experiment/draws.js';
import type { Experiment } from '../../experiment/experiment.js';
import type { Trial } from '../../experiment/trial.js';
import { RecordWriter } from '../../record/writer.js';
import type { SocketFacts } from '../../sockets/facts.js';
import type { Variant } from './menu.js';

const MADE_BY_DEMO =
  'earshot demo made this record. Its command gives the same setting, but not the same transactions, count or load.';
const CLICKED = 'The presenter chose some of the sources, so they are not a uniform sample.';

/** From one change of the network to the next. A record holds one setting, so each round has its own. */
export class Round {
  readonly variant: Variant;
  readonly experiment: Experiment;
  /** The latest, while the round lasts. */
  facts: SocketFacts | undefined;
  readonly #draws: Draws;
  readonly #folder: () => string;
  #writer: RecordWriter | undefined;
  #sent = 0;
  #recorded: Promise<unknown> = Promise.resolve();
  #cutShort = false;

  /** `folder` is asked for at the first transaction: a round without one leaves nothing on disk. */
  constructor(variant: Variant, number: number, folder: () => string) {
    const { setup } = variant.experiment;
    this.variant = variant;
    // Seeds of its own, or an audience could learn the senders from an earlier round.
    const seeds = { drawSeed: `${setup.drawSeed}/demo/${number}`, relaySeed: `${setup.relaySeed}/demo/${number}` };
    this.experiment = { ...variant.experiment, setup: { ...setup, ...seeds } };
    this.#draws = new Draws(this.experiment);
    this.#folder = folder;
  }

  get directory(): string | undefined {
    return this.#writer?.directory;
  }

  /** Policy time until the next automatic transaction. */
  get gapMs(): number {
    return this.#draws.gapMs(this.#sent, this.experiment.setup.rate as number);
  }

  draw(source: number | undefined): Broadcast {
    if (source !== undefined && !this.#draws.honest.includes(source)) {
      const exists = source < this.variant.experiment.population.labels.length;
      throw new InputError(
        exists ? 'That node is a spy or swallows transactions. Choose another.' : 'There is no such node.',
      );
    }
    const { scenario, notices } = this.variant;
    this.#writer ??= new RecordWriter({ ...scenario, out: this.#folder() }, this.experiment, [
      MADE_BY_DEMO,
      ...notices,
    ]);
    if (source !== undefined) this.#writer.notice(CLICKED);
    return this.#draws.broadcast(this.#sent++, source);
  }

  /**
   * Records transactions in the order drawn, and resolves with each that it kept.
   * It keeps none after one that was cut short: those would be the quick ones, and no fair sample.
   */
  record(ending: Promise<Trial | undefined>): Promise<Trial | undefined> {
    const kept = Promise.all([ending, this.#recorded]).then(([trial]) => {
      this.#cutShort ||= trial === undefined;
      if (!trial || this.#cutShort) return undefined;
      this.#writer?.add(trial);
      return trial;
    });
    this.#recorded = kept;
    return kept;
  }

  measure(facts: SocketFacts): void {
    this.facts = facts;
    this.#writer?.setSockets(facts);
  }

  finish(problem?: string): void {
    this.#cutShort = true;
    this.#writer?.finish(problem === undefined ? 'complete' : 'failed', problem);
  }
}
