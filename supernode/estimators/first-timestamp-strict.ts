import type { Estimate, Estimator, Setting } from '../estimator.js';
import { firstTimestamp } from './first-timestamp.js';
import { NO_ANSWER } from './reports.js';

/** First timestamp, with no answer when several nodes share the first place. */
export const firstTimestampStrict: Estimator = {
  name: 'first-timestamp-strict',

  objection: firstTimestamp.objection,

  prepare(setting: Setting): Estimate {
    const rank = firstTimestamp.prepare(setting, undefined);
    return (observation, random) => {
      const suspects = rank(observation, random);
      return suspects.scores[0] === suspects.scores[1] ? NO_ANSWER : suspects;
    };
  },
};
