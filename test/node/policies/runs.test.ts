import { describe, expect, it } from 'vitest';
import { CLIENT, SWALLOWER, UNREACHABLE } from '../../../orchestrator/experiment/experiment.js';
import { recordedCode } from '../../../orchestrator/scenario/recorded-files.js';
import { SILENT } from '../../../orchestrator/support/reporter.js';
import { ANONYMOUS, SUPERNODE } from '../../../supernode/observation.js';
import { RECONCILE } from '../../../topologies/graph.js';
import { trialsOf } from '../../orchestrator/experiments.js';
import { experimentOf, inputError, scratchFile } from '../../orchestrator/scenarios.js';
import { scored } from '../../orchestrator/scored.js';
import { mean } from '../harness.js';

const topology = 'bitcoin:n=40,reconcile=4';
const detection = (trials) => mean(trials.map(({ sighting, truth }) => Number(sighting.nodes[0] === truth.source)));

describe('erlay', () => {
  it('reaches a node whose 8 flooding peers swallow everything, even when it has heard of nothing', async () => {
    const experiment = await experimentOf({ topology, policy: 'erlay', unreachable: 1, transactions: 30 });
    const { dialers, listeners, kinds, roles } = experiment.population;
    const victim = roles.indexOf(UNREACHABLE);
    const links = [...dialers.keys()].filter((link) => dialers[link] === victim);
    const flooding = links.filter((link) => kinds[link] !== RECONCILE);
    expect([flooding.length, links.length]).toEqual([8, 12]);
    for (const link of flooding) roles[listeners[link]] = SWALLOWER;
    for (const rate of [undefined, 5]) {
      const trials = trialsOf({ ...experiment, setup: { ...experiment.setup, rate } }, 30);
      for (const { truth } of trials) expect(truth).toMatchObject({ reached: 32, abandoned: false });
    }
  });

  it('saves announcements, and counts each kind of message', async () => {
    const run = (policy, more) => scored({ topology, policy, rate: 7, transactions: 150, ...more });
    const [flooded, erlay, mixed] = [
      await run('core-32'),
      await run('erlay'),
      await run('erlay', { adoption: 0.5, others: 'core-32' }),
    ];
    expect([flooded.delivery, erlay.delivery, mixed.delivery]).toEqual([1, 1, 1]);
    // 480 links, of which 320 flood. Each needs one entry, or two where they cross.
    expect(flooded.invEntries.mean).toBeCloseTo(480, -1);
    expect(erlay.invEntries.mean).toBeGreaterThan(320);
    expect(erlay.invEntries.mean).toBeLessThan(360);
    expect(mixed.invEntries.mean).toBeGreaterThan(420);
    expect(flooded.traffic).toMatchObject({ tx: { messages: 39 }, reconciliation: { messages: 0, bytes: 0 } });
    expect(erlay.traffic.reconciliation.messages).toBeGreaterThan((3 * 160) / 30 / 7);
    expect(Object.values(erlay.traffic).reduce((sum, { bytes }) => sum + bytes, 0)).toBeCloseTo(erlay.bytes.mean);
  });

  it('says when no link reconciles', async () => {
    const notices = [];
    await experimentOf(
      { topology: 'bitcoin:n=20', policy: 'erlay' },
      { ...SILENT, notice: (text) => notices.push(text) },
    );
    expect(notices).toEqual([expect.stringMatching(/No link reconciles.*reconcile=4/)]);
  });
});

it('the prober finds the senders of a policy whose sketches show what its invs still hide', async () => {
  const policy = scratchFile(
    'hasty.js',
    `export default { name: 'hasty', reconciles: () => 'marked-links', start: (node) => ({
      onTransaction(tx) {
        for (const peer of node.peers) node.addToSet(tx, peer) || node.announce(tx, peer, node.random.exponential(20000));
      } }) };`,
  );
  const found = async (keys) =>
    detection(trialsOf(await experimentOf({ topology: 'bitcoin:n=20', until: 'reports:1', ...keys }), 100));
  expect(await found({ policy, adversary: 'prober' })).toBeGreaterThan(0.9);
  expect(await found({ policy })).toBeLessThan(0.4);
  const gain = (await found({ policy: 'erlay', adversary: 'prober' })) - (await found({ policy: 'erlay' }));
  expect(Math.abs(gain)).toBeLessThan(0.2);
});

