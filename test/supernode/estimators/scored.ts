import { vi } from 'vitest';
import { scratch } from '../../cli.js';
import { scored } from '../../orchestrator/scored.js';

export { prepared as experimentOf } from '../../orchestrator/scored.js';

/** An estimator's scores on a virtual run, and its gain over first timestamp with that gain's standard error. */
export async function againstFirstTimestamp(estimator, scenario) {
  vi.stubEnv('EARSHOT_CACHE', scratch());
  const gains = [];
  const { estimators } = await scored(scenario, {
    estimators: [estimator, 'first-timestamp'],
    onScored: ({ credits }) => gains.push(credits[0] - credits[1]),
  });
  const name = estimator.name ?? estimator;
  const { set90 } = estimators[name].anonymity;
  return {
    detection: estimators[name].detection,
    baseline: estimators['first-timestamp'].detection,
    gain: gains.reduce((a, b) => a + b) / gains.length,
    error: Math.hypot(...gains) / gains.length,
    miscoverage: Math.abs(set90.coverage - set90.claimed),
  };
}
