import { describe, expect, it } from 'vitest';
import { randomStream } from '../../../node/random/random.js';
import { decode, encode } from '../../../node/wire/codec.js';
import { bytesOf } from '../../../node/wire/messages.js';
import { ownMessage, readOwnMessage, txidsIn } from '../../../node/wire/own-message.js';
import { buildTransaction } from '../../../node/wire/transaction.js';
import { traceTransaction } from '../../../orchestrator/runtimes/virtual/trace.js';
import { VIA_MESSAGE } from '../../../supernode/observation.js';
import { experimentOn, path, policyFile, spies, trialsOf } from '../../orchestrator/experiments.js';
import { experimentOf } from '../../orchestrator/scenarios.js';
import { scored } from '../../orchestrator/scored.js';

const EXAMPLE = 'examples/acknowledged-stem.ts';
const tx = buildTransaction(randomStream('own'));
const LATENCY = { kind: 'fixed', ms: 50 };

/** What a policy's nodes log on a path of two, with the times, and the trial. */
async function played(body, options) {
  const logs = [];
  const experiment = experimentOn(path(2), { policy: await policyFile(body), theta: 0, ...options });
  const [trial] = trialsOf(
    experiment,
    1,
    ({ kind, text, timeMs }) => kind === 'log' && logs.push(`${timeMs}: ${text}`),
  );
  return { logs, ...trial };
}

describe('on the wire', () => {
  it.each([
    [undefined, undefined],
    [tx.txid, undefined],
    [undefined, Uint8Array.of(1, ...Array(40).fill(7))],
    [tx.txid, Uint8Array.of(0, 1, 2)],
  ])('a message with txid %s and data %s reads back', (txid, data) => {
    const message = ownMessage('hint', txid, data);
    expect(readOwnMessage(decode(encode(message)))).toEqual({ txid, data });
    expect(bytesOf(message)).toBe(encode(message).length);
  });

  it.each(['proxytx', 'dandeliontx'])('bytes follow the transaction of a %s', (command) => {
    const message = { command, tx, data: Uint8Array.of(9, 8) };
    expect([decode(encode(message)), bytesOf(message)]).toEqual([message, encode(message).length]);
  });

  it('a hash is found wherever it stands under an unknown command', () => {
    const payload = Buffer.concat([Buffer.of(5, 6, 7), Buffer.from(tx.txid, 'hex').reverse(), Buffer.of(1)]);
    expect(
      txidsIn({ command: 'unknown', name: 'x', payload }, (hash) => (hash === tx.txid ? hash : undefined)),
    ).toEqual([tx.txid]);
  });
});

describe("a policy's own message", () => {
  it('meets latency, counts as traffic, and has its transaction only where the node holds it', async () => {
    const { logs, truth } = await played(
      `return { onTransaction(tx, from) { if (!from) node.send(node.peers[0], 'hint', { tx, data: Uint8Array.of(7) }); },
        onMessage(command, { txid, tx, data }, from) {
          node.log([command, txid.length, tx !== undefined, data].join(' '));
          if (command === 'hint') node.send(from, 'want', { txid }); else node.announce(tx, from);
        } };`,
      { latency: LATENCY },
    );
    expect(logs).toEqual(['50: hint 64 false 7', '100: want 64 true ']);
    expect(truth).toMatchObject({ reached: 1, reach90Ms: 250, messages: 5, abandoned: false });
    expect(truth.traffic.slice(9)).toEqual([2, 2 * (24 + 33) + 1]);
  });

  it('keeps a transaction going though it names none', async () => {
    const { truth } = await played(
      `let held; return { onTransaction(tx, from) { held = tx; if (!from) node.send(node.peers[0], 'ready'); },
        onMessage(command, _, from) {
          if (command === 'ready') node.after(3000, () => node.send(from, 'go')); else node.announce(held, from);
        } };`,
      { latency: LATENCY },
    );
    expect(truth).toMatchObject({ reached: 1, reach90Ms: 3250, messages: 5, abandoned: false });
  });

  it.each(['pushStem', 'offerStem'])('goes with %s as a copy of its bytes', async (method) => {
    const { logs } = await played(`return { onTransaction() {},
      onOwn(tx) { const data = Uint8Array.of(3); node.${method}(tx, node.peers[0], data); data[0] = 4; },
      onStem(tx, from, data) { node.log(data.join()); } };`);
    expect(logs).toEqual([expect.stringMatching(/^0\.00000\d: 3$/)]);
  });

  it.each([
    ['{ tx }', [VIA_MESSAGE]],
    ['{ data: Uint8Array.of(1) }', []],
  ])('with %s reaches a spy, whose node is shown it unless it drops', async (content, via) => {
    const body = `return { onTransaction(tx) { node.send(node.peers[0], 'hint', ${content}); }, onMessage() { node.log('got'); } };`;
    for (const drop of [false, true]) {
      const { logs, sighting } = await played(body, { adversary: { ...spies(1), drop } });
      expect([sighting.messages.commands, [...sighting.via], logs.length]).toEqual([['hint'], via, Number(!drop)]);
    }
  });
});

