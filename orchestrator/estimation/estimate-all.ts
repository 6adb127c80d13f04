import type { Sighting } from '../experiment/trial.js';
import { Breath } from '../threads/breath.js';
import { defaultThreads, runInThread } from '../threads/pool.js';
import { type Shared, share } from '../threads/shared.js';
import type { Estimation, EstimatorSet } from './estimator-set.js';
import type { EstimationBatch, SetRecipe } from './job.js';
import { isBuiltIn } from './registry.js';

/** Work begins on this thread, and moves to others after so long, if a transaction costs more than its message. */
const PROBE_MS = 500;
const WORTH_A_MESSAGE_MS = 0.5;
const BATCH_MS = 60;

/** Each item with what the estimators make of its sighting, in order, the same on any number of threads. */
export async function* estimateAll<Item extends { readonly sighting: Sighting }>(
  set: EstimatorSet,
  items: AsyncIterable<Item> | Iterable<Item>,
  threads: number = defaultThreads(),
): AsyncGenerator<[Item, Estimation]> {
  // A user's function cannot cross to a thread, and an infinite tree numbers its nodes as an estimator walks it.
  const mayLeave = threads > 1 && set.design.population !== undefined && set.estimators.every(isBuiltIn);
  const breath = new Breath();
  let pipeline: Pipeline<Item> | undefined;
  let spentMs = 0;
  let count = 0;
  for await (const item of items) {
    if (pipeline) {
      pipeline.add(item);
      if (pipeline.unread >= threads) yield* await pipeline.read();
      continue;
    }
    const startMs = performance.now();
    const estimation = set.estimate(item.sighting);
    spentMs += performance.now() - startMs;
    const eachMs = spentMs / ++count;
    if (mayLeave && spentMs > PROBE_MS && eachMs > WORTH_A_MESSAGE_MS) {
      pipeline = new Pipeline(set, Math.ceil(BATCH_MS / eachMs));
    }
    yield [item, estimation];
    if (breath.due) await breath.take();
  }
  pipeline?.send();
  while (pipeline?.unread) yield* await pipeline.read();
}

/** Batches on their way through the threads. */
class Pipeline<Item extends { readonly sighting: Sighting }> {
  readonly #set: EstimatorSet;
  readonly #recipe: Shared<SetRecipe>;
  readonly #size: number;
  readonly #sent: { items: Item[]; result: Promise<EstimationBatch> }[] = [];
  #waiting: Item[] = [];

  constructor(set: EstimatorSet, size: number) {
    const { design, grid, estimators, models } = set;
    this.#set = set;
    this.#recipe = share({ design, grid, models, names: estimators.map(({ name }) => name) });
    this.#size = size;
  }

  get unread(): number {
    return this.#sent.length;
  }

  add(item: Item): void {
    if (this.#waiting.push(item) === this.#size) this.send();
  }

  send(): void {
    const items = this.#waiting;
    if (items.length === 0) return;
    const result = runInThread('estimateBatch', {
      recipe: this.#recipe,
      sightings: items.map(({ sighting }) => sighting),
    });
    // The reader meets the error when its turn comes.
    result.catch(() => {});
    this.#sent.push({ items, result });
    this.#waiting = [];
  }

  async read(): Promise<[Item, Estimation][]> {
    const [{ items, result }] = this.#sent.splice(0, 1);
    const { suspects, notices } = await result;
    for (const notice of notices) this.#set.setting.notice(notice);
    return items.map((item, place) => {
      const { sighting } = item;
      return [item, { sighting, observation: this.#set.observe(sighting), suspects: suspects[place] }];
    });
  }
}