describe('private-broadcast', () => {
  const keys = { topology: 'bitcoin:n=20', policy: 'private-broadcast', transactions: 100 };

  it('goes to three other servers at most, and no spy learns from whom', async () => {
    const experiment = await experimentOf({
      ...keys,
      unreachable: 10,
      clients: 10,
      adversary: 'eavesdropper+spies:p=0.3',
    });
    const offers = [];
    const trials = trialsOf(experiment, 100, (event) => {
      if (event.kind === 'message' && event.node === ANONYMOUS && event.message.command === 'inv') offers.push(event);
    });
    // It is sometimes back before the third link has opened.
    expect(new Set(trials.map((_, tx) => offers.filter((offer) => offer.tx === tx).length))).toEqual(new Set([2, 3]));
    expect(new Set(offers.map(({ to }) => to)).size).toBe(20);
    expect(offers.filter(({ tx, to }) => to === trials[tx].truth.source || to >= 20)).toEqual([]);
    expect(new Set(trials.map(({ truth }) => experiment.population.roles[truth.source]))).toContain(CLIENT);
    expect(trials.every(({ truth }) => truth.reached === truth.reachable && !truth.abandoned)).toBe(true);
    expect(Math.min(...trials.flatMap(({ sighting }) => [...sighting.nodes]))).toBeGreaterThan(SUPERNODE);
    expect(detection(trials)).toBeLessThan(0.05);
  });

  it.each([
    [true, false],
    [false, true],
  ])('with cancel=%s, a sender that is handed it back goes on to other spies: %s', async (cancel, goesOn) => {
    const policy = `private-broadcast:cancel=${cancel}`;
    const experiment = await experimentOf({
      ...keys,
      topology: 'regular:n=4,d=3',
      policy,
      adversary: 'handback:p=0.5',
    });
    const trials = trialsOf(experiment, 100).filter(({ sighting }) => !sighting.spies.includes(0));
    const isCleared = ({ sighting: { messages } }) =>
      messages.commands.filter((command, at) => command === 'inv' && messages.nodes[at] === ANONYMOUS).length > 1;
    const anyCleared = (isSender) =>
      trials.some((trial) => (trial.truth.source === 0) === isSender && isCleared(trial));
    expect([anyCleared(true), anyCleared(false)]).toEqual([goesOn, true]);
  });

  it('can be run again from a record that has none of the newer settings', async () => {
    const experiment = await experimentOf(keys);
    const [policy] = experiment.setup.policies;
    const { dial, cancel, firstStale, ...params } = policy.params;
    const code = recordedCode({ ...experiment.setup, policies: [{ ...policy, params }] });
    expect(trialsOf({ ...experiment, ...code }, 1)[0].truth.reached).toBe(19);
  });

  it('gets past recipients that all drop it, minutes later', async () => {
    const trials = trialsOf(await experimentOf({ ...keys, adversary: 'spies:p=0.5,drop=true' }), 100);
    expect(trials.every(({ truth }) => truth.reached === truth.reachable)).toBe(true);
    expect(trials.filter(({ truth }) => truth.reach50Ms > 60_000).length).toBeGreaterThan(3);
  });
});

it.each(['erlay', 'private-broadcast'])('%s is refused on an infinite tree', async (policy) => {
  const keys = { topology: 'tree:d=4', until: 'reports:3', policy };
  await expect(experimentOf(keys)).rejects.toEqual(inputError(/infinite tree.*Give the tree a depth/));
});
