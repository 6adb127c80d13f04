// The entry of every thread. `runInThread` calls these jobs by name.
import { estimateBatch } from '../estimation/job.js';
import { measureBatch } from '../paper/job.js';
import { type PlainError, plainError } from './plain-error.js';
import { simulateBatch } from './trial-job.js';

const jobs = { simulateBatch, estimateBatch, measureBatch };

export type Jobs = typeof jobs;
export type Outcome = { readonly value: unknown } | { readonly error: PlainError };

export default async function work({ job, task }: { job: keyof Jobs; task: never }): Promise<Outcome> {
  try {
    return { value: await jobs[job](task) };
  } catch (error) {
    return { error: plainError(error) };
  }
}
