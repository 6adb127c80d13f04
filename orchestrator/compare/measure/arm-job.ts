import { SILENT } from '../../support/reporter.js';
import type { Job } from '../../support/threads.js';
import type { Arm } from '../plan/arms.js';
import type { Measurement } from './measure.js';

/** Measures a whole arm in virtual time. Most threads never do, so its code is loaded late. */
export const armJob: Job<Arm, null, Promise<Measurement>> = {
  name: 'arm',
  leastItemMs: 0,
  prepare: (arm) => async () => (await import('./measure.js')).measure(arm, '', SILENT),
};
