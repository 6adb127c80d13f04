// What a verdict does not cover.

import { hasDaemons } from '../experiment/experiment.js';
import { manualLinksText } from '../runtimes/sockets/daemons/limits.js';
import { standardAttacks } from './attacks.js';
import { armsOf, type Comparison } from './result.js';
import type { Standings } from './standings.js';
import { listed } from './verdict.js';

const BEYOND_EVERY_RUN = [
  'a peer that announces a transaction to learn whether it is requested',
  'children and orphans',
  'replacements',
  'compact blocks',
  'eviction',
  "a real wallet's rebroadcast",
  'address gossip',
  'the encrypted transport',
];

export function checksOn(policy: string, { checks }: Comparison): Comparison['checks'] {
  return checks.filter(({ attacks }) => armsOf(attacks).some((arm) => !arm.baseline && arm.policy === policy));
}

/** The standard attacks that the policy never met. */
export function attacksLeftOut(policy: string, comparison: Comparison): string[] {
  const made = [...comparison.attacks, ...checksOn(policy, comparison).flatMap((check) => check.attacks)];
  const wasMade = ({ name, adversary, unreachablePerServer, wallet }: ReturnType<typeof standardAttacks>[0]): boolean =>
    made.some((each) => each.attack === name || (each.adversary === adversary && !unreachablePerServer && !wallet));
  return standardAttacks([1])
    .filter((attack) => !wasMade(attack))
    .map(({ name }) => name);
}

/** Whole sentences. */
export function untestedOf(policy: string, comparison: Comparison, standings: Standings): string[] {
  const leftOut = attacksLeftOut(policy, comparison);
  const arms = standings.armsOf(policy);
  const lists = arms.flatMap((arm) => {
    const own = standings.of(arm)?.own;
    return [own?.detection.idleHooks, own?.floods.idleHooks].filter((hooks) => hooks !== undefined);
  });
  const idle = (lists[0] ?? []).filter((hook) => lists.every((hooks) => hooks.includes(hook)));
  const manualLinks = Math.max(...armsOf(comparison.attacks).map(({ sockets }) => sockets?.manualLinks ?? 0));
  const several = (names: readonly string[], one: string, more: string): string => (names.length > 1 ? more : one);
  return [
    leftOut.length > 0 &&
      `The ${several(leftOut, 'attack', 'attacks')} ${listed(leftOut)} ${several(leftOut, 'was', 'were')} left out.`,
    idle.length > 0 &&
      `The ${several(idle, 'hook', 'hooks')} ${listed(idle)} ${several(idle, 'was', 'were')} never called.`,
    manualLinks > 0 && manualLinksText(manualLinks),
    hasDaemons(arms[0].experiment.setup) &&
      `No run exercises ${BEYOND_EVERY_RUN.slice(0, -1).join('; ')}; or ${BEYOND_EVERY_RUN.at(-1)}.`,
  ].filter((sentence) => sentence !== false);
}
