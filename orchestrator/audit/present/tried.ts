// What an audit covered, and what it did not.
import { listed } from '../../support/wording.js';
import { allowed, type Scope } from '../peers/draw.js';
import { GRAMMAR } from '../peers/grammar.js';
import type { Audit } from '../result.js';
import { boundsOf } from '../search/bounds.js';
import { isOfListeners } from '../search/groups.js';
import type { Search } from '../search/search.js';
import type { Sides } from '../sides.js';

const NEVER_RELAYED = 'No peer was ever told of a transaction, so relay was hardly exercised.';
const BEYOND_A_BUILD =
  'The eviction of peers, address gossip, the encrypted transport and the real time that an answer takes are left out.';
const NOT_PRIVATE = 'Private broadcast needs a conf with privatebroadcast=1';
const NO_STORIES = 'The stories of fees, children, replacements, blocks, a restart and the wallet need a build';
const BEYOND_A_MODEL =
  'A model has no wtxids, filters or upkeep, so only the habits and messages that both sides have were compared.';

export function triedIn(
  { screen, contrasts, transactions, habits, traits }: Search,
  elapsedMs: number,
): Audit['tried'] {
  const bounds = boundsOf(
    screen,
    contrasts.includes('sender') ? [0] : [contrasts.indexOf('own'), contrasts.indexOf('relayed')],
  );
  const listeners = [...bounds].filter(([group]) => isOfListeners(group)).map(([, bound]) => bound);
  const others = [...bounds]
    .filter(([group]) => group in traits)
    .map(([, bound]) => bound)
    .sort((a, b) => a - b);
  const ruledOut = {
    listeners: Math.max(...listeners),
    median: others[others.length >> 1],
    worst: others.at(-1) as number,
  };
  return {
    ...{ transactions, habits: habits.size, signs: screen.signs.size, hours: elapsedMs / 3_600_000 },
    traits: Object.fromEntries(Object.entries(traits).sort()),
    ...(listeners.length > 0 && others.length > 0 && { ruledOut }),
  };
}

/** Such as `act=ask`. */
function traitsLeftOut({ traits }: Search, scope: Scope): string[] {
  return Object.entries(GRAMMAR).flatMap(([trait, values]) =>
    allowed(values, scope)
      .slice(1)
      .map(([value]) => `${trait}=${value}`)
      .filter((name) => !traits[name]),
  );
}

export function idleHooksText(hooks: readonly string[]): string | false {
  return (
    hooks.length > 0 && `The ${hooks.length > 1 ? `hooks ${listed(hooks)} were` : `hook ${hooks[0]} was`} never called.`
  );
}

/** Whole sentences. */
export function untestedIn(
  search: Search,
  { kinds, shortcomings, scope, simulate }: Sides,
  specs: readonly string[],
): string[] {
  const [leftOut, idle] = [traitsLeftOut(search, scope), kinds[0].idleHooks()];
  const lacking = [...new Set(shortcomings.flatMap((all) => [...all]))].map((sentence) => {
    const whose = specs.filter((_, side) => shortcomings[side].has(sentence));
    return whose.length === specs.length ? sentence : `${whose[0]}: ${sentence}`;
  });
  return [
    !search.hasRelayed && search.transactions > 0 && NEVER_RELAYED,
    leftOut.length > 0 &&
      `No peer was drawn with ${leftOut.length > 6 ? `${leftOut.length} of the traits` : listed(leftOut)}. An audit with more --transactions would try more.`,
    idleHooksText(idle),
    ...lacking,
    !scope.needs.has('core') && `${NO_STORIES}${specs.length > 1 ? ' on each side' : ''}.`,
    scope.needs.has('core') &&
      !scope.needs.has('strangers') &&
      `${NOT_PRIVATE}${specs.length > 1 ? ' on each side' : ''}.`,
    !simulate && (scope.needs.has('core') ? BEYOND_A_BUILD : BEYOND_A_MODEL),
  ].filter((sentence) => sentence !== false);
}
