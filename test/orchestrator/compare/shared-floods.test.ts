import { expect, test } from 'vitest';
import { planArms } from '../../../orchestrator/compare/arms.js';
import { Checkpoint } from '../../../orchestrator/compare/checkpoint.js';
import { measure } from '../../../orchestrator/compare/measure.js';
import { readRequest } from '../../../orchestrator/compare/request.js';
import { sharedMeasurement } from '../../../orchestrator/compare/shared-floods.js';
import { SILENT } from '../../../orchestrator/support/reporter.js';
import { scratch } from '../../cli.js';
import { scratchFile } from '../scenarios.js';
import { useOwnCache } from '../scored.js';

useOwnCache();

const RELAY = 'for (const peer of node.peers) node.announce(tx, peer, node.random.exponential(1000));';

/** What the eavesdropper's arm offers the prober's, and a way to measure that one itself. */
async function afterEavesdropper(keys) {
  const request = readRequest({
    topology: 'regular:n=16,d=4',
    orient: 'balanced',
    adversary: ['eavesdropper', 'prober'],
    estimator: 'first-timestamp',
    until: 'end',
    transactions: 100,
    threads: 1,
    ...keys,
  });
  const { arms } = await planArms(request, SILENT);
  const [listening, probing] = arms.filter(({ baseline }) => !baseline);
  const checkpoint = await Checkpoint.open(scratch(), 'compare', arms);
  const measured = (arm) => measure(arm, checkpoint.directory, SILENT);
  await checkpoint.write(listening, await measured(listening));
  return { shared: sharedMeasurement(probing, checkpoint), own: () => measured(probing) };
}

test.each([
  { policy: 'diffusion', estimator: ['first-timestamp', 'learned'] },
  { policy: 'diffusion', theta: 3, until: 'reports:1' },
  { policy: 'examples/my-policy.ts', clients: 4 },
])('under %j a prober gets from the eavesdropper what it would measure itself', async (keys) => {
  const { shared, own } = await afterEavesdropper(keys);
  const measured = await own();
  expect(shared.credits).toEqual(measured.credits);
  expect(JSON.stringify(shared.summary)).toBe(JSON.stringify(measured.summary));
});

test.each([
  ['a serves hook', { hooks: `onTransaction(tx) { ${RELAY} }, serves: () => true` }],
  [
    'a serves hook at a rare node',
    { hooks: `onTransaction(tx) { ${RELAY} }, serves: node.random.chance(0.005) ? () => true : undefined` },
  ],
  ['a timer', { hooks: `onTransaction(tx) { node.after(1, () => { ${RELAY} }); }` }],
  [
    'a stem after the announcement',
    {
      hooks:
        'onTransaction(tx) { for (const peer of node.peers) { node.announce(tx, peer); node.offerStem(tx, peer); } }',
    },
  ],
  ['latency', { policy: 'diffusion', latency: '10ms' }],
  ['churn', { policy: 'diffusion', churn: 'up=1min,down=5s' }],
  ['load', { policy: 'diffusion', rate: 3 }],
  ['another estimator', { policy: 'diffusion', estimator: 'reporting-centrality', topology: 'tree:d=3,depth=3' }],
])('with %s, a prober is measured on its own', async (_, { hooks, ...keys }) => {
  const policy = hooks && scratchFile('patch.js', `export default { name: 'patch', start: (node) => ({ ${hooks} }) };`);
  expect((await afterEavesdropper({ policy, ...keys })).shared).toBeUndefined();
});
