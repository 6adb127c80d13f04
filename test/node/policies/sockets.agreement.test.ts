import { setMaxListeners } from 'node:events';
import { beforeAll, describe, expect, it } from 'vitest';
import { builtInPolicies } from '../../../node/policies/index.js';
import { runtimeOf } from '../../../orchestrator/runtimes/index.js';
import { prepare } from '../../../orchestrator/scenario/prepare.js';
import { readScenario } from '../../../orchestrator/scenario/scenario.js';
import { SILENT } from '../../../orchestrator/support/reporter.js';
import { trialsOf } from '../../orchestrator/experiments.js';
import { listOf } from '../../orchestrator/scenarios.js';
import { mean, times } from '../harness.js';

const BASE = { topology: 'regular:n=12,d=4', orient: 'balanced', transactions: 100, rate: 4, hosts: 2 };
/** What the machine's own delays may add, in a run that keeps time. */
const SLACK = 0.02;
const REPLICAS = 20;

const delivery = ({ truth }) => (truth.reachable === 0 ? 1 : truth.reached / truth.reachable);
const reach90Ms = ({ truth }) => truth.reach90Ms;
const bytes = ({ truth }) => truth.bytes;
const firstReportMs = ({ sighting }) => sighting.timesMs[0];
const detection = ({ sighting, truth }) => Number(sighting.nodes[0] === truth.source);

const experimentOf = async (keys) => prepare(await readScenario({ ...BASE, ...keys }), SILENT);

const onSockets = async (keys) =>
  listOf(runtimeOf({ runtime: 'processes' }).trials(await experimentOf(keys), { hosts: BASE.hosts }, SILENT));

/** A run mostly waits, so a group's runs go side by side. They end before virtual time can hold up this thread. */
function runAllFirst(scenarios) {
  const runs = [];
  setMaxListeners(0, SILENT.signal);
  beforeAll(async () => void runs.push(...(await Promise.all(scenarios.map(onSockets)))));
  return runs;
}

/** The same network in virtual time, several times over with other draws. */
async function replicasOf(keys, count) {
  const experiment = await experimentOf(keys);
  return times(count, (replica) => {
    const setup = { ...experiment.setup, drawSeed: `replica ${replica}`, relaySeed: `replica ${replica}` };
    return trialsOf({ ...experiment, setup }, setup.transactions);
  });
}

/** Transactions share timers, epochs and absences, so the tolerance comes from the scatter of whole runs. */
function rangeOf(replicas, measure) {
  const means = replicas.map((trials) => mean(trials.map(measure)));
  const centre = mean(means);
  const deviation = Math.sqrt((mean(means.map((value) => (value - centre) ** 2)) * REPLICAS) / (REPLICAS - 1));
  return { centre, tolerance: 5 * deviation + SLACK * centre };
}

function expectAgreement(trials, replicas, measures) {
  expect(trials.filter(({ truth }) => !truth.abandoned)).toHaveLength(BASE.transactions);
  for (const measure of measures) {
    const { centre, tolerance } = rangeOf(replicas, measure);
    const observed = mean(trials.map(measure));
    expect(Math.abs(observed - centre), `${measure.name}: ${observed} against ${centre}`).toBeLessThan(tolerance);
  }
}

describe('on sockets, with full delivery and as in virtual time', () => {
  // The two with short steps get as many transactions per step as the others get per mean delay.
  const rates = { trickle: 20, 'core-0.10': 40 };
  const reconciling = { topology: 'bitcoin:n=12,outbound=2,reconcile=2', orient: undefined };
  const scenarios = [
    ...builtInPolicies.map(({ name }) => ({
      policy: name,
      rate: rates[name] ?? BASE.rate,
      ...(name === 'erlay' && reconciling),
      // At the default, each node here would have more links to open than time for them.
      ...(name === 'private-broadcast' && { policy: `${name}:dial=100ms` }),
    })),
    { policy: 'erlay:mode=hybrid,outboundFanout=0', adversary: 'prober:every=1s' },
  ];
  const runs = runAllFirst(scenarios);

  it.each(scenarios.map((keys, index) => [keys.policy, keys, index]))('runs %s', async (policy, keys, index) => {
    const trials = runs[index];
    expect(new Set(trials.map(delivery))).toEqual(new Set([1]));
    expect(new Set(trials.map(({ sighting }) => new Set(sighting.nodes).size))).toEqual(new Set([12]));
    // Trickle's announcements tie, and cross on a link, only where hops take no time at all.
    const measures = policy === 'trickle' ? [reach90Ms] : [reach90Ms, firstReportMs, bytes, detection];
    expectAgreement(trials, await replicasOf(keys, REPLICAS), measures);
  });
});

