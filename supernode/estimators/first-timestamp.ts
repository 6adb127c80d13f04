import type { Estimate, Estimator, Setting } from '../estimator.js';
import { firstTimestampRaw } from './first-timestamp-raw.js';
import { rankByFirstReport } from './reports.js';

/** The honest node heard first. Under a policy with steps, reports in the same step are a tie. */
export const firstTimestamp: Estimator = {
  name: 'first-timestamp',

  objection: firstTimestampRaw.objection,

  prepare(setting: Setting): Estimate {
    const { step } = setting;
    if (step && !step.firstReportsOnGrid) {
      setting.notice(
        `Latency or lateness puts first reports off the policy's ${step.ms} ms steps, ` +
          'so first timestamps are compared as measured, without rounding.',
      );
    }
    const stepMs = step?.firstReportsOnGrid ? step.ms : undefined;
    return (observation) => rankByFirstReport(observation, stepMs);
  },
};
