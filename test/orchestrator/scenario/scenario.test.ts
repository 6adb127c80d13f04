import { execFileSync } from 'node:child_process';
import { Command } from 'commander';
import { describe, expect, test } from 'vitest';
import { addScenarioOptions, readScenarioInput } from '../../../orchestrator/cli/flags.js';
import { prepareRun } from '../../../orchestrator/run/execute.js';
import { commandFor, SCENARIO_KEYS } from '../../../orchestrator/scenario/keys.js';
import { prepare } from '../../../orchestrator/scenario/prepare.js';
import { parseScenario } from '../../../orchestrator/scenario/scenario.js';
import { scenarioSchema } from '../../../orchestrator/scenario/schema.js';
import { SILENT } from '../../../orchestrator/support/reporter.js';
import { trialsOf } from '../experiments.js';
import { experimentOf, inputError, scratchFile, virtualScenario } from '../scenarios.js';

const runOf = async (keys) => prepareRun(virtualScenario(keys), SILENT);

async function fromFlags(words, file) {
  const flags = addScenarioOptions(new Command()).parse(words, { from: 'user' }).opts();
  return parseScenario(await readScenarioInput(file, flags));
}

test('an empty scenario is 64 servers as processes under diffusion', () => {
  expect(parseScenario({})).toMatchObject({
    topology: 'regular:n=64,d=8',
    policy: 'diffusion',
    runtime: 'processes',
    estimator: ['first-timestamp'],
  });
  expect(parseScenario({ adversary: 'snapshot:at=1s' }).estimator).toEqual(['rumor-centrality']);
});

test('the flags and the schema have the same keys', () => {
  expect(SCENARIO_KEYS.toSorted()).toEqual(Object.keys(scenarioSchema.shape).sort());
});

test('a flag overrides the file, and a flag that is not given does not', async () => {
  const file = scratchFile('s.yaml', 'theta: 4\nseed: 9\nestimator: [posterior, learned]\nall-timestamps: yes\n');
  expect(await fromFlags(['--theta', '0', '--estimator', 'ball-centrality'], file)).toMatchObject({
    theta: 0,
    seed: 9,
    estimator: ['ball-centrality'],
    allTimestamps: true,
  });
});

test("a scenario's command gives the scenario back through a real shell", async () => {
  const scenario = virtualScenario({
    topology: `./it's a "$HOME" \`graph\`;.csv`,
    policy: 'trickle:step=1s',
    estimator: ['ball-centrality', 'first-timestamp'],
    theta: 3,
    allTimestamps: true,
    rate: 0.5,
  });
  const script = `earshot() { shift; printf '%s\\n' "$@"; }; ${commandFor(scenario)}`;
  const words = execFileSync('sh', ['-c', script], { encoding: 'utf8' }).trimEnd().split('\n');
  expect(await fromFlags(words)).toEqual(scenario);
  expect(parseScenario(scenario)).toEqual(scenario);
});

test.each([
  [{ tehta: 4 }, /Did you mean theta\?/],
  [{ runtime: 'virtaul' }, /did you mean virtual\?/],
  [{ policy: 'difusion' }, /Did you mean diffusion\?/],
  [{ policy: 'trickle:stpe=1s' }, /Did you mean step\?/],
  [{ policy: 'trickle:step=200' }, /with its unit/],
  [{ policy: './nowhere.ts' }, /no such policy file/],
  [{ topology: 'regualr:n=8' }, /Did you mean regular\?/],
  [{ topology: 'regular:n=1,000' }, /no comma/],
  [{ topology: 'regular:n=8,n=9' }, /given twice/],
  [{ adversary: 'spys:p=0.1' }, /Did you mean spies\?/],
  [{ adversary: 'spies' }, /needs p, as in spies:p=0.1/],
  [{ adversary: 'spies p=0.1' }, /Put a colon after spies/],
  [{ until: 'reports:0' }, /at least 1/],
  [{ until: '10' }, /reports:10/],
  [{ latency: 'uniform:min=2s,max=1s' }, /Swap them/],
  [{ churn: 'up=1min' }, /needs down/],
  [{ theta: '1,4' }, /Only earshot compare takes a list/],
  [{ theta: 1001 }, /from 0 to 1000/],
  [{ transactions: 0 }, /--transactions cannot be "0"/],
  [{ transactions: '1.000' }, /no separator/],
  [{ swallow: '10%' }, /share from 0 to 1/],
  [{ swallow: 1 }, /No honest node/],
  [{ seed: '' }, /give it a value/],
  [{ wallet: 13 }, /Raise --transactions/],
  [{ baseline: 'trickle' }, /earshot compare/],
  [{ topology: 'tree:d=4' }, /never ends/],
  [{ topology: 'tree:d=4', until: 'reports:1', runtime: 'processes' }, /only in virtual time/],
  [{ topology: 'tree:d=4', until: 'reports:1', theta: 0 }, /never stop/],
  [{ adversary: 'snapshot:at=3s', until: 'time:1s' }, /before the snapshot/],
])('%j is refused with its cause', async (keys, message) => {
  await expect(runOf(keys)).rejects.toEqual(inputError(message));
});

