import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { Connection } from '../../../node/core/connection.js';
import clover from '../../../node/policies/clover.js';
import dandelion from '../../../node/policies/dandelion.js';
import { encode } from '../../../node/wire/codec.js';
import { introduction } from '../../../node/wire/handshake.js';
import { buildTransaction } from '../../../node/wire/transaction.js';
import { fakeTx, inventory, starter, World } from '../harness.js';

const installed = ['tshark', 'text2pcap'].every((tool) => spawnSync(tool, ['--version']).status === 0);

/** Everything that two real nodes say over one link, under both kinds of stem. */
function conversation() {
  const world = new World();
  const sent = [];
  const nodes = [world.node(), world.node()];
  const ends = nodes.map((node, side) => {
    const delivery = { fire: (message) => ends[1 - side].receive(message) };
    const send = (message) => {
      sent.push(message);
      world.clock.schedule(world.nowMs + 1, delivery, message, 0);
    };
    return new Connection(node, { send }, side === 1, introduction(world.random, 1_700_000_000), world.random);
  });
  world.run();
  for (const policy of [dandelion, clover]) {
    for (const node of nodes) node.start(starter(policy));
    nodes[0].broadcast(buildTransaction(world.random));
    world.run();
  }
  ends[0].receive(inventory('getdata', [fakeTx(1)]));
  ends[0].age(15 * 60_000);
  world.run();
  return sent;
}

/** Per frame, the values of each field that tshark found. It reads a file and captures nothing. */
function dissect(frames, fields) {
  const folder = mkdtempSync(join(tmpdir(), 'earshot-tshark-'));
  try {
    const [dump, capture] = [join(folder, 'frames.txt'), join(folder, 'frames.pcap')];
    writeFileSync(dump, frames.map((frame) => `000000 ${frame.toString('hex').replace(/../g, '$& ')}\n`).join(''));
    execFileSync('text2pcap', ['-q', '-T', '50000,18444', dump, capture], { stdio: 'pipe' });
    const options = ['-n', '-r', capture, '-d', 'tcp.port==18444,bitcoin', '-T', 'json'];
    const json = execFileSync('tshark', [...options, ...fields.flatMap((field) => ['-e', field])], { stdio: 'pipe' });
    return JSON.parse(json.toString()).map((packet) => packet._source.layers);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const wireOrder = (txid) => Buffer.from(txid, 'hex').reverse().toString('hex');

function expectedFields(message, frame) {
  const fields = { magic: ['0xfabfb5da'], command: [message.command], length: [`${frame.length - 24}`] };
  if (message.command === 'version') {
    fields['version.version'] = ['70016'];
    fields['version.nonce'] = [`0x${message.nonce.toString(16).padStart(16, '0')}`];
    fields['string.value'] = ['/Earshot/'];
    fields['version.start_height'] = ['0'];
  } else if (message.items) {
    fields[`${message.command}.type`] = message.items.map(({ type }) => `${type}`);
    fields[`${message.command}.hash`] = message.items.map(({ txid }) => wireOrder(txid));
  } else if (message.command === 'tx') {
    fields['tx.version'] = ['2'];
    fields['tx.input_count'] = ['1'];
    fields['tx.output_count'] = ['2'];
    fields['tx.out.script_length'] = ['22', '22'];
    fields['tx.lock_time'] = ['0'];
  } else if ('nonce' in message) {
    fields[`${message.command}.nonce`] = [`0x${message.nonce.toString(16).padStart(16, '0')}`];
  }
  return Object.fromEntries(Object.entries(fields).map(([name, values]) => [`bitcoin.${name}`, values]));
}

describe.skipIf(!installed && !process.env.CI)('tshark', () => {
  it('reads every type of message that a node sends', () => {
    expect(installed, 'CI needs tshark and text2pcap: apt-get install tshark').toBe(true);
    const sent = conversation();
    expect([...new Set(sent.map(({ command }) => command))].sort().join(' ')).toBe(
      'dandeliontx getdata inv notfound ping pong proxytx tx verack version',
    );
    const cases = sent.map((message) => ({ message, frame: encode(message) }));
    // tshark knows neither stem command. It reads their headers, and then the same bytes renamed to tx.
    const unknown = cases.filter(({ message }) => message.tx && message.command !== 'tx');
    for (const { frame } of unknown) {
      cases.push({ message: { command: 'tx' }, frame: Buffer.from(frame).fill(0, 4, 16).fill('tx', 4, 6) });
    }
    const expected = cases.map(({ message, frame }) => expectedFields(message, frame));
    const fields = [...new Set(expected.flatMap(Object.keys)), '_ws.malformed'];
    const frames = cases.map(({ frame }) => frame);
    expect(dissect(frames, fields)).toEqual(expected);
  });
});
