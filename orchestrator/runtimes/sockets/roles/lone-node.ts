import { randomBytes } from 'node:crypto';
import { createInterface } from 'node:readline';
import { type PolicyProgram, starterOf } from '../../../../node/policy-file/program.js';
import { randomStream } from '../../../../node/random/random.js';
import { RealClock } from '../../../../node/time/real-clock.js';
import { ageConnections, ConnectedNode } from '../../../../node/transports/connected-node.js';
import { type TransportLink, socketProblem } from '../../../../node/transports/transport.js';
import { socketUrl, WebSocketTransport } from '../../../../node/transports/websocket/transport.js';
import { buildTransaction } from '../../../../node/wire/transaction.js';
import { InputError } from '../../../support/errors.js';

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
  const transport = new WebSocketTransport(clock);
  const server = new ConnectedNode(
    {
      clock,
      random: randomStream(name, 'relay'),
      onReceipt: (txid, from, stem) => from && console.log(`${stem ? 'stem' : 'received'} ${txid}`),
      onLog: (text) => console.error(`policy: ${text}`),
    },
    // Not from the seed: a node takes a peer with its own nonce for itself.
    randomStream(randomBytes(8).toString('hex')),
  );
  server.relay.start(starterOf(program));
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
