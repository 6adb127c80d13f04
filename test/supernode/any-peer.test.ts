import { describe, expect, it } from 'vitest';
import { rowsOf } from '../../orchestrator/experiment/wire-log.js';
import { trialsOf } from '../orchestrator/experiments.js';
import { experimentOf } from '../orchestrator/scenarios.js';

const ANY_PEER = 'test/fixtures/any-peer.ts';
const LINE = { topology: 'line:n=8' };

const trialOf = async (keys) => trialsOf(await experimentOf({ ...LINE, ...keys }), 1)[0];
const nodesThatSent = ({ sighting }, wanted, link) =>
  rowsOf(sighting.messages)
    .filter((row) => row.command === wanted && row.link === link)
    .map(({ node }) => node)
    .sort();
const everyNode = [0, 1, 2, 3, 4, 5, 6, 7];

describe('an adversary', () => {
  it.each(['push', 'stem'])('with the transaction from the start can %s it to every node', async (does) => {
    const { truth, spread } = await trialOf({ adversary: `${ANY_PEER}:does=${does}` });
    expect(truth.reach90Ms).toBeLessThan(1);
    expect(spread.filter(({ stem }) => stem)).toHaveLength(does === 'stem' ? 7 : 0);
  });

  it('can pass on the bytes that it has fetched', async () => {
    const { truth, sighting } = await trialOf({ adversary: `${ANY_PEER}:does=pass-on` });
    expect(truth.reach90Ms).toBeCloseTo(sighting.timesMs[0], 3);
  });

  it('cannot send what it has only heard of', async () => {
    await expect(trialOf({ adversary: `${ANY_PEER}:does=push-unfetched` })).rejects.toThrow(/lacks the bytes for tx/);
  });

  it('is told nothing on a link whose handshake asks for that', async () => {
    const trial = await trialOf({ adversary: `${ANY_PEER}:does=no-relay` });
    expect([0, 1, 2].map((link) => nodesThatSent(trial, 'inv', link))).toEqual([everyNode, [], everyNode]);
  });

  it('cannot offer what would end its handshake', async () => {
    await expect(trialOf({ adversary: `${ANY_PEER}:does=bad-offer` })).rejects.toThrow(/furtherLinks.0.offers.0/);
  });
});

describe('the announcer', () => {
  it('is asked by every node but the sender, and still hears from all on its listening link', async () => {
    const trial = await trialOf({ adversary: 'announcer' });
    expect(nodesThatSent(trial, 'getdata', 1)).toEqual(everyNode.filter((node) => node !== trial.truth.source));
    expect(nodesThatSent(trial, 'inv', 0)).toEqual(everyNode);
    expect(trial.truth.reach90Ms).toBeLessThan(30_000);
  });

  it('keeps the transaction from a node for a minute if it holds the request open', async () => {
    const { spread } = await trialOf({ adversary: 'announcer:hold=true' });
    expect(spread[1].timeMs).toBeGreaterThanOrEqual(60_000);
  });

  it('keeps its own link in a sum with another adversary that has further links', async () => {
    const trial = await trialOf({ adversary: `${ANY_PEER}:does=no-relay+announcer`, theta: 1 });
    expect([2, 3].map((link) => nodesThatSent(trial, 'getdata', link).length)).toEqual([0, 7]);
  });

  it('gets its link first where slots are few', async () => {
    const { population } = await experimentOf({ ...LINE, adversary: 'announcer', theta: 2, maxConnections: 3 });
    expect([...population.supernodeLinks]).toEqual([2, 1, 1, 1, 1, 1, 1, 2]);
  });
});
