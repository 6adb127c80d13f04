import { expect } from 'vitest';
import { Audience } from '../../node/core/peer-table.js';
import { RelayNode } from '../../node/core/relay-node.js';
import { randomStream } from '../../node/random/random.js';
import { shortIdsOf } from '../../node/reconciliation/short-id.js';
import { TimerQueue, toNanosecond } from '../../node/time/timer-queue.js';
import { MSG_TX } from '../../node/wire/messages.js';

export const shortIdOf = shortIdsOf([1n, 2n]);

/** The core never looks inside a transaction. */
export const fakeTx = (n) => ({ txid: n.toString(16).padStart(64, '0'), raw: new Uint8Array(10) });
export const inventory = (command, txs, type = MSG_TX) => ({ command, items: txs.map(({ txid }) => ({ type, txid })) });
export const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** Within four standard errors. */
export function expectMean(values, expected) {
  const observed = mean(values);
  const standardError = Math.sqrt(mean(values.map((value) => (value - observed) ** 2)) / values.length);
  expect(Math.abs(observed - expected), `${observed} against ${expected}`).toBeLessThan(4 * standardError);
}

export function expectShare(values, holds, expected) {
  const ones = values.map((value) => Number(holds(value)));
  expectMean(ones, expected);
}

export function starter(policy, overrides = {}) {
  const defaults = Object.entries(policy.params ?? {}).map(([name, declared]) => [name, declared.default]);
  return (node) => policy.start(node, { ...Object.fromEntries(defaults), ...overrides });
}

/** Real nodes in virtual time, linked to each other or to peers that a test plays. */
export class World {
  nowMs = 0;
  fired = 0;
  nodes = [];
  timers = new TimerQueue();
  clock = {
    now: () => this.nowMs,
    schedule: (dueMs, task, subject, slot) =>
      this.timers.add(Math.max(this.nowMs, toNanosecond(dueMs)), task, subject, slot),
  };

  constructor(seed = 1) {
    this.random = randomStream(seed, 'test');
  }

  node() {
    const receipts = [];
    const logs = [];
    const environment = {
      clock: this.clock,
      onReceipt: (_node, txid, _from, stem) => receipts.push({ txid, stem, atMs: this.nowMs }),
      onLog: (_node, text) => logs.push(text),
      shortIdsOn: (_node, slot) => node.links[slot].shortIdOf,
      dialPrivately: (_node, tx, onEnd) => {
        const server = this.random.pick(this.nodes.filter((other) => other !== node));
        if (server) this.peer(server, true, false).say({ command: 'tx', tx });
        node.privateMs.push(this.nowMs);
        node.privateLinks.push({ tx, end: onEnd });
        return server !== undefined;
      },
    };
    const fluffedAt = ({ txid }) => receipts.find((receipt) => receipt.txid === txid && !receipt.stem)?.atMs;
    const node = Object.assign(new RelayNode(environment, this.random), {
      receipts,
      logs,
      fluffedAt,
      privateMs: [],
      privateLinks: [],
    });
    this.nodes.push(node);
    return node;
  }

  /** A peer that records what it is sent, and says only what the test makes it say. */
  peer(node, inbound, takesAnnouncements = true, shortIdOf = undefined) {
    const heard = [];
    const link = {
      send: (message) => heard.push({ ...message, atMs: this.nowMs }),
      close: (reason) => heard.push({ command: 'close', reason }),
      shortIdOf,
    };
    const neighbour = node.addPeer(link, inbound, takesAnnouncements ? Audience.Lasting : Audience.None);
    const got = (command, type) =>
      heard.filter((message) => message.command === command && (!type || message.items[0].type === type));
    return {
      heard,
      got,
      toldAt: ({ txid }) => got('inv', MSG_TX).find(({ items }) => items.some((item) => item.txid === txid))?.atMs,
      say: (message) => node.receive(neighbour, message),
      leave: () => node.removePeer(neighbour),
    };
  }

  dial(dialler, listener, latencyMs = 10) {
    const linkTo = (node, sender) => {
      const delivery = { fire: (message) => node.receive(sender(), message) };
      return { send: (message) => this.clock.schedule(this.nowMs + latencyMs, delivery, message, 0), close() {} };
    };
    const outbound = dialler.addPeer(
      linkTo(listener, () => inbound),
      false,
    );
    const inbound = listener.addPeer(
      linkTo(dialler, () => outbound),
      true,
    );
  }

  /** Runs for a time, or until no timer is left. */
  run(forMs = Number.POSITIVE_INFINITY) {
    const endMs = this.nowMs + forMs;
    while (this.timers.size > 0 && this.timers.nextDueMs <= endMs) {
      this.nowMs = this.timers.nextDueMs;
      this.fired++;
      this.timers.fireNext();
    }
    if (Number.isFinite(endMs)) this.nowMs = endMs;
  }
}

/** One started node among played peers. */
export function star(policy, { inbound = 0, outbound = 0, seed = 1, params = {} } = {}) {
  const world = new World(seed);
  const node = world.node();
  const ins = times(inbound, () => world.peer(node, true));
  const outs = times(outbound, () => world.peer(node, false));
  node.start(starter(policy, params));
  return { world, node, ins, outs, peers: [...ins, ...outs] };
}

/** Started nodes in a ring, each of which dials the next `reach`. */
export function ring(policyOf, size, { reach = 2, seed = 1 } = {}) {
  const world = new World(seed);
  const nodes = times(size, () => world.node());
  for (let from = 0; from < size; from++) {
    for (let step = 1; step <= reach; step++) world.dial(nodes[from], nodes[(from + step) % size]);
  }
  for (const [index, node] of nodes.entries()) node.start(starter(policyOf(index)));
  return { world, nodes };
}
