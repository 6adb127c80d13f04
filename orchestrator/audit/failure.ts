// Finds the peer that made a server crash, stall or hang up on others.
import type { Stretch } from './peers/grammar.js';
import { setupText } from './present/sentence.js';
import { cutDown, isSame, keepingOnly, setupOf } from './search/cut-down.js';
import { type Setup, stretchOf } from './search/trial.js';
import { SideFailure, type Sides } from './sides.js';

/** Each further failure costs a start, or the wait for a stall. */
const LONGEST_SEARCH_MS = 30_000;

/** A sentence to follow the failure's own. */
export async function causeOf(failure: SideFailure, stretch: Stretch, sides: Sides): Promise<string> {
  const fails = async (setup: Setup): Promise<boolean> => {
    try {
      await sides.play({ ...stretchOf(setup), seed: stretch.seed });
      return false;
    } catch (error) {
      if (error instanceof SideFailure) return error.side === failure.side;
      throw error;
    }
  };
  const alone = stretch.habits.map((habit) => ({ ...setupOf({ habit, stretch }), others: [] }));
  for (const setup of alone) {
    if (!(await fails(setup))) continue;
    const lastMs = performance.now() + LONGEST_SEARCH_MS;
    // What a peer sends is the likeliest cause, and there may be time for only one more try.
    const bare = keepingOnly(setup, new Set(['link', 'act']));
    const start = bare && !isSame(bare, setup) && (await fails(bare)) ? bare : setup;
    const simplest = await cutDown(start, async (simpler) => performance.now() < lastMs && fails(simpler));
    return `It did so again with this peer: ${setupText(simplest, sides.setting.tickMs)}.`;
  }
  const peers = alone.map((setup) => setupText(setup, sides.setting.tickMs));
  return `It did not do so again with any one of the peers that it had: ${[...new Set(peers)].join('; ')}.`;
}
