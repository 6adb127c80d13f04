import { randomBytes } from 'node:crypto';
import { openSync, writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import { NO_SLOT } from '../../../../node/core/peer-table.js';
import { type PolicyProgram, starterOf } from '../../../../node/policy-file/program.js';
import { randomStream } from '../../../../node/random/random.js';
import { RealClock } from '../../../../node/time/real-clock.js';
import { ageConnections, ConnectedNode } from '../../../../node/transports/connected-node.js';
import { socketProblem, type TransportLink } from '../../../../node/transports/transport.js';
import { socketUrl, WebSocketTransport } from '../../../../node/transports/websocket/transport.js';
import { revealsHolder } from '../../../../node/wire/messages.js';
import { txidsIn } from '../../../../node/wire/own-message.js';
import { buildTransaction } from '../../../../node/wire/transaction.js';
import { Supernode } from '../../../../supernode/supernode.js';
import { toCell } from '../../../../topologies/cells.js';
import { InputError, RunError } from '../../../support/errors.js';
import { counted, fileProblem } from '../../../support/wording.js';
import { DIAL_WIDTH } from './base-role.js';

/** Long enough for TCP to try four times. */
const DIAL_TIMEOUT_MS = 8000;
const HANDSHAKE_POLL_MS = 20;

function transportOn(clock: RealClock): WebSocketTransport {
  const transport = new WebSocketTransport(clock);
  transport.dialTimeoutMs = DIAL_TIMEOUT_MS;
  return transport;
}

export interface LoneNodeOptions {
  readonly host: string;
  readonly port: number;
  readonly peers: readonly string[];
  readonly program: PolicyProgram;
  /** Without it the node draws its own, so that two nodes do not share their delays. */
  readonly seed?: number;
}

/** One server in real time, with no orchestrator. Each line on stdin makes it send a transaction. */
export async function startLoneNode({ host, port, peers, program, seed }: LoneNodeOptions): Promise<void> {
  const name = seed ?? randomBytes(8).toString('hex');
  const clock = new RealClock();
  const transport = transportOn(clock);
  const server = new ConnectedNode(
    {
      clock,
      onReceipt: (_node, txid, from, stem) => from !== NO_SLOT && console.log(`${stem ? 'stem' : 'received'} ${txid}`),
      onLog: (_node, text) => console.error(`policy: ${text}`),
    },
    // Not from the seed: a node takes a peer with its own nonce for itself.
    randomStream(randomBytes(8).toString('hex')),
  );
  server.relay.start(starterOf(program), true, randomStream(name, 'relay'));
  ageConnections(() => [server]);

  const adopt = (link: TransportLink, inbound: boolean): void => {
    const peer = inbound ? 'an inbound peer' : 'an outbound peer';
    const connection = server.connect(link, inbound);
    link.attach({
      receive(message) {
        const wasReady = connection.ready;
        connection.receive(message);
        if (connection.ready && !wasReady) console.error(`linked to ${peer}`);
      },
      closed(reason) {
        server.disconnect(connection);
        console.error(`dropped ${peer}: ${reason}`);
      },
    });
  };
  const listening = await transport
    .listen(host, port, () => (link) => adopt(link, true))
    .catch((error) => {
      throw new InputError(`Cannot listen on ${socketUrl(host, port)}. ${socketProblem(error)}`);
    });
  listening.server.on('error', (error) => console.error(`refused a peer: ${socketProblem(error)}`));
  for (const url of peers) {
    await transport
      .dial(url, (link) => adopt(link, false))
      .catch((error) => {
        throw new InputError(`Cannot connect to ${url}. ${socketProblem(error)}`);
      });
  }
  console.log(`listening ${listening.url}`);
  console.error('Press Enter to send a transaction, and Ctrl-C to stop.');

  const wallet = randomStream(name, 'transactions');
  createInterface({ input: process.stdin }).on('line', () => {
    const transaction = buildTransaction(wallet);
    console.log(`sent ${transaction.txid}`);
    server.relay.broadcast(transaction);
  });
}

/** Per server, this many of its latest transactions are remembered, to tell a first timestamp from a later one. */
const REMEMBERED = 50_000;

export interface LoneSupernodeOptions {
  readonly servers: readonly string[];
  readonly theta: number;
  readonly allTimestamps: boolean;
  /** Without it the log goes to stdout. */
  readonly out?: string;
}

function openLog(path: string | undefined): (line: string) => void {
  if (path === undefined) return (line) => console.log(line);
  let file: number;
  try {
    file = openSync(path, 'wx');
  } catch (error) {
    throw new InputError(`Cannot write ${path}: ${fileProblem(error)}`);
  }
  return (line) => {
    try {
      writeFileSync(file, `${line}\n`);
    } catch (error) {
      throw new RunError(`Cannot write ${path}: ${fileProblem(error)}`);
    }
  };
}

/** The eavesdropper, with no orchestrator. It logs CSV as it goes, for as long as it has a link. */
export async function startLoneSupernode({ servers, theta, allTimestamps, out }: LoneSupernodeOptions): Promise<void> {
  const log = openLog(out);
  log('txid,server,unix_ms');
  const announced = servers.map(() => new Set<string>());
  const record = (server: number, txid: string): void => {
    const known = announced[server];
    if (known.has(txid) && !allTimestamps) return;
    if (known.add(txid).size > REMEMBERED) known.delete(known.values().next().value as string);
    log(`${txid},${toCell(servers[server])},${(performance.timeOrigin + performance.now()).toFixed(3)}`);
  };
  let links = servers.length * theta;
  const supernode = new Supernode(transportOn(new RealClock()), randomStream(randomBytes(8).toString('hex')), {
    heard({ server }, message) {
      if (revealsHolder(message)) for (const txid of txidsIn(message, () => undefined)) record(server, txid);
    },
    lost({ server }, reason) {
      console.error(`lost a link to ${servers[server]}: ${reason}`);
      if (--links === 0) throw new RunError('No link is left. Start the nodes again, and then the supernode.');
    },
  });
  await pLimit(DIAL_WIDTH).map(servers.entries(), ([server, url]) =>
    supernode
      .connect(server, () => url, theta)
      .catch((error) => {
        throw new InputError(`Cannot connect to ${url}. ${socketProblem(error)}`);
      }),
  );
  // A WebSocket server of another kind opens the link, and then says nothing.
  for (let waitedMs = 0; supernode.readyLinks < links; waitedMs += HANDSHAKE_POLL_MS) {
    if (waitedMs >= DIAL_TIMEOUT_MS) {
      throw new InputError(
        `${counted(links - supernode.readyLinks, 'link')} got no handshake within ${DIAL_TIMEOUT_MS / 1000} s. ` +
          'Give --connect only addresses that `earshot node` printed.',
      );
    }
    await sleep(HANDSHAKE_POLL_MS);
  }
  console.error(`Listening to ${counted(servers.length, 'server')} on ${counted(links, 'link')}. Ctrl-C stops it.`);
}
