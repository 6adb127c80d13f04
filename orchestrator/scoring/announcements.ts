import { SUPERNODE, VIA_INV } from '../../supernode/observation.js';
import type { Experiment } from '../experiment/experiment.js';
import type { Sighting } from '../experiment/trial.js';
import type { RunSummary } from './summary.js';

/** The medians are over so many first transactions, which bounds the memory. */
const MOST_TRANSACTIONS = 1000;

/** How soon the servers announce a transaction, counted from the first of them, as a monitor of the real network does. */
export class Announcements {
  readonly #watched: number;
  readonly #timesMs: number[][] = [[], [], []];

  constructor({ setup, population }: Experiment) {
    this.#watched = setup.until.kind === 'end' ? (population?.supernodeLinks.filter(Boolean).length ?? 0) : 0;
  }

  add({ nodes, timesMs, heardBy, via }: Sighting): void {
    if (this.#watched === 0 || this.#timesMs[0].length >= MOST_TRANSACTIONS) return;
    const first = new Map<number, number>();
    for (const [report, node] of nodes.entries()) {
      const isAnnouncement = (heardBy?.[report] ?? SUPERNODE) === SUPERNODE && (via?.[report] ?? VIA_INV) === VIA_INV;
      if (isAnnouncement && !first.has(node)) first.set(node, timesMs[report]);
    }
    const sorted = [...first.values()];
    for (const [place, share] of [0.5, 0.9, 0.99].entries()) {
      this.#timesMs[place].push(
        (sorted[Math.ceil(share * this.#watched) - 1] ?? Number.POSITIVE_INFINITY) - (sorted[0] ?? 0),
      );
    }
  }

  result(): Pick<RunSummary, 'announced'> {
    const [share50Ms, share90Ms, share99Ms] = this.#timesMs.map(
      (all) => Float64Array.from(all).sort()[all.length >> 1],
    );
    return Number.isFinite(share99Ms) ? { announced: { share50Ms, share90Ms, share99Ms } } : {};
  }
}
