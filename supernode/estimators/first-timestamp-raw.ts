import type { Estimate, Estimator, Setting } from '../estimator.js';
import { rankByFirstReport } from './reports.js';

/** The honest node heard first, by the times as measured. */
export const firstTimestampRaw: Estimator = {
  name: 'first-timestamp-raw',

  objection({ adversary }: Setting): string | undefined {
    if (adversary !== 'snapshot') return undefined;
    return 'a snapshot holds no timestamps. Use rumor-centrality, or the eavesdropper or spies adversary.';
  },

  prepare(): Estimate {
    return (observation) => rankByFirstReport(observation);
  },
};
