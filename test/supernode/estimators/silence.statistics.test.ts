import { describe, expect, it } from 'vitest';
import { holdsPartOf } from '../../../supernode/signs/txid-parts.js';
import { scored, useOwnCache } from '../../orchestrator/scored.js';

useOwnCache();

const SLIPS = 'test/fixtures/quiet-slips.ts';
const SMALL = { topology: 'bitcoin:n=20,outbound=4', transactions: 100, practice: 200 };

async function learnedFinds(keys) {
  return (await scored({ ...SMALL, ...keys }, { estimators: ['learned'] })).estimators.learned.detection;
}

describe('learned reads', () => {
  it('who does not ask for what was announced, where listening finds half', async () => {
    expect(await learnedFinds({ policy: 'core-32', adversary: 'announcer' })).toBeGreaterThan(0.9);
    expect(await learnedFinds({ policy: 'core-32' })).toBeLessThan(0.7);
  });

  it('no such silence from a sender that asks as a decoy', async () => {
    expect(await learnedFinds({ policy: SLIPS, adversary: 'announcer' })).toBeGreaterThan(0.95);
    expect(await learnedFinds({ policy: `${SLIPS}:slip=decoy`, adversary: 'announcer' })).toBeLessThan(0.4);
  });

  it.each([
    ['a message with no txid and no data', 'bare-word', {}],
    ['such a message among those about other transactions', 'bare-word', { rate: 3 }],
    ["a part of the txid in a policy's bytes", 'txid-prefix', { rate: 0.3 }],
  ])('%s', async (_, slip, keys) => {
    expect(await learnedFinds({ policy: `${SLIPS}:slip=${slip}`, ...keys })).toBeGreaterThan(0.9);
  });
});

it.each([
  ['its start', '00a1b2c3', true],
  ['its end, in the order of the wire', 'f6e5d400', true],
  ['its start as text', Buffer.from('=a1b2c3').toString('hex'), true],
  ['one byte of it', '00a10000', false],
  ['three bytes of it in a message that is too long for that to be rare', `a1b2c3${'11'.repeat(50_000)}`, false],
])('bytes are tested for a txid: %s', (_, hex, holds) => {
  expect(holdsPartOf(`a1b2c3${'77'.repeat(26)}d4e5f6`)(Buffer.from(hex, 'hex'))).toBe(holds);
});
