import { expect, it } from 'vitest';
import { estimate, openRecord, run } from '../../../orchestrator/index.js';
import { formatSummary } from '../../../orchestrator/report/run-tables.js';
import { scratch } from '../../cli.js';
import { inputError, listOf, scratchFile } from '../scenarios.js';

const KEYS = { runtime: 'virtual', topology: 'bitcoin:n=30', adversary: 'spies:p=0.2,fixed=true', wallet: 10 };
const runWith = (keys) => run({ ...KEYS, transactions: 200, until: 'reports:1', threads: 1, out: scratch(), ...keys });

/** The mean number of different nodes from which the spies first hear of one wallet's transactions. */
async function exitsPerWallet({ run: folder, transactions }) {
  const sightings = await listOf((await openRecord(folder)).sightings());
  return new Set(sightings.map(({ tx, nodes }) => `${Math.floor(tx / 10)} ${nodes[0]}`)).size / (transactions / 10);
}

it("a wallet's transactions keep their route, until its epoch is over", async () => {
  const stock = await runWith({ policy: 'dandelion' });
  expect(stock).toMatchObject({ rate: 3, notices: [expect.stringContaining('1min apart on one living network')] });
  for (const keys of [{ policy: 'dandelion:epoch=1ms' }, { policy: 'dandelion', paymentGap: '1d' }])
    expect(await exitsPerWallet(await runWith(keys))).toBeGreaterThan((await exitsPerWallet(stock)) + 1.5);
});

it.each([
  [{ policy: 'diffusion' }, null],
  [{ policy: 'dandelion', wallet: 1 }, null],
  [{ policy: 'dandelion', rate: 1 }, 1],
])('%o keeps the rate %o', async (keys, rate) => {
  expect(await runWith({ ...keys, transactions: 40 })).toMatchObject({ rate, notices: [] });
});

const sightingsOf = async ({ run: folder }) => listOf((await openRecord(folder)).sightings());
const mean = (values) => values.reduce((a, b) => a + b) / values.length;

it.each([
  [{}, 60_000],
  [{ rate: 0.01 }, 60_000],
  [{ rate: 50, transactions: 205 }, 60_000],
  [{ paymentGap: '30d' }, 30 * 86_400_000],
])('with %o, payments are %i ms apart', async (keys, gapMs) => {
  const summary = await runWith({ policy: 'core-32', ...keys });
  const starts = (await sightingsOf(summary)).map(({ startMs }) => startMs);
  const gaps = starts.flatMap((startMs, tx) => (tx % 10 > 0 ? startMs - starts[tx - 1] : []));
  expect(starts).toHaveLength(keys.transactions ?? 200);
  expect(mean(gaps) / gapMs).toBeCloseTo(1, 1);
  expect(Math.min(...gaps)).toBeGreaterThan(gapMs / 2);
  expect(summary.estimators['first-timestamp'].answered).toBe(1);
});

it('other wallets keep up the load between two payments', async () => {
  const summary = await runWith({ policy: 'core-32', rate: 0.5, wallet: 4, transactions: 240 });
  const lastMs = Math.max(...(await sightingsOf(summary)).map(({ startMs }) => startMs));
  expect((1000 * 240) / lastMs).toBeCloseTo(0.5, 1);
});

it('days between payments cost no more than minutes, and a timer for an epoch still fires', async () => {
  const policy = scratchFile(
    'ticking.ts',
    `export default { name: 'ticking', start(node) {
      let [ticks, epochs] = [0, 0];
      const every = (ms, count) => node.after(ms, () => { count(); every(ms, count); });
      const startMs = node.now();
      every(1000, () => ticks++);
      every(3600000, () => epochs++);
      return { onTransaction(tx) {
        if (ticks > 100) throw new Error('it ticked through the idle time');
        if (epochs !== Math.floor((node.now() - startMs) / 3600000)) throw new Error('it missed an epoch');
        for (const peer of node.peers) node.announce(tx, peer, 100);
      } };
    } };`,
  );
  const keys = { policy, paymentGap: '2d', wallet: 3, transactions: 6 };
  expect(await runWith(keys)).toMatchObject({ status: 'complete', transactions: 6 });
});

