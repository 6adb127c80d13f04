// Half of an audit's transactions are the node's own, so its node has always just sent one. If sending changes how a
// node treats other transactions, own and relayed ones look alike here, and yet a peer can tell a sender from the rest.

import { FOLLOWING, partsOf } from '../../../supernode/signs/measures.js';
import { needsBuild, USUAL } from '../peers/grammar.js';
import { ABSENT, type Contrast, RELAYED } from '../signs/effects.js';
import { countsIn, type Watch } from '../signs/watch.js';
import type { Shown } from './causes.js';
import { type Player, Trial } from './trial.js';

/** One stretch cannot tell a smaller difference in a share from none. */
const LEAST_DIFFERENCE = 0.25;
/** Of each sort. If sending made no difference, each would agree at most half the time, and all but one in 3 of 1,000. */
const STRETCHES = 6;
const MOST_DISSENTING = 1;
const READ_NEIGHBOURS = ['gap', 'size', 'place', 'byArrival', 'byHash', 'sameDelay', 'sameLink'];

/** Such a sign may only be a second view of the own transactions themselves, as the next stem after an arrival is. */
function readsOtherTransactions({ cell, trial }: Shown): boolean {
  const { name, command } = partsOf(cell.sign);
  return name in FOLLOWING ? trial.signs.has(`first ${command}`) : READ_NEIGHBOURS.includes(name);
}

/**
 * Whether a change in how other transactions fare is gone on a node that sends none of its own. It must go both when
 * relayed ones take their place and when nothing does, since the load alone moves many signs.
 */
export async function comesOfSending(change: Shown, contrast: Contrast, player: Player): Promise<boolean> {
  const { setup, watches } = change.trial;
  const { habit, conditions } = setup;
  const isPlain =
    !needsBuild(habit, conditions) && habit.link !== 'private' && conditions.broadcast === USUAL.broadcast;
  if (!isPlain || readsOtherTransactions(change)) return false;
  const origins = [contrast === 'absent' ? ABSENT : RELAYED];
  const sharesIn = (some: readonly Watch[]): number[] =>
    [0, 1].map((side) => countsIn(some, change.cell.sign, side).shareBelow(origins, change.cell.cut));
  const [policy, baseline] = sharesIn(watches);
  const difference = policy - baseline;
  if (!(Math.abs(difference) >= LEAST_DIFFERENCE)) return false;

  let dissenting = 0;
  for (const inPlaceOfOwn of ['relayed', 'absent'] as const) {
    const trial = new Trial(setup, (stretch) => player({ ...stretch, inPlaceOfOwn }));
    while (trial.watches.length < STRETCHES) {
      await trial.play();
      const [quietPolicy, quietBaseline] = sharesIn(trial.watches.slice(-1));
      const isGone = (policy - quietPolicy) / difference > 0.5 && (quietPolicy - quietBaseline) / difference < 0.5;
      if (!isGone && ++dissenting > MOST_DISSENTING) return false;
    }
  }
  return true;
}
