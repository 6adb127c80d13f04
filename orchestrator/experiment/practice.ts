import type { Experiment } from './experiment.js';

/** No estimator is trained on fewer. */
export const FEWEST_PRACTICE = 20;
/** Each one takes real time, and fewer than this would teach an estimator little. */
const USUAL_PRACTICE = 250;

export function defaultPractice(transactions: number): number {
  return Math.max(USUAL_PRACTICE, Math.round(transactions / 2));
}

/** An experiment's practice, as an experiment of its own. Its sources are drawn apart from those that are scored. */
export function practiceOf({ setup, population }: Experiment): Experiment {
  const { practice = 0, payments: _, onlyAdopters: __, ...rest } = setup;
  const drawSeed = `${setup.drawSeed}/practice`;
  return { setup: { ...rest, drawSeed, transactions: practice, sources: 'random', wallet: 1, spreads: 0 }, population };
}
