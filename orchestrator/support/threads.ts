// The one way in which work is spread over threads: a job turns items into results, a batch at a time.

import { randomUUID } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { pathToFileURL } from 'node:url';
import { deserialize, serialize } from 'node:v8';
import pLimit, { type LimitFunction } from 'p-limit';
import { Tinypool } from 'tinypool';
import { isYieldDue, yieldToEventLoop } from './async.js';
import { type PlainError, plainError, RunError, reviveError } from './errors.js';
import { builtFile } from './files.js';

/** Threads start on demand, so callers set their number by how many batches they keep running. */
const MAX_THREADS = 256;
const IDLE_MS = 10_000;
/** Work begins on this thread. After so long it moves to others, if what is left would repay their start. */
const TRY_HERE_MS = { cold: 150, warm: 20 };
const WORTH_THREADS_MS = { cold: 1500, warm: 150 };
/** Long enough to hide the cost of a message, short enough for progress and Ctrl-C. */
const BATCH_MS = 80;
const MAX_BATCH = 2000;

/** Work that a thread can do. `worker.ts` lists every job. */
export interface Job<Input, Item, Result> {
  readonly name: string;
  /** An item that takes less than this is not worth sending to a thread. */
  readonly leastItemMs: number;
  /** Called once per thread and input. */
  prepare(input: Input): (item: Item) => Result;
}

interface Request {
  readonly job: string;
  readonly inputId: string;
  /** Serialised, in memory that all threads see. Nobody may write to the arrays that are read from it. */
  readonly input: Uint8Array;
  readonly items: readonly unknown[];
}

export interface Batch<Result> {
  readonly results: Result[];
  readonly elapsedMs: number;
  /** What ended the batch early. The results before it stand, as they would on one thread. */
  readonly error?: PlainError;
}

let pool: Tinypool | undefined;
/** Each runs one batch at a time. Jobs share them, since every further thread must compile all the code anew. */
const lanes: LimitFunction[] = [];

/** A job with its input, which crosses to the threads without being copied for each batch. */
export class ThreadedJob<Input, Item, Result> {
  readonly #request: Omit<Request, 'items'>;

  constructor(job: Job<Input, Item, Result>, input: Input) {
    const bytes = serialize(input);
    this.#request = {
      job: job.name,
      inputId: randomUUID(),
      input: new Uint8Array(new SharedArrayBuffer(bytes.length)),
    };
    this.#request.input.set(bytes);
  }

  /** On the process's one pool, whose idle threads do not keep the process alive. */
  run(items: readonly Item[], signal?: AbortSignal): Promise<Batch<Awaited<Result>>> {
    pool ??= new Tinypool({
      filename: pathToFileURL(builtFile('worker.js')).href,
      minThreads: 0,
      maxThreads: MAX_THREADS,
      idleTimeout: IDLE_MS,
      // The flags of a program that uses the library, such as --input-type, are not meant for these threads.
      execArgv: [],
    });
    return pool.run({ ...this.#request, items }, { signal }).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'ERR_WORKER_OUT_OF_MEMORY') throw error;
      throw new RunError('A thread ran out of memory. Use a smaller graph, fewer --threads or an earlier --until.');
    });
  }

  /** The results for `count` items, in order. A slow reader holds the threads back, so memory stays bounded. */
  async *map(items: AsyncIterator<Item> | Iterator<Item>, count: number, threads: number): AsyncGenerator<Result> {
    while (lanes.length < threads) lanes.push(pLimit(1));
    const unread: Promise<Batch<Result> | false>[] = [];
    let [left, size, sent, wanted] = [count, 1, 0, true];
    const send = async (): Promise<void> => {
      // Batches shrink toward the end, so that the threads finish together.
      const batch = await take(items, Math.min(size, Math.ceil(left / threads)));
      left = batch.length === 0 ? 0 : left - batch.length;
      const done = lanes[sent++ % threads]<[], Batch<Result> | false>(
        () => wanted && batch.length > 0 && this.run(batch),
      );
      unread.push(done);
    };
    try {
      while (left > 0 || unread.length > 0) {
        while (left > 0 && unread.length < 2 * threads) await send();
        const batch = await unread.shift();
        if (!batch) continue;
        yield* batch.results;
        if (batch.error) throw reviveError(batch.error);
        size = Math.min(MAX_BATCH, 4 * size, Math.ceil((BATCH_MS * batch.results.length) / batch.elapsedMs));
      }
    } finally {
      wanted = false;
    }
  }
}

async function take<Item>(items: AsyncIterator<Item> | Iterator<Item>, count: number): Promise<Item[]> {
  const taken: Item[] = [];
  while (taken.length < count) {
    const next = await items.next();
    if (next.done) break;
    taken.push(next.value);
  }
  return taken;
}

export interface MapOptions<Item, Result> {
  /** At least the number of items. */
  readonly count: number;
  /** The default is one per core. */
  readonly threads?: number;
  /** Does an item on this thread, where the caller has the job prepared already. */
  readonly here?: (item: Item) => Result;
}

/** A job's results in the order of its items, the same on any number of threads. */
export async function* mapOverThreads<Input, Item, Result>(
  job: Job<Input, Item, Result>,
  input: Input,
  items: AsyncGenerator<Item> | Generator<Item>,
  { count, threads = availableParallelism(), here = job.prepare(input) }: MapOptions<Item, Result>,
): AsyncGenerator<Result> {
  const state = pool?.threads.length ? 'warm' : 'cold';
  let [spentMs, done] = [0, 0];
  for await (const item of items) {
    const startMs = performance.now();
    const result = here(item);
    spentMs += performance.now() - startMs;
    yield result;
    if (isYieldDue()) await yieldToEventLoop();
    const [eachMs, left] = [spentMs / ++done, count - done];
    const repays = eachMs >= job.leastItemMs && left > 1 && eachMs * left > WORTH_THREADS_MS[state];
    if (threads > 1 && spentMs > TRY_HERE_MS[state] && repays) {
      return yield* new ThreadedJob(job, input).map(items, left, threads);
    }
  }
}

/** One long piece of work on another thread, which an abort ends at once. */
export async function onAnotherThread<Input, Result>(
  job: Job<Input, null, Result>,
  input: Input,
  signal: AbortSignal,
): Promise<Awaited<Result>> {
  const { results, error } = await new ThreadedJob(job, input).run([null], signal);
  if (error) throw reviveError(error);
  return results[0];
}

/** A thread's side: returns the function that answers a request for a batch of any of these jobs. */
export function serveJobs(jobs: readonly Job<never, never, unknown>[]): (request: Request) => Promise<Batch<unknown>> {
  const prepared = new Map<string, { inputId: string; work: (item: never) => unknown }>();
  const workFor = ({ job: name, inputId, input }: Request): ((item: never) => unknown) => {
    const known = prepared.get(name);
    if (known?.inputId === inputId) return known.work;
    const job = jobs.find((candidate) => candidate.name === name) as (typeof jobs)[number];
    const work = job.prepare(deserialize(input) as never);
    prepared.set(name, { inputId, work });
    return work;
  };
  return async (request) => {
    const results: unknown[] = [];
    try {
      const work = workFor(request);
      const startMs = performance.now();
      for (const item of request.items) results.push(work(item as never));
      return { results: await Promise.all(results), elapsedMs: performance.now() - startMs };
    } catch (error) {
      return {
        results: results.filter((result) => !(result instanceof Promise)),
        elapsedMs: 0,
        error: plainError(error),
      };
    }
  };
}
