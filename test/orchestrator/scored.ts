import { beforeEach, vi } from 'vitest';
import { SILENT } from '../../orchestrator/reporter.js';
import { prepare } from '../../orchestrator/scenario/prepare.js';
import { parseScenario } from '../../orchestrator/scenario/scenario.js';
import { scoreTrials } from '../../orchestrator/scoring/score.js';
import { virtualTrials } from '../../orchestrator/threads/trials.js';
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
  const experiment = await prepared(keys);
  const trials = virtualTrials(experiment, { threads: 1 }, reporter);
  return scoreTrials(experiment, trials, { estimators, threads: 1, ...options }, reporter);
}

/** An estimator that fits everything. */
export const estimatorOf = (estimate, more = {}) => ({ name: 'own', objection() {}, prepare: () => estimate, ...more });
