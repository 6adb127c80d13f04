import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { compare } from '../../../orchestrator/compare/compare.js';
import { warningsOn } from '../../../orchestrator/compare/confirm.js';
import { planComparison } from '../../../orchestrator/compare/plan/plan.js';
import { readRequest } from '../../../orchestrator/compare/plan/request.js';
import { formatComparison } from '../../../orchestrator/compare/present/tables.js';
import { openComparison } from '../../../orchestrator/compare/result.js';
import { SILENT } from '../../../orchestrator/support/reporter.js';
import { scratch } from '../../cli.js';
import { scored, useOwnCache } from '../scored.js';

const QUICK = {
  topology: 'regular:n=16,d=4',
  adversary: 'eavesdropper',
  estimator: 'first-timestamp',
  transactions: 400,
  threads: 1,
};
const compared = (keys, options = {}, reporter = SILENT) =>
  compare({ ...QUICK, out: scratch(), ...keys }, options, reporter);

const planned = async (keys) => planComparison(await readRequest({ policy: 'diffusion', ...keys }), SILENT);

useOwnCache();

/** Diffusion, but for what `first` does. */
function patched(first, name = 'patch') {
  const file = join(scratch(), 'patch.js');
  const relay = 'for (const peer of node.peers) node.announce(tx, peer, node.random.exponential(1000));';
  writeFileSync(
    file,
    `export default { name: '${name}', start: (node) => ({ onTransaction(tx, from) { ${first}; ${relay} } }) };`,
  );
  return file;
}

test('arms share graph and sources, and at one θ their relay randomness', async () => {
  const arms = (await planned({ theta: '4, 1', transactions: 3000 })).arms.filter(
    ({ attack }) => attack === 'eavesdropper',
  );
  expect(arms.map(({ baseline, theta }) => [baseline, theta])).toEqual([
    [true, 1],
    [true, 4],
    [false, 1],
    [false, 4],
  ]);
  expect(new Set(arms.map(({ experiment }) => experiment.setup.relaySeed)).size).toBe(2);
  for (const { experiment, scenario } of arms) {
    expect(experiment.setup.drawSeed).toBe('1');
    expect(experiment.population.dialers).toEqual(arms[0].experiment.population.dialers);
    expect(scenario).toMatchObject({ estimator: ['first-timestamp', 'learned'], until: 'end', transactions: 3000 });
  }
});

const baselineOf = ({ arms }) =>
  arms
    .filter(({ baseline }) => baseline)
    .map(({ attack, scenario, theta }) => [attack, scenario.adversary, theta, scenario.unreachable]);

test('there are ten standard attacks, and on sockets the first two', async () => {
  const keys = { topology: 'regular:n=16,d=4', theta: '2,8', clients: 3, maxConnections: 125 };
  expect(baselineOf(await planned(keys))).toEqual([
    ['eavesdropper', 'eavesdropper', 2, undefined],
    ['eavesdropper', 'eavesdropper', 8, undefined],
    ['spies', 'spies:p=0.1', null, undefined],
    ['active', 'eavesdropper+spies:p=0.1,drop=true', 8, undefined],
    ['prober', 'prober', 2, undefined],
    ['announce', 'announcer', 2, undefined],
    ['unreachable', 'eavesdropper+spies:p=0.1', 2, 32],
    ['reconnect', 'reconnect', 2, undefined],
    ['linked', 'eavesdropper+spies:p=0.1,fixed=true', 2, undefined],
    ['many-links', 'eavesdropper', 16, undefined],
    ['uptime', 'reconnect:every=1min,watch=30min', 2, undefined],
  ]);
  const { arms, checks, leftOut } = await planned({ ...keys, runtime: 'processes' });
  // A policy with a gain still faces them all, in virtual time.
  expect(new Set(checks.map(({ attack, scenario }) => `${attack} ${scenario.runtime}`))).toContain('uptime virtual');
  expect([arms.length, leftOut.map(({ attack }) => attack)]).toEqual([
    6,
    ['active', 'prober', 'announce', 'unreachable', 'reconnect', 'linked', 'many-links', 'uptime'],
  ]);
});

test('--adversary replaces them, with adversaries or with standard attacks', async () => {
  const adversary = ['spies:p=0.3', 'unreachable', 'prober', 'snapshot:at=1s'];
  expect(baselineOf(await planned({ topology: 'line:n=5', adversary, theta: '1,2' }))).toEqual([
    ['spies:p=0.3', 'spies:p=0.3', null, undefined],
    ['unreachable', 'eavesdropper+spies:p=0.1', 1, 10],
    ['prober', 'prober', 1, undefined],
    ['prober', 'prober', 2, undefined],
    ['snapshot:at=1s', 'snapshot:at=1s', null, undefined],
  ]);
});

