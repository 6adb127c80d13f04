import { expect, test } from 'vitest';
import { LISTENER, USUAL } from '../../../orchestrator/audit/peers/grammar.js';
import { Causes } from '../../../orchestrator/audit/search/causes.js';
import { CHANGES, OWN } from '../../../orchestrator/audit/signs/effects.js';

const [KNOWN, OTHER] = ['first inv', 'next ping'];
const ROWS = 20;

/** A finding about `sign`, in a trial where each sign comes for so many of the policy's rows, and none of the baseline's. */
function shown(sign, traits, hits) {
  const column = (count) => ({ bins: Uint8Array.from({ length: ROWS }, (_, row) => Number(row >= count)) });
  const watch = { origins: new Uint8Array(ROWS).fill(OWN), columnsOf: (each) => [column(hits[each] ?? 0), column(0)] };
  const setup = { habit: { ...LISTENER, ...traits }, conditions: USUAL, others: [], place: 0 };
  return {
    cell: { sign, contrast: CHANGES.indexOf('all'), cut: 0 },
    trial: { setup, watches: [watch], differenceAt: (cell) => (hits[cell.sign] ?? 0) / ROWS },
  };
}

const known = shown(KNOWN, { act: 'ask' }, { [KNOWN]: 6 });
const further = { act: 'ask', feeFilter: 'high' };

test.each([
  ['the same sign, for a peer that does more', KNOWN, further, { [KNOWN]: 8 }, true],
  ['the same sign, for a peer that does something else', KNOWN, { act: 'announce' }, { [KNOWN]: 6 }, false],
  ['the same sign, for a peer that sees far more of it', KNOWN, further, { [KNOWN]: 18 }, false],
  ['another sign that comes just with the known one', OTHER, further, { [KNOWN]: 6, [OTHER]: 6 }, true],
  ['another sign that also comes without it', OTHER, further, { [KNOWN]: 6, [OTHER]: 18 }, false],
  ['another sign, for a peer that sees far more of the known one', OTHER, further, { [KNOWN]: 18, [OTHER]: 18 }, false],
])('%s: whether it has the known cause', (_what, sign, traits, hits, isKnown) => {
  expect(new Causes(CHANGES).comesFrom(shown(sign, traits, hits), known)).toBe(isKnown);
});
