import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { compare } from '../../../../orchestrator/compare/compare.js';
import { Draws } from '../../../../orchestrator/experiment/draws.js';
import { runScenario } from '../../../../orchestrator/run/execute.js';
import { Control } from '../../../../orchestrator/runtimes/sockets/control.js';
import { startNetwork } from '../../../../orchestrator/runtimes/sockets/network.js';
import { ProcessLauncher } from '../../../../orchestrator/runtimes/sockets/processes/launcher.js';
import { socketTrials } from '../../../../orchestrator/runtimes/sockets/run.js';
import { Simulation } from '../../../../orchestrator/runtimes/virtual/simulation.js';
import { parseScenario } from '../../../../orchestrator/scenario/scenario.js';
import { SILENT } from '../../../../orchestrator/support/reporter.js';
import { builtInEstimators } from '../../../../supernode/estimators/index.js';
import { scratch } from '../../../cli.js';
import { experimentOf, listOf } from '../../scenarios.js';

const LINE = { topology: 'line:n=4', policy: 'diffusion:mean=20ms', transactions: 4, rate: 20 };

function spyOn(object, method) {
  const spy = vi.spyOn(object, method);
  onTestFinished(() => spy.mockRestore());
  return spy;
}

async function networkOf(keys) {
  const experiment = await experimentOf({ ...LINE, ...keys });
  const network = await startNetwork(experiment, new ProcessLauncher(), { hosts: 2, speed: 1 }, SILENT);
  onTestFinished(() => network.close());
  return { network, broadcast: new Draws(experiment).broadcast(0) };
}

describe('a session', () => {
  test("registers a transaction with every role, and a round later tells the source's host alone", async () => {
    const calls = spyOn(Control.prototype, 'call');
    const { network, broadcast } = await networkOf();
    const { truth } = await network.broadcast(broadcast);
    expect(truth).toMatchObject({ source: broadcast.source, reached: 3, messages: 9 });
    const polls = calls.mock.calls.filter(([, method]) => method === 'poll');
    const orders = polls.flatMap(([role, , { register, launch }]) => [
      ...register.map(() => `register ${role}`),
      ...launch.map(({ source }) => `launch from ${source} on ${role < 2 ? 'a host' : 'the supernode'}`),
    ]);
    expect(orders).toEqual(['register 0', 'register 1', 'register 2', `launch from ${broadcast.source} on a host`]);
  });

  test('that is stopped gives no trial for what was under way, and takes nothing more', async () => {
    const { network, broadcast } = await networkOf({ policy: 'diffusion:mean=1h' });
    const { session } = network;
    const done = vi.fn();
    session.send(broadcast, session.soonestMs, done);
    await session.stop();
    session.send(broadcast, session.soonestMs, done);
    expect(done.mock.calls).toEqual([[undefined], [undefined]]);
  });
});

describe('the launcher is closed once', () => {
  const drained = (trials) => listOf(trials).catch(() => {});
  test.each([
    ['after a whole run', {}, drained],
    ['when the reader stops early', {}, (trials) => trials.next().then(() => trials.return())],
    ['when its limit cannot be read', { fileLimit: () => Promise.reject(new Error('no')) }, drained],
    ['when the network does not fit', { fileLimit: async () => 10 }, drained],
    ['when the launch fails', { launch: () => Promise.reject(new Error('no')) }, drained],
  ])('%s', async (_when, faults, read) => {
    const launcher = Object.assign(new ProcessLauncher(), faults);
    const close = spyOn(launcher, 'close');
    await read(socketTrials(await experimentOf(LINE), launcher, { hosts: 1, speed: 1 }, SILENT));
    expect(close).toHaveBeenCalledOnce();
  });
});

describe('no work is done twice', () => {
  const keys = () => ({ topology: 'line:n=3', runtime: 'processes', hosts: 1, transactions: 3, out: scratch() });

  test('the rate and the pace come from one pilot', async () => {
    const trials = spyOn(Simulation.prototype, 'trial');
    await runScenario(parseScenario(keys()), SILENT);
    expect(trials.mock.calls.filter(([tx]) => tx === 0)).toHaveLength(1);
  });

  test('a comparison scores each run on sockets once', async () => {
    const estimator = builtInEstimators.find(({ name }) => name === 'first-timestamp');
    const { prepare } = estimator;
    let estimates = 0;
    spyOn(estimator, 'prepare').mockImplementation((setting) => {
      const estimate = prepare(setting);
      return (...args) => {
        estimates++;
        return estimate(...args);
      };
    });
    await compare(
      { ...keys(), policy: 'trickle', adversary: 'eavesdropper', estimator: 'first-timestamp', threads: 1 },
      {},
      SILENT,
    );
    expect(estimates).toBe(2 * 3);
  });
});