test('an attack that does not fit the estimator is left out, and the verdict says so', async () => {
  const keys = {
    adversary: undefined,
    topology: 'tree:d=3,depth=2',
    estimator: 'reporting-centrality',
    transactions: 20,
  };
  const { attacks, results, notices, verdicts } = await compared({ policy: 'diffusion', ...keys });
  expect(attacks[0].results).toBe(results);
  expect(notices).toContainEqual(
    expect.stringMatching(/^The unreachable attack is left out, because reporting-centrality/),
  );
  expect(verdicts[0].reason).toMatch(
    /Tried on tree:d=3,depth=2: eavesdropper, .* The attacks? .*unreachable.* left out\./,
  );
});

test('a graph in pieces is named beside the verdict', async () => {
  const topology = join(scratch(), 'pairs.csv');
  writeFileSync(topology, 'source,target\na,b\nc,d');
  expect(formatComparison(await compared({ policy: 'diffusion', topology, transactions: 5 }))).toContain('in 2 pieces');
});

test('daemons have defaults that suit real time', async () => {
  const { values, attacks } = await readRequest({ policy: 'daemon:path=Bitcoind' });
  expect([values.runtime, values.transactions, attacks.length]).toEqual(['processes', 300, 8]);
  expect(attacks.map(({ name }) => name)).not.toContain('unreachable');
  expect(attacks.filter(({ shared }) => !shared).map(({ name }) => name)).toEqual(['active']);
});

test('a sweep gives each value its own verdict, with the price', async () => {
  const comparison = await compared({ policy: 'diffusion', sweep: 'mean=1s, 3s', transactions: 100 });
  const { verdicts, results } = comparison;
  expect(verdicts).toMatchObject([
    { policy: 'diffusion:mean=1s', reason: expect.stringMatching(/Price: (as fast|1\.1)/) },
    { policy: 'diffusion:mean=3s', reason: expect.stringMatching(/Price: (2\.[7-9]|3|3\.[1-3]) times as long/) },
  ]);
  expect(results[2].swept).toEqual({ policy: 'diffusion', value: '3s' });
  expect(formatComparison(comparison)).toContain('No value is recommended');
});

test('progress counts the arms of the whole job', async () => {
  const seen = [];
  const progress = (stage, _done, _total, job) => job && seen.push({ arm: stage.split(',')[0], share: job.share });
  await compared({ policy: 'trickle', theta: '1,2', rate: 3, transactions: 30 }, {}, { ...SILENT, progress });
  expect([...new Set(seen.map(({ arm }) => arm))]).toEqual([1, 2, 3, 4].map((arm) => `Arm ${arm} of 4`));
  expect([seen[0].share, seen.at(-1).share]).toEqual([0, 1]);
});

test('a harmless change is unclear, and what is saved reads back', async () => {
  const comparison = await compared({ policy: patched('node.random.uniform()') });
  expect(comparison.verdicts).toMatchObject([
    { verdict: 'unclear', exercised: true, transactionsNeeded: expect.any(Number) },
  ]);
  expect(comparison.verdicts[0].reason).toContain(
    'The attacks spies, active, prober, announce, unreachable, reconnect, linked, many-links and uptime were left out.',
  );
  expect(comparison.results[1].difference.value).not.toBe(0);
  expect(await openComparison(comparison.comparison)).toEqual(comparison);
});

test('extra links help against core-0.13, and not against core-31', async () => {
  const keys = { baseline: 'core-0.13', policy: 'core-31', theta: '1,16', transactions: 600 };
  const { results } = await compared(keys);
  expect(results[1].extraLinks.low).toBeGreaterThan(0.2);
  expect(results[3].extraLinks.low).toBeLessThan(0);
  expect(results[3].extraLinks.high).toBeGreaterThan(0);
});

const blurts = () => patched('if (!from) for (const peer of node.peers) node.announce(tx, peer)', 'blurts');

test('dandelion++ is better than telling all at once, after the standard attacks too, and delivers past swallowers', async () => {
  const keys = {
    topology: 'bitcoin:n=20,outbound=4',
    swallow: 0.2,
    adversary: 'spies:p=0.2',
    practice: 50,
    transactions: 360,
  };
  const { results, verdicts, checks } = await compared({ policy: 'dandelion++', baseline: blurts(), ...keys });
  expect(verdicts).toMatchObject([{ verdict: 'better', attack: 'spies:p=0.2' }]);
  expect(verdicts[0].untested.join()).not.toContain('left out');
  expect(checks[0].attacks.map(({ attack }) => attack)).toEqual(expect.arrayContaining(['uptime', 'finding-1']));
  expect(results[1].delivery).toBe(1);
});

