// A host and a supernode in this process, on real sockets, driven as the orchestrator drives them.

import { expect, test, vi } from 'vitest';
import { randomStream } from '../../../../node/random/random.js';
import { machineMs } from '../../../../node/time/timeline.js';
import { TRAFFIC_COUNTS } from '../../../../node/wire/traffic.js';
import { buildTransaction } from '../../../../node/wire/transaction.js';
import { HostRole } from '../../../../orchestrator/runtimes/sockets/roles/host-role.js';
import { SupernodeRole } from '../../../../orchestrator/runtimes/sockets/roles/supernode-role.js';
import { SUPERNODE } from '../../../../supernode/observation.js';

const PATIENCE = { timeout: 60_000, interval: 20 };
const OPENING = { nodes: [0, 1, 2], seed: '1', key: 'key' };
const { txid, raw } = buildTransaction(randomStream('tx'));
const rowsOf = (numbers, width) =>
  Array.from({ length: numbers.length / width }, (_, row) => numbers.slice(row * width, (row + 1) * width));

/** The line 0 - 1 - 2, with two links of the supernode to each. */
async function line({ spies } = {}) {
  const faults = [];
  const host = new HostRole('127.0.0.1', (fault) => faults.push(fault));
  const supernode = new SupernodeRole((fault) => faults.push(fault));
  const urls = { 0: await host.open(OPENING) };
  await supernode.open(OPENING);
  await host.dial({ urls, key: 'key', links: [0, 1].map((node) => [node, node + 1, 0]) });
  await supernode.dial({ urls, key: 'key', links: OPENING.nodes.map((node) => [2, node, 0]) });
  const counts = () => [host.count().peers, host.count().supernode, supernode.count().supernode];
  await vi.waitFor(() => expect(counts()).toEqual([4, 6, 6]), PATIENCE);

  const start = {
    first: { wallMs: machineMs(), policyMs: 0, speed: 1 },
    offsetMs: 0,
    tickMs: 1,
    adversary: { programs: [] },
  };
  const programs = [{ source: 'diffusion', params: { mean: 5 } }];
  host.start({ ...start, relay: { seed: '1', programs, policies: [0, 0, 0], relaysOthers: [true, true, true] } });
  supernode.start(start);
  const news = { starts: [], receipts: [], tapped: [], traffic: [] };
  const poll = (orders = {}) => {
    for (const role of [supernode, host]) {
      const reply = role.poll({ offsetMs: 0, segments: [], register: [], launch: [], stop: [], ...orders });
      for (const key of Object.keys(news)) news[key].push(...reply[key]);
    }
  };
  const totals = () => {
    const total = (at) => rowsOf(news.traffic, 3 + TRAFFIC_COUNTS.length).reduce((sum, row) => sum + row[at], 0);
    return [total(1), total(3) + total(5) + total(7), total(2)];
  };
  const flood = async () => {
    poll({
      register: [{ tx: 7, txid, spies }],
      launch: [{ source: 0, hex: Buffer.from(raw).toString('hex'), atMs: 0 }],
    });
    // Nothing is on its way, two hops took three messages each, and no node has more to send.
    await vi.waitFor(() => {
      poll();
      expect(totals()).toEqual([0, 6, 0]);
    }, PATIENCE);
    return { ...news, receipts: rowsOf(news.receipts, 5) };
  };
  return { flood, faults, urls };
}

test('a flood is told as a start, a receipt at each node and an announcement on each link of the supernode', async () => {
  const { flood, faults } = await line();
  const { starts, receipts, tapped } = await flood();
  expect(starts).toEqual([7, expect.any(Number)]);
  expect(receipts.map((row) => row.slice(0, 3).join())).toEqual(['7,0,-1', '7,1,0', '7,2,1']);
  expect(tapped.map(({ txs, node, link, spy, command }) => [...txs, node, link, spy, command]).sort()).toEqual(
    OPENING.nodes.flatMap((node) => [0, 1].map((link) => [7, node, link, SUPERNODE, 'inv'])),
  );
  expect(faults).toEqual([]);
});

test('a spy notes who told it what', async () => {
  const { tapped } = await (await line({ spies: [2] })).flood();
  expect(tapped.filter(({ spy }) => spy === 2).map(({ node, command }) => `${node} ${command}`)).toEqual([
    '1 inv',
    '1 tx',
  ]);
});

test("a host takes no link without the run's key", async () => {
  const { urls } = await line();
  const stranger = new SupernodeRole(() => {});
  await stranger.open(OPENING);
  await expect(stranger.dial({ urls, key: 'guess', links: [[1, 0, 0]] })).rejects.toThrow('could not open a link');
});
