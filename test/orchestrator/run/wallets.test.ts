import { expect, it } from 'vitest';
import { openRecord, run } from '../../../orchestrator/index.js';
import { scratch } from '../../cli.js';
import { listOf } from '../scenarios.js';

const KEYS = { runtime: 'virtual', topology: 'bitcoin:n=30', adversary: 'spies:p=0.2,fixed=true', wallet: 10 };
const runWith = (keys) => run({ ...KEYS, transactions: 200, until: 'reports:1', threads: 1, out: scratch(), ...keys });

/** The mean number of different nodes from which the spies first hear of one wallet's transactions. */
async function exitsPerWallet({ run: folder, transactions }) {
  const sightings = await listOf((await openRecord(folder)).sightings());
  return new Set(sightings.map(({ tx, nodes }) => `${Math.floor(tx / 10)} ${nodes[0]}`)).size / (transactions / 10);
}

it("a wallet's transactions keep their route, unless the policy itself draws a new one", async () => {
  const [stock, redrawn] = [await runWith({ policy: 'dandelion' }), await runWith({ policy: 'dandelion:epoch=1ms' })];
  expect(stock).toMatchObject({ rate: 3, notices: [expect.stringContaining('one living network')] });
  expect(await exitsPerWallet(redrawn)).toBeGreaterThan((await exitsPerWallet(stock)) + 1.5);
});

it.each([
  [{ policy: 'diffusion' }, null],
  [{ policy: 'dandelion', wallet: 1 }, null],
  [{ policy: 'dandelion', rate: 1 }, 1],
])('%o keeps the rate %o', async (keys, rate) => {
  expect(await runWith({ ...keys, transactions: 40 })).toMatchObject({ rate, notices: [] });
});
