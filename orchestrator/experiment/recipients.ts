import type { Random } from '../../node/random/random.js';
import { type Experiment, listens } from './experiment.js';

/** The nodes that a private link can reach: those that accept connections. Empty unless a policy needs them. */
export function recipientsOf({ setup, population }: Experiment): number[] {
  if (!population || !setup.policies.some(({ needsAddresses }) => needsAddresses)) return [];
  const { roles, policies } = population;
  // A daemon's peers are checked against the graph.
  return [...roles.keys()].filter((node) => listens(roles[node]) && !setup.policies[policies[node]].daemon);
}

/** Each link draws anew, as in Core, so two may reach the same server. */
export function drawRecipient(
  recipients: readonly number[],
  sender: number,
  away: ArrayLike<number> | undefined,
  random: Random,
): number | undefined {
  const answers = (node: number | undefined): boolean => node !== undefined && node !== sender && !away?.[node];
  const first = random.pick(recipients);
  return answers(first) ? first : random.pick(recipients.filter(answers));
}
