import { expect, it } from 'vitest';
import { earshotJson } from '../cli.js';

const detectionOf = ({ estimators }) => estimators['first-timestamp'].detection;
const SERVES_ANYONE = new URL('../fixtures/serves-anyone.ts', import.meta.url).pathname;

it.each([
  [
    'a sum of adversaries, with unreachable nodes',
    'regular:n=10,d=3 --unreachable 20 --until reports:1 --adversary eavesdropper+spies:p=0.3',
    'eavesdropper',
    600,
  ],
  [
    'a prober',
    `regular:n=10,d=3 --policy ${SERVES_ANYONE} --until reports:1 --adversary prober:from=start`,
    'prober',
    150,
  ],
])('sockets and virtual time agree on %s', async (_name, flags, otherAdversary, count) => {
  const run = (...more) => earshotJson(['run', '--topology', ...flags.split(' '), ...more]);
  const virtual = async (...more) => detectionOf(await run('--runtime', 'virtual', '--transactions', 3000, ...more));
  const real = await run('--hosts', 2, '--transactions', count);
  const [expected, other] = [await virtual(), await virtual('--adversary', otherAdversary)];
  // A rate of 1 has no variance, and a loaded machine may still hold back a few launches.
  const tolerance = Math.max(0.05, 4 * Math.sqrt(expected * (1 - expected) * (1 / count + 1 / 3000)));
  expect(Math.abs(detectionOf(real) - expected)).toBeLessThan(tolerance);
  expect(Math.abs(other - expected)).toBeGreaterThan(tolerance);
});

it('spies that drop cut a line where they do in virtual time, and probes are no traffic', async () => {
  const flags = `run --topology line:n=6 --policy diffusion:mean=100ms --adversary prober+spies:p=0.3,drop=true`;
  const run = (where) => earshotJson(`${flags} --transactions 40 ${where}`.split(' '));
  const [real, virtual] = [await run('--hosts 2 --speed 1'), await run('--runtime virtual')];
  expect(real).toMatchObject({ status: 'complete', delivery: 1, messages: { mean: virtual.messages.mean } });
});

it('on sockets the announcer finds the senders under core-32, as it does in virtual time', async () => {
  const flags = 'run --topology bitcoin:n=20 --policy core-32 --adversary announcer';
  const { estimators } = await earshotJson(`${flags} --transactions 100 --rate 6 --hosts 2`.split(' '));
  expect(estimators.learned.detection).toBeGreaterThan(0.85);
});

it('on sockets an adversary pushes the transaction itself', async () => {
  const adversary = `${new URL('../fixtures/any-peer.ts', import.meta.url).pathname}:does=push`;
  const flags = `run --topology line:n=8 --adversary ${adversary} --transactions 10 --hosts 1 --speed 5`;
  // Seven hops would take seconds.
  expect((await earshotJson(flags.split(' '))).reach90Ms.mean).toBeLessThan(500);
});
