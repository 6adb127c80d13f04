import { vi } from 'vitest';
import { SILENT } from '../../../orchestrator/reporter.js';
import { prepare } from '../../../orchestrator/scenario/prepare.js';
import { parseScenario } from '../../../orchestrator/scenario/scenario.js';
import { scoreTrials } from '../../../orchestrator/scoring/score.js';
import { virtualTrials } from '../../../orchestrator/threads/trials.js';
import { scratch } from '../../cli.js';

export const experimentOf = (scenario) => prepare(parseScenario({ runtime: 'virtual', ...scenario }), SILENT);

/** An estimator's scores on a virtual run, and its gain over first timestamp with that gain's standard error. */
export async function againstFirstTimestamp(estimator, scenario) {
  vi.stubEnv('EARSHOT_CACHE', scratch());
  const experiment = await experimentOf(scenario);
  const gains = [];
  const { estimators } = await scoreTrials(experiment, virtualTrials(experiment, { threads: 1 }, SILENT), {
    estimators: [estimator, 'first-timestamp'],
    threads: 1,
    onScored: ({ credits }) => gains.push(credits[0] - credits[1]),
  });
  const { set90 } = estimators[estimator].anonymity;
  return {
    detection: estimators[estimator].detection,
    baseline: estimators['first-timestamp'].detection,
    gain: gains.reduce((a, b) => a + b) / gains.length,
    error: Math.hypot(...gains) / gains.length,
    miscoverage: Math.abs(set90.coverage - set90.claimed),
  };
}
