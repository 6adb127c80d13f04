import { type Experiment, listens } from './experiment.js';

/** The nodes that a private link can reach: those that accept connections. Empty unless a policy needs them. */
export function recipientsOf({ setup, population }: Experiment): number[] {
  if (!population || !setup.policies.some(({ needsAddresses }) => needsAddresses)) return [];
  return [...population.roles.keys()].filter((node) => listens(population.roles[node]));
}
