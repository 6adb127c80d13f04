import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { estimate, openRecord, run } from '../../../orchestrator/index.js';
import { SUPERNODE } from '../../../supernode/observation.js';
import { scratch } from '../../cli.js';
import { trialsOf } from '../experiments.js';
import { experimentOf, inputError, listOf, scratchFile } from '../scenarios.js';
import { estimatorOf, scored } from '../scored.js';

const LOADED = { topology: 'bitcoin:n=12,outbound=3', rate: 5, transactions: 60 };

async function observationsOf(keys) {
  const seen = [];
  const keep = (observation) => seen.push({ ...observation }) && { nodes: [], scores: [] };
  await scored(keys, { estimators: [estimatorOf(keep)] });
  return seen;
}

describe('the wire', () => {
  it('has every message that reached the adversary, with its place and the size of its batch', async () => {
    const experiment = await experimentOf({
      ...LOADED,
      policy: 'core-31',
      theta: 2,
      adversary: 'eavesdropper+spies:p=0.3',
    });
    const events = [];
    const trials = trialsOf(experiment, 60, (event) => event.kind === 'message' && events.push(event));
    const startOf = new Map(trials.map(({ sighting }) => [sighting.txid, sighting.startMs]));
    for (const { tx, txid, spies, messages } of trials.map(({ sighting }) => sighting)) {
      const expected = events
        .filter(
          (event) =>
            event.tx === tx && (event.to === SUPERNODE ? !spies.includes(event.node) : spies.includes(event.to)),
        )
        .map(({ node, to, message: { command, items = [{ txid }] } }) => {
          const place = items.findIndex((item) => item.txid === txid);
          return [
            node,
            to,
            command,
            place,
            items.length,
            command === 'inv' ? items.map((item) => startOf.get(item.txid)) : [],
          ].join();
        });
      const recorded = messages.commands.map((command, at) => {
        const batch = command === 'inv' ? (messages.batches[at] ?? [startOf.get(txid)]) : [];
        return [
          messages.nodes[at],
          messages.heardBy[at],
          command,
          messages.places[at],
          messages.sizes[at],
          batch,
        ].join();
      });
      expect(recorded.sort()).toEqual(expected.sort());
      expect(new Set(messages.links)).toEqual(new Set([0, 1]));
    }
    expect(trials.some(({ sighting }) => sighting.messages.sizes.some((size) => size > 10))).toBe(true);
  });

  it('shows the order of messages that come one after another, and the time between flushes', async () => {
    const policy = scratchFile(
      'ticks.js',
      `export default { name: 'ticks', start(node) {
      let queue = [];
      const tick = () => { for (const tx of queue.splice(0)) for (const peer of node.peers) node.announce(tx, peer); };
      return { onTransaction(tx) { if (queue.push(tx) === 1) node.at(1000 * Math.floor(node.now() / 1000 + 1), tick); } };
    } };`,
    );
    const rows = (await observationsOf({ ...LOADED, topology: 'line:n=1', policy })).map(({ messages }) => messages);
    expect(new Set(rows.map(({ sizes }) => sizes[0]))).toEqual(new Set([1]));
    expect(rows.slice(20).every(({ gapsMs }) => gapsMs[0] % 1000 === 0)).toBe(true);
    const batches = rows.map(({ batches }) => batches[0]).filter(Boolean);
    expect(batches.length).toBeGreaterThan(50);
    for (const batch of batches) expect([batch.includes(0), batch]).toEqual([true, batch.toSorted((a, b) => a - b)]);
  });

  it('tells no start time to an adversary that does not know them', async () => {
    const seen = await observationsOf({ ...LOADED, policy: 'core-31', adversary: 'eavesdropper:start=unknown' });
    for (const { messages } of seen) expect([messages.timesMs[0], messages.batches.filter(Boolean)]).toEqual([0, []]);
  });

  it("comes with the wallet's earlier transactions", async () => {
    const seen = await observationsOf({ topology: 'line:n=4', wallet: 3, transactions: 7 });
    expect(seen.map(({ earlier }) => earlier.map(({ tx }) => tx).join())).toEqual(['', '0', '0,1', '', '3', '3,4', '']);
    expect(seen[2].earlier[1].messages).toEqual(seen[1].messages);
  });

  it("lets an estimator of one's own read a leak that first timestamp misses, from a saved run", async () => {
    const policy = scratchFile(
      'counted.js',
      `export default { name: 'counted', start: (node) => ({
      onTransaction(tx, from) {
        for (const peer of node.peers) node.announce(tx, peer, node.random.exponential(1000));
        for (const peer of node.peers) node.after(1, () => node.send(peer, 'seen', { data: Uint8Array.of(from ? 0 : 1) }));
      },
    }) };`,
    );
    const summary = await run({ runtime: 'virtual', policy, transactions: 30, out: scratch() });
    const byData = estimatorOf(({ messages: { nodes, data } }) => ({
      nodes: [nodes[data.findIndex((bytes) => bytes?.[0])]],
      scores: [1],
    }));
    expect(summary.estimators['first-timestamp'].detection).toBeLessThan(0.6);
    expect((await estimate(summary.run, { estimators: [byData] })).estimators.own.detection).toBe(1);
  });
});

it.each([
  ['observations.csv', /,inv,0,1,,$/m, ',inv,1,1,,', /for place/],
  ['observations.csv', /,inv,0,1,,$/m, ',inv,0,1,99999,', /for batch/],
  ['observations.csv', /,inv,0,1,,$/m, ',inv,0,1,,0xf', /for data/],
  ['messages.csv', /,inv,(\d+),(\d+),(\d*),$/m, ',=inv,$1,$2,$3,', /for command/],
  ['batches.csv', / /, ' x', /for starts_ms/],
])('a damaged %s is refused: %s as %s', async (file, cell, damage, message) => {
  const { run: folder } = await run({ ...LOADED, runtime: 'virtual', policy: 'core-31', theta: 2, out: scratch() });
  expect(readdirSync(folder)).toContain(file);
  writeFileSync(join(folder, file), readFileSync(join(folder, file), 'utf8').replace(cell, damage));
  await expect(listOf((await openRecord(folder)).sightings())).rejects.toEqual(inputError(message));
});