test.each([
  ['never relays', 'return'],
  ['drops half of its own transactions', 'if (!from && node.random.chance(0.5)) return'],
])('a policy that %s hides senders, and is worse', async (_, first) => {
  const { results, verdicts } = await compared({ policy: patched(first) });
  expect(results[1].difference.high).toBeLessThan(0);
  expect(verdicts).toMatchObject([{ verdict: 'worse', reason: expect.stringMatching(/^Delivery is/) }]);
});

test('a loss in the first floods has every transaction flooded', async () => {
  const floodsOf = async (policy) =>
    (await compared({ policy, transactions: 700 })).results.map(({ messages }) => messages.transactions);
  expect(await floodsOf('trickle')).toEqual([600, 600]);
  expect((await compared({ policy: 'trickle', transactions: 20 })).results[1].traffic.inv.messages).toBeGreaterThan(0);
  expect(await floodsOf(patched('if (!from && node.random.chance(0.02)) return'))).toEqual([700, 700]);
});

test('in a partial deployment the rest run the baseline', async () => {
  const comparison = await compared({ baseline: 'trickle', policy: 'diffusion', adoption: 0.5, transactions: 50 });
  const splits = comparison.results.map(({ estimators }) =>
    estimators['first-timestamp'].byPolicy.map(({ policy }) => policy),
  );
  expect(splits).toEqual([[], ['diffusion', 'trickle']]);
  expect(formatComparison(comparison)).toContain("Source's policy");
});

test("a policy's name stays text in the CSV, and files with one name are told apart", async () => {
  const twins = [patched(''), patched('')];
  const { comparison, verdicts } = await compared({ policy: [...twins, patched('', '-x')], transactions: 5 });
  expect(verdicts.map(({ policy }) => policy)).toEqual([...twins, '-x']);
  expect(readFileSync(join(comparison, 'comparison.csv'), 'utf8')).toContain("\n'-x,false,1,5,first-timestamp,");
});

test.each([
  [{ policy: undefined }, {}, 'Name what to compare'],
  [{ theta: '1,,4' }, {}, '--theta cannot be'],
  [{ theta: '1,000' }, {}, '--theta cannot be'],
  [{ baseline: 'difusion' }, {}, 'Did you mean diffusion?'],
  [{ adversary: 'spies:p=0.1', theta: '1,4' }, {}, '--theta does not apply'],
  [{ topology: 'tree:d=4' }, {}, 'needs delivery'],
  [{ estimator: 'posterior' }, {}, /^trickle: posterior does not fit/],
  [{ sweep: 'step' }, {}, '--sweep cannot be'],
  [{ sweep: 'step=1s' }, {}, 'two or more values'],
  [{ sweep: 'stepp=1s,2s' }, {}, 'Did you mean step?'],
  [{ sweep: ['step=1s,2s', 'mean=1s,2s'] }, {}, 'Give it once'],
  [{ policy: 'daemon:path=x' }, { confirm: true }, '--confirm does not apply'],
  [{ adversary: ['eavesdropper', 'snapshot:at=1s'] }, {}, 'first-timestamp does not fit'],
  [{ adversary: 'uptime', runtime: 'processes' }, {}, 'needs a policy in virtual time'],
  [{ adversary: 'uptime' }, { confirm: true }, 'too long for sockets'],
  [{ hosts: 2 }, {}, '--hosts does not apply'],
  [{}, { confirmTransactions: '5' }, 'without --confirm'],
  [{}, { confirm: true, confirmTransactions: '0' }, '--confirm-transactions cannot be'],
])('%j with %j is refused', async (keys, options, message) => {
  await expect(compared({ policy: 'trickle', ...keys }, options)).rejects.toThrow(message);
});

test('a confirmation warns of a difference between runtimes, between loads, and of distortion', async () => {
  const keys = { topology: 'regular:n=16,d=4', transactions: 300 };
  const [trials, living, twin] = await Promise.all(
    [{}, { rate: 3 }, { rate: 3, relaySeed: 2 }].map((more) => scored({ ...keys, ...more })),
  );
  const slow = await scored({ ...keys, rate: 3, policy: 'diffusion:mean=1.5s' });
  const exposed = await scored({ ...keys, rate: 3, theta: 8 });
  const distorted = { ...twin, fidelity: { verdict: 'distorted', reasons: ['Too fast.'] } };
  expect(warningsOn('p', twin, living, trials)).toEqual([]);
  expect(warningsOn('p', slow, living, trials)).toEqual([expect.stringMatching(/on sockets than .* reach 50 %/)]);
  expect(warningsOn('p', exposed, exposed, trials)).toEqual([expect.stringMatching(/detection by .* --rate 3\./)]);
  expect(warningsOn('p', distorted, living, trials)).toEqual([expect.stringContaining('confirms nothing. Too fast.')]);
});
