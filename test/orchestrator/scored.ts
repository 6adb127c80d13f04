import { beforeEach, vi } from 'vitest';
import { scoreTrials } from '../../orchestrator/run/score.js';
import { virtualTrials } from '../../orchestrator/runtimes/virtual/trials.js';
import { prepare } from '../../orchestrator/scenario/prepare.js';
import { parseScenario, readScenario } from '../../orchestrator/scenario/scenario.js';
import { SILENT } from '../../orchestrator/support/reporter.js';
import { scratch } from '../cli.js';

/** Gives each test of the file an empty cache of trained models. */
export function useOwnCache() {
  beforeEach(() => {
    vi.stubEnv('EARSHOT_CACHE', scratch());
    return () => vi.unstubAllEnvs();
  });
}

export const prepared = (keys) => prepare(parseScenario({ runtime: 'virtual', ...keys }), SILENT);

/** The summary of a virtual run with these scenario keys, on this thread. */
export async function scored(keys, { estimators = ['first-timestamp'], reporter = SILENT, ...options } = {}) {
  const scenario = await readScenario({ runtime: 'virtual', ...keys });
  const experiment = await prepare(scenario, SILENT);
  const trials = virtualTrials(experiment, { threads: 1 }, reporter);
  return scoreTrials({ scenario, experiment }, trials, { estimators, threads: 1, ...options }, reporter);
}

/** An estimator that fits everything. */
export const estimatorOf = (estimate, more = {}) => ({ name: 'own', objection() {}, prepare: () => estimate, ...more });