const ANSWERS = (content) =>
  `return { onTransaction(tx) { node.send(node.peers[0], 'a', ${content}); }, onMessage(_, { txid }, from) { node.send(from, 'a', { txid }); } };`;
const once = (call) => `return { onTransaction() {}, onOwn(tx) { const [peer] = node.peers; node.${call}; } };`;

it.each(
  [
    [once("send(peer, 'inv', { tx })"), /the command inv, which is built in/],
    [once("send(peer, 'much-too-long-a-name')"), /up to 12 letters/],
    [once("send(peer, 'big', { data: new Uint8Array(100001) })"), /100001 bytes, which is too large/],
    [once('pushStem(tx, peer, new Uint8Array(100001))'), /too large/],
    [once('pushStem(tx, peer, 3)'), /Uint8Array/],
    [once("send(peer, 'hint', { tx, hops: 3 })"), /Put all else into data/],
    [once("send(peer, 'hint', tx)"), /takes \{ tx, data \}/],
    [once("send(peer, 'hint', { tx }, 3)"), /send was given an argument too many/],
    [once('offerStem(tx, peer, undefined, 3)'), /offerStem was given an argument too many/],
    [once('announce(tx, peer, 0, 3)'), /announce was given an argument too many/],
    [ANSWERS('{}'), /exchanged without end/],
    [ANSWERS('{ tx }'), /exchanged without end/],
    [ANSWERS('{ tx }'), /exchanged without end: .* about one transaction/, { latency: LATENCY }],
  ].map(([body, problem, options]) => ({ body, problem, options })),
)('$problem is an error with its line', async ({ body, problem, options }) => {
  const error = await played(body, options).catch((thrown) => thrown);
  expect(error).toMatchObject({ name: 'PolicyError', message: expect.stringMatching(/policy\.js:2: /) });
  expect(error.message).toMatch(problem);
});

describe('the example', () => {
  const keys = { topology: 'bitcoin:n=30', policy: EXAMPLE };

  it('gets round spies that drop, and pays for its acknowledgements', async () => {
    const summary = await scored({ ...keys, adversary: 'spies:p=0.3,drop=true', transactions: 100 });
    expect(summary.delivery).toBe(1);
    expect(summary.reach90Ms.mean).toBeLessThan(5000);
    expect(summary.traffic.other.bytes).toBeCloseTo(57 * summary.traffic.other.messages);
    expect(summary.traffic.other.messages).toBeGreaterThan(1);
  });

  it('shows both in the trace', async () => {
    expect(traceTransaction(await experimentOf(keys), 0)).toMatch(
      /proxytx, with 1 byte of data: 0[0-3]\n.* stemack\n/s,
    );
  });
});
