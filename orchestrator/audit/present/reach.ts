// How much of a finding an adversary on a network can repeat.
import { FOLLOWING, partsOf, type Sign } from '../../../supernode/signs/measures.js';
import { departuresOf, FORGERIES, type Habit, LISTENER, lasts, needsBuild, tidied } from '../peers/grammar.js';
import type { Finding } from '../result.js';
import type { Setup } from '../search/trial.js';

/** An adversary's port has no way to these values. */
const BEYOND_A_PORT: Partial<Record<keyof Habit, readonly string[]>> = {
  naming: ['witness', 'txid-after-offer', 'wtxid-without-offer'],
  act: FORGERIES,
  churns: ['yes'],
  feeds: ['yes'],
};
/** A spy relays as any node does, which takes these in. */
const OF_A_SPY: Partial<Record<keyof Habit, readonly string[]>> = {
  link: ['outbound', 'private', 'reconciling'],
  age: ['old'],
  links: ['two'],
  told: ['fetch'],
  answer: ['serve'],
  naming: ['wtxid'],
  reconciles: ['yes'],
};
/** These read other transactions than the one that an estimator is given, or what a record does not keep. */
const UNRECORDED_MEASURES = ['sameDelay', 'sameLink', 'relayedLink', 'byHash', 'type', 'witness'];
const UNRECORDED_COMMANDS =
  /^(version|verack|wtxidrelay|sendaddrv2|ping|pong|reqrecon|sketch|reqsketchext|reconcildiff|block .*|.*block(txn)?|related .*)$/;
const NAMING_COMMANDS = /^(inv|stem inv|getdata|notfound|tx|dandeliontx|proxytx)$/;

/** Whether it takes a story or a forgery, which no network has, or shows on private links, which no estimator reads. */
export function isBeyondNetworks({ habit, conditions }: Pick<Finding, 'habit' | 'conditions'>): boolean {
  return needsBuild(habit, conditions) || habit.link === 'private';
}

/** The part of a habit that an adversary can have. A node dials only its spies. */
export function reachableOf(habit: Habit): Habit {
  const isDialled = habit.link !== 'inbound' && habit.link !== 'both';
  const kept = Object.entries(habit).filter(([trait, value]) =>
    isDialled ? OF_A_SPY[trait as keyof Habit]?.includes(value) : !BEYOND_A_PORT[trait as keyof Habit]?.includes(value),
  );
  const { told, ...traits }: Habit = {
    ...LISTENER,
    ...(isDialled && { link: 'outbound' }),
    ...Object.fromEntries(kept),
  };
  return tidied({
    ...traits,
    // Its lasting links cannot be closed, and a daemon would refuse to reconcile with a peer that wants no relay.
    told: told === 'leave' && lasts(habit) ? 'idle' : told,
    reconciles: habit.relay === 'off' ? 'no' : traits.reconciles,
  });
}

export function lostTraitsOf(habit: Habit): string[] {
  return Object.entries(departuresOf(habit, reachableOf(habit))).map(([trait, value]) => `${trait}=${value}`);
}

function isRecorded(sign: Sign): boolean {
  const { name, command, measure, isPrivate } = partsOf(sign);
  // An adversary asks for one transaction at a time, so a refusal has no order.
  const isOfOthers =
    (name in FOLLOWING && NAMING_COMMANDS.test(command)) || (measure.aspect === 'order' && command === 'notfound');
  return !isPrivate && !isOfOthers && !UNRECORDED_MEASURES.includes(name) && !UNRECORDED_COMMANDS.test(command);
}

/** What the finding's adversary lacks, or its estimators cannot read, such as `churns=yes`. */
export function beyondAdversaryOf({ habit, others }: Setup, sign: Sign): string[] {
  return [
    ...lostTraitsOf(habit),
    ...(others.length > 0 ? ['the other peers'] : []),
    ...(isRecorded(sign) ? [] : [`the sign "${sign}"`]),
  ];
}
