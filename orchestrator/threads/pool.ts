import { availableParallelism } from 'node:os';
import { pathToFileURL } from 'node:url';
import { Tinypool } from 'tinypool';
import { RunError, reviveError } from '../errors.js';
import { builtFile } from '../paths.js';
import type { Jobs, Outcome } from './worker.js';

/** Threads start on demand, so callers set their number by how many tasks they keep running. */
const MAX_THREADS = 256;
const IDLE_MS = 10_000;

let pool: Tinypool | undefined;

export function defaultThreads(): number {
  return availableParallelism();
}

/** Whether a task would find a thread that has already started. */
export function threadsAreWarm(): boolean {
  return (pool?.threads.length ?? 0) > 0;
}

/** Calls one of the worker's jobs on the process's one pool. Idle threads do not keep the process alive. */
export async function runInThread<Name extends keyof Jobs>(
  job: Name,
  task: Parameters<Jobs[Name]>[0],
): Promise<Awaited<ReturnType<Jobs[Name]>>> {
  pool ??= new Tinypool({
    filename: pathToFileURL(builtFile('worker.js')).href,
    minThreads: 0,
    maxThreads: MAX_THREADS,
    idleTimeout: IDLE_MS,
    // The flags of a program that uses the library, such as --input-type, are not meant for these threads.
    execArgv: [],
  });
  const outcome: Outcome = await pool.run({ job, task }).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ERR_WORKER_OUT_OF_MEMORY') throw error;
    throw new RunError('A thread ran out of memory. Use a smaller graph, fewer --threads or an earlier --until.');
  });
  if ('error' in outcome) throw reviveError(outcome.error);
  return outcome.value as Awaited<ReturnType<Jobs[Name]>>;
}