it.each([
  { policy: 'dandelion++', adversary: 'reconnect+spies:p=0.2,fixed=true', estimator: 'learned', practice: 20 },
  { policy: 'erlay', topology: 'bitcoin:n=16,outbound=2,reconcile=3' },
  { policy: 'private-broadcast', adversary: 'sybils:n=3,share=0.3', latency: '50ms' },
])('senders that redial under %o still reach every node, and their record scores the same', async (keys) => {
  const spaced = { wallet: 3, transactions: 12, paymentGap: '1d', until: 'end', topology: 'bitcoin:n=16,outbound=3' };
  const summary = await runWith({ ...spaced, redial: 1, unreachable: 4, ...keys });
  expect(summary).toMatchObject({ delivery: 1, payments: { wallet: 3, gapMs: 86_400_000, redial: 1 } });
  expect((await estimate(summary.run)).estimators).toEqual(summary.estimators);
});

it('an estimator is given the links that the sender has when it pays', async () => {
  const summary = await runWith({ policy: 'core-32', redial: 1, until: 'end', wallet: 4, transactions: 20 });
  const [graphs, onKnownLinks] = [new Set(), new Set()];
  const estimator = {
    name: 'witness',
    objection: () => undefined,
    prepare:
      ({ graph }) =>
      ({ nodes, heardBy }) => {
        graphs.add(String(graph.neighbours(0)) + String(graph.neighbours(1)));
        for (const [report, node] of nodes.entries())
          onKnownLinks.add([...graph.neighbours(node)].includes(heardBy[report]));
        return { nodes: [], scores: [] };
      },
  };
  await estimate(summary.run, { estimators: [estimator] });
  expect([graphs.size > 1, [...onKnownLinks]]).toEqual([true, [true]]);
});

it('each role has a table of its own, and --sources picks one', async () => {
  const keys = { policy: 'core-32', adversary: 'eavesdropper', unreachable: 30 };
  const mixed = await runWith(keys);
  const [servers, unreachable] = mixed.estimators['first-timestamp'].byRole.map(({ wallet }) => wallet.at(-1));
  expect([servers.detection > 0.5, unreachable.detection, servers.wallets + unreachable.wallets]).toEqual([
    true,
    0,
    20,
  ]);
  expect(formatSummary(mixed).match(/^Transactions combined\S*( \w+ senders)?/gm)).toEqual([
    'Transactions combined, server senders',
    'Transactions combined, unreachable senders',
  ]);
  const { estimators } = await runWith({ ...keys, sources: 'unreachable', adoption: 0.5, onlyAdopters: true });
  expect(estimators['first-timestamp']).toMatchObject({
    byRole: [{ role: 'unreachable', transactions: 200 }],
    byPolicy: [{ policy: 'core-32', transactions: 200 }],
  });
});

it.each([1, 2, 3])('seed %i takes exactly the share of fixed spies, and says how many', async (seed) => {
  const summary = await runWith({
    topology: 'bitcoin:n=40',
    adversary: 'spies:p=0.05,fixed=true',
    transactions: 10,
    seed,
  });
  expect((await sightingsOf(summary))[0].spies).toHaveLength(2);
  expect(formatSummary(summary)).toMatch(/fixed=true, 2 spies/);
});

it('spies that are not fixed stay the same for one wallet', async () => {
  const sightings = await sightingsOf(await runWith({ adversary: 'spies:p=0.3', transactions: 30 }));
  expect(new Set(sightings.map(({ spies }) => String(spies))).size).toBe(3);
});

it.each([
  [{ topology: 'bitcoin:n=30,outbound=12' }, 12],
  [{ topology: 'bitcoin:n=30,outbound=12', outbound: 3 }, 3],
  [{ topology: 'regular:n=30,d=4' }, 8],
])('under %o, clients and unreachable nodes dial %i servers', async (keys, links) => {
  const { topology } = await openRecord((await runWith({ ...keys, clients: 1, unreachable: 1, transactions: 10 })).run);
  expect([topology.degree(30), topology.degree(31)]).toEqual([links, links]);
});

it.each([
  [{ wallet: 1, paymentGap: '1d' }, /--payment-gap does not apply.*add --wallet/],
  [{ wallet: 1, redial: 1 }, /--redial does not apply/],
  [{ paymentGap: '5' }, /--payment-gap cannot be "5"/],
  [{ paymentGap: '0', redial: 1 }, /no time between payments/],
  [{ paymentGap: '9000d' }, /would span 90,000 days/],
  [{ redial: 1, runtime: 'processes' }, /use --runtime virtual/],
  [{ paymentGap: '1d', runtime: 'processes' }, /use --runtime virtual/],
  [{ sources: 'clients' }, /needs such nodes/],
  [{ outbound: 12 }, /--outbound does not apply/],
  [{ onlyAdopters: true }, /add --adoption/],
])('%o is refused', (keys, message) => expect(runWith(keys)).rejects.toEqual(inputError(message)));
