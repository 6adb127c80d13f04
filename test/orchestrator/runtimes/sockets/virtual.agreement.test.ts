import { describe, expect, it } from 'vitest';
import { ProcessLauncher } from '../../../../orchestrator/runtimes/sockets/processes/launcher.js';
import { socketTrials } from '../../../../orchestrator/runtimes/sockets/run.js';
import { SILENT } from '../../../../orchestrator/support/reporter.js';
import { earshotJson } from '../../../cli.js';
import { expectMean, mean } from '../../../node/harness.js';
import { experimentOn, graphOf, path, reports, smallNetwork, trialsOf } from '../../experiments.js';
import { listOf } from '../../scenarios.js';

async function onSockets(experiment, { launcher = new ProcessLauncher(), ...options } = {}) {
  const run = {};
  const onFacts = (facts) => (run.facts = facts);
  run.trials = await listOf(socketTrials(experiment, launcher, { ...options, onFacts }, SILENT));
  return run;
}

const detectionOf = ({ estimators }) => Object.values(estimators)[0].detection;
const standardError = (rate, count) => Math.sqrt((rate * (1 - rate)) / count);

describe('sockets and virtual time agree', () => {
  const GRAPH = ['run', '--topology', 'regular:n=64,d=3'];
  const virtual = async (flags) =>
    detectionOf(await earshotJson([...GRAPH, ...flags, '--runtime', 'virtual', '--transactions', 12_000]));
  const FIRST = ['--until', 'reports:1'];

  it.each([
    ['diffusion', ['--policy', 'diffusion', ...FIRST], ['--policy', 'trickle', ...FIRST]],
    ['trickle', ['--policy', 'trickle', ...FIRST], ['--policy', 'diffusion', ...FIRST]],
    ['spies', ['--adversary', 'spies:p=0.3', ...FIRST], ['--adversary', 'spies:p=0.1', ...FIRST]],
    [
      'a snapshot',
      ['--adversary', 'snapshot:at=1s', '--until', 'time:1s'],
      ['--adversary', 'snapshot:at=2s', '--until', 'time:2s'],
    ],
  ])('on %s', async (_name, flags, otherModel) => {
    const real = await earshotJson([...GRAPH, ...flags, '--hosts', 3, '--transactions', 3000]);
    const [expected, other] = [await virtual(flags), await virtual(otherModel)];
    const tolerance = 4 * Math.hypot(standardError(expected, 3000), standardError(expected, 12_000));
    expect(real).toMatchObject({ status: 'complete', runtime: 'processes', fidelity: { verdict: 'ok' } });
    expect(Math.abs(detectionOf(real) - expected)).toBeLessThan(tolerance);
    expect(Math.abs(other - expected)).toBeGreaterThan(tolerance);
  });
});

it('floods every reachable node, with the sources and the traffic of virtual time', async () => {
  const graph = graphOf(7, [
    [0, 1],
    [1, 2],
    [3, 1],
    [4, 5],
  ]);
  const experiment = experimentOn(graph, { policy: 'trickle', theta: 3, transactions: 30, allTimestamps: true });
  const { trials, facts } = await onSockets(experiment);
  const outcome = ({ sighting, truth: { source, reached, reachable, messages, bytes } }) => ({
    txid: sighting.txid,
    reports: sighting.nodes.length,
    source,
    reached,
    reachable,
    messages,
    bytes,
  });
  expect(trials.map(outcome)).toEqual(trialsOf(experiment, 30).map(outcome));
  expect(facts).toMatchObject({ processes: 9, socketEnds: 2 * (4 + 7 * 3), machines: 1 });
});

it('calls a run distorted when its speed is more than the machine can keep', async () => {
  const experiment = experimentOn(smallNetwork(), { transactions: 20, rate: 5 });
  const { facts, trials } = await onSockets(experiment, { hosts: 2, speed: 500 });
  expect(trials).toHaveLength(20);
  expect(facts.fidelity).toMatchObject({ verdict: 'distorted', reasons: [expect.stringContaining('--speed')] });
});

it('corrects a host and a supernode shard whose clocks are 500 ms off', async () => {
  const experiment = experimentOn(path(6), { until: reports(1), transactions: 2000 });
  const launcher = new ProcessLauncher({ 'host-1': 500, 'supernode-0': -500 });
  const { trials, facts } = await onSockets(experiment, { launcher, hosts: 2, speed: 0.25 });
  const expected = trialsOf(experiment, 30_000);
  const hits = (some) => some.map(({ sighting, truth }) => Number(sighting.nodes[0] === truth.source));
  const firstsMs = (some) => some.map(({ sighting }) => sighting.timesMs[0]);
  expect(facts.machines).toBe(3);
  expect(facts.fidelity.measured.clockUncertaintyMs).toBeGreaterThan(0);
  // Left uncorrected, first reports would come 125 or 250 ms early, against a standard error of 11.
  expectMean(firstsMs(trials), mean(firstsMs(expected)));
  expectMean(hits(trials), mean(hits(expected)));
});