describe('on sockets as in virtual time, and unlike a network without it', () => {
  const QUICK = 'diffusion:mean=200ms';
  // The first measure is the one that tells the condition from its absence.
  const cases = [
    ['fixed latency', { latency: '200ms' }, {}, [reach90Ms, firstReportMs, bytes]],
    ['uniform latency', { latency: 'uniform:min=0,max=400ms' }, {}, [reach90Ms, firstReportMs, bytes]],
    [
      'regional latency',
      { latency: 'regional:year=2015' },
      { policy: QUICK, rate: 20 },
      [reach90Ms, firstReportMs, bytes],
    ],
    ['swallowers', { swallow: 0.25 }, {}, [bytes, reach90Ms, delivery]],
    ['churn', { churn: 'up=2s,down=2s' }, {}, [delivery, bytes]],
    ['clients', { clients: 6 }, {}, [bytes, delivery, reach90Ms, detection]],
    ['partial deployment', { adoption: 0.5 }, { policy: 'dandelion++' }, [reach90Ms, firstReportMs, bytes, delivery]],
  ];
  const runs = runAllFirst(cases.map(([, condition, common]) => ({ ...common, ...condition })));

  it.each(cases.map(([name], index) => [name, index]))('has %s', async (_name, index) => {
    const [, condition, common, measures] = cases[index];
    const replicas = await replicasOf({ ...common, ...condition }, REPLICAS);
    expectAgreement(runs[index], replicas, measures);

    const { centre, tolerance } = rangeOf(replicas, measures[0]);
    const without = (await replicasOf(common, 2)).flat();
    expect(Math.abs(mean(without.map(measures[0])) - centre)).toBeGreaterThan(tolerance);
  });
});

describe('on sockets, the wire holds what it does in virtual time', () => {
  const column = (name, keep) =>
    ({ [name]: ({ sighting: { messages } }) => messages.commands.filter((_, at) => keep(messages, at)).length })[name];
  const all = column('messages', () => true);
  const served = column(
    'served on short links',
    ({ commands, linkAgesMs }, at) => commands[at] === 'tx' && Number.isFinite(linkAgesMs[at]),
  );
  const batched = column('batched', ({ batches }, at) => batches[at]?.length > 3);
  const acknowledged = column('acknowledged', ({ commands }, at) => commands[at] === 'stemack');
  const stemsWithData = column(
    'stems with data',
    ({ commands, data }, at) => commands[at] === 'proxytx' && data[at].length === 1,
  );
  const ownBytes = ({ truth }) => truth.traffic[10];
  const NEWCOMER = 'examples/newcomer.ts:every=1s';
  const OWN = 'examples/acknowledged-stem.ts';
  const cases = [
    [{ adversary: 'sybils:n=3,share=0.4', policy: 'dandelion++' }, [all, firstReportMs, detection, delivery]],
    [{ adversary: 'spies:p=0.25,place=hubs,drop=true' }, [all, firstReportMs, detection, delivery, bytes]],
    [{ policy: 'core-31', theta: 2 }, [all, batched]],
    [{ adversary: NEWCOMER, policy: 'core-0.13', latency: '50ms' }, [served, firstReportMs, detection, bytes]],
    [{ adversary: NEWCOMER, policy: 'core-0.13', churn: 'up=20s,down=2s' }, [served, detection, delivery]],
    [{ adversary: 'reconnect:every=1s', policy: 'core-0.13' }, [all, served, firstReportMs, detection]],
    [{ adversary: 'spies:p=0.3', policy: OWN, latency: '100ms' }, [acknowledged, stemsWithData, ownBytes, reach90Ms]],
    [{ adversary: 'spies:p=0.3,drop=true', policy: OWN }, [stemsWithData, ownBytes, bytes, delivery]],
  ].map(([keys, measures], index) => ({ keys, measures, index }));
  const runs = runAllFirst(cases.map(({ keys }) => keys));

  it.each(cases)('with $keys.adversary, under $keys.policy', async ({ keys, measures, index }) => {
    expectAgreement(runs[index], await replicasOf(keys, REPLICAS), measures);
  });
});
