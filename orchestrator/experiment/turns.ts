// The order and the times in which a living network's transactions are sent.
//
// Transactions are numbered wallet by wallet. To keep a wallet's payments apart at any load, a cohort of wallets takes
// turns: in each round every one of them pays once, and rounds begin one payment gap apart.
import { randomStream } from '../../node/random/random.js';
import { toNanosecond } from '../../node/time/timer-queue.js';
import type { Setup } from './setup.js';

/** One transaction's place in a run. */
export interface Turn {
  readonly tx: number;
  /** Policy time since the turn before. */
  readonly waitMs: number;
  /** Set for the first turn of a round. Rounds are numbered from 0 in each cohort. */
  readonly opens?: Round;
}

export interface Round {
  readonly cohort: number;
  readonly number: number;
}

/** A cohort holds enough wallets to keep up the load for this long, and may always hold so many. */
const COHORT = { ms: 60_000, wallets: 200 };

/** How the wallets of a run with a payment gap fall into cohorts of like size. */
export class Cohorts {
  readonly count: number;
  readonly #setup: Setup;
  readonly #wallets: number;
  readonly #size: number;
  /** The part of a gap in which a round may send. Senders redial in the rest. */
  readonly #roundMs: number;

  constructor(setup: Setup) {
    const { transactions, wallet, rate = 1 } = setup;
    const { gapMs = 0, redial, mostWallets = Number.POSITIVE_INFINITY } = setup.payments ?? {};
    this.#setup = setup;
    this.#roundMs = redial ? gapMs / 2 : gapMs;
    this.#wallets = Math.ceil(transactions / wallet);
    const sentIn = (ms: number): number => Math.floor((rate * ms) / 1000);
    const most = Math.min(sentIn(this.#roundMs), Math.max(COHORT.wallets, sentIn(COHORT.ms)), mostWallets);
    this.#size = Math.ceil(this.#wallets / Math.ceil(this.#wallets / Math.max(1, most)));
    this.count = Math.ceil(this.#wallets / this.#size);
  }

  roundOf(tx: number): Round {
    const { wallet } = this.#setup;
    return { cohort: Math.floor(tx / wallet / this.#size), number: tx % wallet };
  }

  /** The last wallet of a run may have fewer payments than the rest. */
  transactionsIn({ cohort, number }: Round): number[] {
    const { wallet, transactions } = this.#setup;
    const all = Array.from({ length: this.#size }, (_, place) => (cohort * this.#size + place) * wallet + number);
    return all.filter((tx) => tx < transactions);
  }

  /** How many transactions are sent before this one, if the last wallet is whole. */
  readonly turnOf = (tx: number): number => {
    const { wallet } = this.#setup;
    const { cohort, number } = this.roundOf(tx);
    const first = cohort * this.#size;
    return first * wallet + number * Math.min(this.#size, this.#wallets - first) + Math.floor(tx / wallet) - first;
  };

  /** From the first round's start to the last one's end, or a little more. */
  get spanMs(): number {
    return this.count * this.#cohortMs;
  }

  *turns(): Generator<Turn> {
    const { drawSeed, wallet, payments } = this.#setup;
    let lastMs = 0;
    for (let cohort = 0; cohort < this.count; cohort++) {
      for (let number = 0; number < wallet; number++) {
        const txs = this.transactionsIn({ cohort, number });
        const random = randomStream(drawSeed, 'arrivals', cohort, number);
        // Sorted uniform times are Poisson arrivals. Drawn anew, they keep no wallet in step with a periodic timer.
        const shares = Float64Array.from(txs, () => random.uniform()).sort();
        const startMs = cohort * this.#cohortMs + number * Number(payments?.gapMs);
        for (const [place, tx] of txs.entries()) {
          const dueMs = toNanosecond(startMs + shares[place] * this.#sendingMs);
          yield { tx, waitMs: dueMs - lastMs, ...(place === 0 && { opens: { cohort, number } }) };
          lastMs = dueMs;
        }
      }
    }
  }

  /** A round of few wallets leaves a part of the gap free, so that chance cannot bring two payments together. */
  get #sendingMs(): number {
    const size = this.#size;
    return Math.min((1000 * size) / Number(this.#setup.rate), (this.#roundMs * size) / (size + 2));
  }

  /** Under a load too light for even one wallet, the next one waits. */
  get #cohortMs(): number {
    const { wallet, rate, payments } = this.#setup;
    return wallet * Math.max(Number(payments?.gapMs), (1000 * this.#size) / Number(rate));
  }
}

/** Policy time from the broadcast before this one, where transactions are sent in the order of their numbers. */
export function arrivalGapMs({ drawSeed }: Setup, tx: number, rate: number): number {
  return randomStream(drawSeed, 'arrival', tx).exponential(1000 / rate);
}

/** The turns of `count` transactions from `first`. Wallets with a payment gap take theirs first, from 0. */
export function* turnsOf(setup: Setup, rate: number, first: number, count: number): Generator<Turn, undefined> {
  if (setup.payments) yield* new Cohorts({ ...setup, rate }).turns();
  for (let tx = setup.payments ? setup.transactions : first; tx < first + count; tx++)
    yield { tx, waitMs: arrivalGapMs(setup, tx, rate) };
}
