import { describe, expect, it } from 'vitest';
import { SWALLOWER } from '../../../../orchestrator/experiment/experiment.js';
import { traceTransaction } from '../../../../orchestrator/runtimes/virtual/trace.js';
import { experimentOn, path, policyFile, reports, smallNetwork, trialsOf } from '../../experiments.js';

describe('a trace', () => {
  it('tells each message, receipt and log line, with labels that stay text', async () => {
    const policy = await policyFile(`return { onTransaction(tx) {
      node.log('peers:\\n' + node.peers.length);
      for (const peer of node.peers) node.announce(tx, peer, peer.inbound ? 1000 : 100);
    } };`);
    const graph = { ...path(2), labels: ['a\x1b[2J', 'b'] };
    const roleOf = (node) => (node === 1 ? SWALLOWER : 0);
    const trace = traceTransaction(experimentOn(graph, { policy, roleOf, latency: { kind: 'fixed', ms: 10 } }), 0);
    expect(trace.replace(/[0-9a-f]{64}/, '…')).toBe(
      String.raw`Transaction 0 from node a\x1b[2J, in virtual time. Messages are shown as they arrive.
txid …

   0.000 ms  a\x1b[2J                  makes it, and takes it into its mempool
   0.000 ms  a\x1b[2J                  logs: peers:\x0a2
 110.000 ms  a\x1b[2J → b (swallower)  inv
 120.000 ms  b (swallower) → a\x1b[2J  getdata
 130.000 ms  a\x1b[2J → b (swallower)  tx
 130.000 ms  b (swallower)             takes it into its mempool
1010.000 ms  a\x1b[2J → supernode      inv

It reached 0 of 0 reachable nodes, with 3 messages between nodes.`,
    );
  });

  it.each([undefined, 2])('is the story of the trial that a run records, at rate %s', (rate) => {
    const experiment = experimentOn(smallNetwork(), { policy: 'dandelion++', rate, transactions: 20 });
    const { sighting } = trialsOf(experiment, 20)[7];
    const trace = traceTransaction(experiment, 7);
    const heard = [...trace.matchAll(/([\d.]+) ms +(\d+) → supernode/g)];
    expect(heard.map(([, , node]) => Number(node))).toEqual([...sighting.nodes]);
    expect(Number(heard[0][1])).toBeCloseTo(sighting.timesMs[0], 2);
    expect(trace).toContain('inv (stem)');
    expect(trace.match(/logs: fluffs/g)).toHaveLength(1);
  });

  it('follows an infinite tree up to its stop', () => {
    expect(traceTransaction(experimentOn(3, { until: reports(1) }), 0)).toMatch(/supernode +inv\n\n.*watched for/);
  });

  it('shows what led up to an error', async () => {
    const policy = await policyFile(`return { onTransaction(tx) { node.log('so far'); throw new Error('no'); } };`);
    expect(() => traceTransaction(experimentOn(path(2), { policy }), 0)).toThrow(/policy.js:2: .*logs: so far$/s);
  });

  it.each([-1, 0.5, 100])('refuses transaction %s', (tx) => {
    expect(() => traceTransaction(experimentOn(path(2)), tx)).toThrow('numbered 0 to 99');
  });
});
