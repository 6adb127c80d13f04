// No latency is the limit of small latencies, under every policy but the paper's trickle.
import { expect, test } from 'vitest';
import { builtInPolicies } from '../../../../node/policies/index.js';
import { run } from '../../../../orchestrator/index.js';
import { builtInAdversaries } from '../../../../supernode/adversaries/index.js';
import { scratch } from '../../../cli.js';
import { scratchFile } from '../../scenarios.js';
import { scored } from '../../scored.js';

const SETTINGS = { spies: 'p=0.3', sybils: 'n=4,share=0.3', snapshot: 'at=1s', reconnect: 'every=2s' };
const ADVERSARIES = [
  // Under all policies but one, `handback` is the same as the last entry.
  ...builtInAdversaries
    .filter(({ name }) => name !== 'handback')
    .map(({ name }) => [name, SETTINGS[name]].filter(Boolean).join(':')),
  'eavesdropper+spies:p=0.3,drop=true',
];
const POLICIES = [
  ...builtInPolicies.map(({ name }) => name).filter((name) => name !== 'trickle'),
  // Long stems, which meet several spies. Under Clover's fixed timeout, all the nodes of a dropped stem are due at once.
  'dandelion++:fluff=0.02',
  'clover:fluff=0.05',
];

async function creditsOf(keys) {
  const credits = [];
  const [estimator, until] = keys.adversary.startsWith('snapshot')
    ? ['rumor-centrality', 'time:1s']
    : ['first-timestamp', 'reports:1'];
  const onScored = (each) => credits.push(each.credits[0]);
  await scored({ ...keys, until }, { estimators: [estimator], onScored });
  return credits;
}

test.each(POLICIES)('a latency of 1 µs changes no detection under %s', async (policy) => {
  for (const [seed, adversary] of ADVERSARIES.entries()) {
    const keys = { policy, adversary, seed, topology: 'bitcoin:n=24,outbound=4,reconcile=1', transactions: 150 };
    const [without, tiny] = [await creditsOf(keys), await creditsOf({ ...keys, latency: '1us' })];
    const gaps = tiny.map((credit, tx) => credit - without[tx]);
    const sum = gaps.reduce((a, b) => a + b);
    expect(Math.abs(sum), adversary).toBeLessThanOrEqual(4 * Math.hypot(...gaps));
  }
});

test('a declared step does not make the spies on a stem tie', async () => {
  const policy = scratchFile(
    'stepped.js',
    `export default { name: 'stepped', timing: () => ({ stepMs: 200 }), start(node) {
      const forward = (tx) => node.pushStem(tx, node.random.pick(node.peers));
      return {
        onOwn: forward,
        onStem: (tx) => (node.random.chance(0.05) ? node.fluff(tx) : forward(tx)),
        onTransaction(tx) { for (const peer of node.peers) node.announce(tx, peer, 200); },
      };
    } };`,
  );
  const keys = { runtime: 'virtual', topology: 'regular:n=24,d=4', adversary: 'spies:p=0.3', threads: 1 };
  const { estimators, notices } = await run({ ...keys, policy, out: scratch() });
  expect(estimators['first-timestamp'].high).toBeGreaterThan(0.3);
  expect(notices).toEqual([expect.stringContaining('times are not rounded')]);
});