test("a policy's own kind of parameter must survive the record", async () => {
  const policy = scratchFile(
    'own.js',
    `const waits = { default: [1], parse: (text) => text.split('+').map(Number) };
    export default { name: 'own', params: { waits }, start: () => ({ onTransaction() {} }) };`,
  );
  expect((await experimentOf({ policy: `${policy}:waits=2+3` })).setup.policies[0].params).toEqual({ waits: [2, 3] });
  await expect(experimentOf({ policy: `${policy}:waits=Infinity` })).rejects.toEqual(inputError(/not plain JSON/));
});

describe('no key is inert', () => {
  const seen = async (keys) => {
    const experiment = await experimentOf({ policy: 'core-0.13', theta: 2, ...keys });
    return trialsOf(experiment, experiment.setup.transactions);
  };
  const CHANGES = {
    topology: [{ topology: 'line:n=16' }],
    orient: [{ orient: 'balanced' }],
    reconcileLinks: [{ reconcileLinks: 0.5 }, { policy: 'erlay' }],
    latency: [{ latency: '50ms' }],
    swallow: [{ swallow: 0.25 }],
    churn: [{ churn: 'up=5s,down=5s' }],
    clients: [{ clients: 4 }],
    unreachable: [{ clients: 4 }],
    outbound: [{ outbound: 2 }, { clients: 4 }],
    policy: [{ policy: 'trickle' }],
    adoption: [{ adoption: 0.5 }],
    others: [{ others: 'trickle' }, { adoption: 0.5 }],
    adversary: [{ adversary: 'eavesdropper:servers=0.5' }],
    theta: [{ theta: 3 }],
    maxConnections: [{ maxConnections: 5 }],
    allTimestamps: [{ allTimestamps: true }],
    transactions: [{ transactions: 13 }],
    until: [{ until: 'reports:1' }],
    rate: [{ rate: 1 }],
    sources: [{ sources: 'each' }],
    onlyAdopters: [{ onlyAdopters: true }, { adoption: 0.5 }],
    wallet: [{ wallet: 2 }],
    paymentGap: [{ paymentGap: '1h' }, { wallet: 2, rate: 1 }],
    redial: [{ redial: 0.5 }, { wallet: 2, rate: 1 }],
    seed: [{ seed: 2 }],
    relaySeed: [{ relaySeed: 2 }],
  };

  test.each(Object.entries(CHANGES))('%s changes the trials', async (_key, [change, base = {}]) => {
    const before = await seen(base);
    expect(await seen(base)).toEqual(before);
    expect(await seen({ ...base, ...change })).not.toEqual(before);
  });

  test('the other keys choose how a run is done, and have their tests with the commands', () => {
    const rest = SCENARIO_KEYS.filter((key) => !(key in CHANGES));
    expect(rest).toEqual(['estimator', 'practice', 'runtime', 'hosts', 'speed', 'threads', 'baseImage', 'out']);
  });

  test.each([
    ['--hosts', { hosts: 2 }],
    ['--speed', { speed: 2 }],
    ['--base-image', { baseImage: 'node:22', runtime: 'processes' }],
    ['--others', { others: 'trickle' }],
    ['--theta', { theta: 1, adversary: 'spies:p=0.1' }],
    ['--max-connections', { maxConnections: 9, adversary: 'snapshot:at=1s' }],
    ['--swallow', { swallow: 0.1, topology: 'tree:d=3', until: 'reports:1' }],
  ])('%s is refused where it would do nothing', async (flag, keys) => {
    await expect(runOf(keys)).rejects.toThrow(`${flag} does not apply here`);
  });
});

describe('a prepared experiment', () => {
  const count = (values, wanted) => values.filter((value) => value === wanted).length;

  test('has exact shares, and a larger share holds the smaller one', async () => {
    const [small, large] = await Promise.all([0.25, 0.5].map((adoption) => experimentOf({ adoption })));
    expect([small, large].map(({ population }) => count(population.policies, 0))).toEqual([4, 8]);
    expect(large.population.policies.every((policy, node) => policy <= small.population.policies[node])).toBe(true);
  });

  test('keeps only the policy that runs, at an adoption of 0 or 1', async () => {
    const names = async (adoption) =>
      (await experimentOf({ policy: 'trickle', adoption })).setup.policies.map(({ name }) => name);
    expect([await names(0), await names(1)]).toEqual([['diffusion'], ['trickle']]);
  });

  test('gives the eavesdropper only free slots, and says so', async () => {
    const notices = [];
    const scenario = virtualScenario({ topology: 'line:n=3', theta: 2, maxConnections: 3 });
    const { population } = await prepare(scenario, { ...SILENT, notice: (text) => notices.push(text) });
    expect([...population.supernodeLinks]).toEqual([2, 1, 2]);
    expect(notices).toEqual([expect.stringContaining('fewer than 2 links at 1 server')]);
  });

  test('has clients that dial 8 servers, and that nobody dials', async () => {
    const { population } = await experimentOf({ clients: 1 });
    expect([count(population.dialers, 16), count(population.listeners, 16), population.supernodeLinks[16]]).toEqual([
      8, 0, 0,
    ]);
  });

  test('records all timestamps for an estimator that needs them', async () => {
    const { setup } = await experimentOf({ theta: 2, estimator: 'timestamp-rumor-centrality' });
    expect(setup.allTimestamps).toBe(true);
  });
});
