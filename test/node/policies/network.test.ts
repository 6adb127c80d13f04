import { describe, expect, it } from 'vitest';
import { builtInPolicies } from '../../../node/policies/index.js';
import { loadPolicy } from '../../../node/policy-file/program.js';
import { compileFile } from '../../../orchestrator/user-code/compile.js';
import { fakeTx, ring, star, starter, times } from '../harness.js';

const txs = times(40, fakeTx);

function sendAll({ world, nodes }, sources = nodes) {
  for (const [n, tx] of txs.entries()) {
    sources[n % sources.length].broadcast(tx);
    world.run(300);
  }
  world.run();
}
const missing = (nodes) => nodes.flatMap((node) => txs.filter((tx) => node.fluffedAt(tx) === undefined));

describe.each(builtInPolicies)('$name on a network', (policy) => {
  it('delivers everything, and then falls silent', () => {
    const net = ring(() => policy, 20);
    sendAll(net);
    expect(missing(net.nodes)).toEqual([]);
    expect(net.nodes.some((node) => txs.some(({ txid }) => node.isBusyWith(txid)))).toBe(false);
  });

  it.each(builtInPolicies)('delivers beside $name', (other) => {
    const net = ring((index) => (index % 3 === 0 ? other : policy), 12);
    sendAll(net);
    expect(missing(net.nodes)).toEqual([]);
  });

  it('delivers past nodes that swallow', () => {
    const net = ring(() => policy, 20, { reach: 3 });
    for (const node of net.nodes.filter((_, index) => index % 4 === 0)) node.start(starter(policy), false);
    const honest = net.nodes.filter((_, index) => index % 4 !== 0);
    sendAll(net, honest);
    expect(missing(honest)).toEqual([]);
  });

  // A private broadcast needs other nodes, and has its own tests.
  it.skipIf(policy.needsAddresses)('stays busy until it has told every peer, late ones on a stem included', () => {
    const { world, node, peers } = star(policy, { inbound: 2, outbound: 2 });
    node.broadcast(txs[0]);
    const late = world.peer(node, true);
    if (node.fluffedAt(txs[0]) === undefined) peers.push(late);
    while (node.isBusyWith(txs[0].txid)) world.run(world.timers.nextDueMs - world.nowMs + 1e-6);
    expect(peers.filter((peer) => peer.toldAt(txs[0]) === undefined)).toEqual([]);
  });

  it.skipIf(policy.needsAddresses)('copes with no peers, and with all of them leaving', () => {
    const { world, node, peers } = star(policy, { inbound: 2, outbound: 2 });
    for (const tx of txs.slice(1)) node.broadcast(tx);
    for (const peer of peers) peer.leave();
    node.broadcast(txs[0]);
    world.run();
    expect(missing([node])).toEqual([]);
    expect(peers.flatMap((peer) => peer.got('inv', 1))).toEqual([]);
  });

  it('gives the same run when loaded as a file, under the guards', async () => {
    const file = `node/policies/${policy.name.replace('++', '-plus-plus')}.ts`;
    const loaded = loadPolicy((await compileFile(file)).compiled);
    const [built, guarded] = [policy, loaded].map((one) => {
      const net = ring(() => one, 12);
      sendAll(net);
      return net.nodes.map((node) => node.receipts);
    });
    expect(guarded).toEqual(built);
  });
});
