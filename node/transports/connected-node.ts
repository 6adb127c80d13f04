import { Connection } from '../core/connection.js';
import type { Audience } from '../core/peer-table.js';
import { type LoneEnvironment, RelayNode } from '../core/relay-node.js';
import type { Random } from '../random/random.js';
import { introduction } from '../wire/handshake.js';
import type { Link, VersionMessage } from '../wire/messages.js';

const AGEING_GAP_MS = 10_000;

/** A node with its connections. */
export class ConnectedNode {
  readonly relay: RelayNode;
  readonly connections = new Set<Connection>();
  readonly #random: Random;
  readonly #version: VersionMessage;

  /** `random` is for nonces and the order of peers. */
  constructor(environment: LoneEnvironment, random: Random) {
    this.relay = new RelayNode(environment, random);
    this.#random = random;
    this.#version = introduction(random, Date.now() / 1000);
  }

  connect(link: Link, inbound: boolean, audience?: Audience): Connection {
    const connection = new Connection(this.relay, link, inbound, this.#version, this.#random, audience);
    this.connections.add(connection);
    return connection;
  }

  disconnect(connection: Connection): void {
    connection.setPresent(false);
    this.connections.delete(connection);
  }
}

/** Times out stalled handshakes and silent links. */
export function ageConnections(servers: () => Iterable<ConnectedNode>): void {
  setInterval(() => {
    for (const server of servers()) for (const connection of server.connections) connection.age(AGEING_GAP_MS);
  }, AGEING_GAP_MS).unref();
}
