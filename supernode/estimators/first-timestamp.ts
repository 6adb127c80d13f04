import type { Estimate, Estimator, Knowledge } from '../estimator.js';
import { NO_ANSWER, rankByFirstReport } from '../suspects.js';

/** The honest node heard first, by the times as measured. */
export const firstTimestampRaw: Estimator = {
  name: 'first-timestamp-raw',
  reportsNeeded: () => 1,

  objection({ evidence }: Knowledge): string | undefined {
    if (evidence.timestamps) return undefined;
    return 'a snapshot holds no timestamps. Use rumor-centrality, or the eavesdropper or spies adversary.';
  },

  prepare(): Estimate {
    return (observation) => rankByFirstReport(observation);
  },
};

/** The honest node heard first. Under a policy with steps, reports in the same step are a tie. */
export const firstTimestamp: Estimator = {
  name: 'first-timestamp',
  reportsNeeded: () => 1,

  objection: firstTimestampRaw.objection,

  prepare(knowledge: Knowledge): Estimate {
    const { step } = knowledge;
    if (step && !step.firstReportsOnGrid) {
      knowledge.notice(
        `Latency or lateness puts first reports off the policy's ${step.ms} ms steps, ` +
          'so first timestamps are compared as measured, without rounding.',
      );
    }
    const stepMs = step?.firstReportsOnGrid ? step.ms : undefined;
    return (observation) => rankByFirstReport(observation, stepMs);
  },
};

/** First timestamp, with no answer when several nodes share the first place. */
export const firstTimestampStrict: Estimator = {
  name: 'first-timestamp-strict',
  reportsNeeded: () => 1,

  objection: firstTimestamp.objection,

  prepare(knowledge: Knowledge): Estimate {
    const rank = firstTimestamp.prepare(knowledge, undefined);
    return (observation, random) => {
      const suspects = rank(observation, random);
      return suspects.scores[0] === suspects.scores[1] ? NO_ANSWER : suspects;
    };
  },
};
