import { describe, expect, it } from 'vitest';
import { compare } from '../../../orchestrator/index.js';
import { scratch } from '../../cli.js';
import { scored, useOwnCache } from '../../orchestrator/scored.js';
import { hasShared, sharedPath } from '../../shared.js';

useOwnCache();

const FLUSHES = 'test/fixtures/leaky-flushes.ts';
const TWINS = sharedPath('patches/twins.ts');
const NETWORK = { topology: 'bitcoin:n=10,outbound=4', transactions: 300 };

async function detectionsOf(policy, adversary) {
  const keys = { ...NETWORK, policy, adversary, rate: 3 };
  const { estimators } = await scored(keys, { estimators: ['first-timestamp', 'learned'] });
  return { plain: estimators['first-timestamp'].detection, learned: estimators.learned.detection };
}

describe('under load, learned', () => {
  it('is no weaker than first timestamp where nothing leaks, and finds no leak', async () => {
    const { plain, learned } = await detectionsOf(FLUSHES, 'reconnect');
    expect(learned).toBeGreaterThan(plain - 0.05);
    expect(learned).toBeLessThan(0.75);
  });

  it.each([
    ['own-last', 'eavesdropper'],
    ['own-apart', 'eavesdropper'],
    ['own-twice', 'eavesdropper'],
    ['hop-count', 'eavesdropper'],
    ['own-greeting', 'reconnect'],
    ['own-on-mempool', 'reconnect'],
  ])('finds the sender by the slip %s, with the adversary %s', async (slip, adversary) => {
    expect((await detectionsOf(`${FLUSHES}:slip=${slip}`, adversary)).learned).toBeGreaterThan(0.8);
  });

  it.skipIf(!hasShared).each([
    ['own-first', 'eavesdropper'],
    ['arrival-order', 'eavesdropper'],
    ['serves-new-peers', 'reconnect'],
  ])('finds the sender by the leak %s, with the adversary %s', async (leak, adversary) => {
    expect((await detectionsOf(`${TWINS}:leak=${leak}`, adversary)).learned).toBeGreaterThan(0.85);
  });
});

it.skipIf(!hasShared)('a comparison under reconnect has a load, and tells a leak from a harmless change', async () => {
  const policy = [`${TWINS}:leak=own-to-new-peers`, `${TWINS}:leak=harmless`];
  const keys = { ...NETWORK, baseline: TWINS, policy, adversary: 'reconnect', out: scratch() };
  const { verdicts, results } = await compare(keys);
  expect(verdicts.map(({ verdict }) => verdict)).toEqual(['worse', 'unclear']);
  expect(results.map(({ rate }) => rate)).toEqual([3, 3, 3]);
});
