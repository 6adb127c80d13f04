import type { AddressInfo } from 'node:net';
import type { Task } from '../../node/core/environment.js';
import { ageConnections } from '../../node/host/server.js';
import { type Adopt, dial, inParallel, listen, socketUrl } from '../../node/host/sockets.js';
import { DelayLine, SUPERNODE_REGION } from '../../node/latency.js';
import { starterOf } from '../../node/policy-program.js';
import { randomStream } from '../../node/random.js';
import type { Transaction } from '../../node/wire/messages.js';
import { buildTransaction, parseTransaction } from '../../node/wire/transaction.js';
import { Churn } from '../experiment/churn.js';
import { Absences } from './absences.js';
import { BaseRole, DIAL_WIDTH, dialFailure } from './base-role.js';
import { HostedLink, HostedNode } from './hosted.js';
import {
  type Dialling,
  type Fault,
  type LinkCount,
  linkPath,
  type Opening,
  type Poll,
  type PollReply,
  type Role,
  type Start,
  SUPERNODE,
} from './protocol.js';
import type { Usage } from './usage.js';

/** A process that holds one server or many. Links between its own servers are sockets like any other. */
export class HostRole extends BaseRole implements Role {
  readonly #address: string;
  readonly #nodes = new Map<number, HostedNode>();
  #absences: Absences | undefined;

  constructor(address: string, onFault: (fault: Fault) => void) {
    super(onFault);
    this.#address = address;
  }

  async open({ nodes, seed, key }: Opening): Promise<string> {
    for (const id of nodes) this.#nodes.set(id, new HostedNode(this, id, randomStream(seed, 'order', id)));
    ageConnections(() => Array.from(this.#nodes.values(), ({ server }) => server));
    // The first parse is slow, and would make the first hop late.
    parseTransaction(buildTransaction(randomStream(seed, 'warm-up')).raw);
    const route = (path: string): Adopt | undefined => {
      const [to, from] = path.split('/').slice(2).map(Number);
      const node = this.#nodes.get(to);
      if (!node || path !== linkPath(key, to, from)) return undefined;
      return (socket) => new HostedLink(node, from, socket, true);
    };
    const server = await listen(this.transport, { host: this.#address, port: 0 }, route).catch(dialFailure);
    return socketUrl(this.#address, (server.address() as AddressInfo).port);
  }

  async dial({ urls, key, links }: Dialling): Promise<null> {
    await inParallel(links, DIAL_WIDTH, ([from, to, host]) => {
      const node = this.#nodes.get(from) as HostedNode;
      return dial(
        this.transport,
        urls[host] + linkPath(key, to, from),
        (socket) => new HostedLink(node, to, socket, false),
      );
    }).catch(dialFailure);
    return null;
  }

  count(): LinkCount {
    const count = { peers: 0, supernode: 0 };
    for (const { links } of this.#nodes.values()) {
      for (const { far, connection } of links) if (connection.ready) count[far === SUPERNODE ? 'supernode' : 'peers']++;
    }
    return count;
  }

  override start(start: Start): Usage {
    const usage = super.start(start);
    const { seed, programs, policies, relaysOthers, latency, churn } = start.relay as NonNullable<Start['relay']>;
    const nodes = [...this.#nodes.values()];
    const regionOf = (id: number): number => (id === SUPERNODE ? SUPERNODE_REGION : (latency?.regions[id] ?? 0));
    for (const node of nodes) {
      node.server.relay.stop();
      node.random = randomStream(seed, 'relay', node.id);
      if (latency) node.latencyRandom = randomStream(seed, 'latency', node.id);
      for (const link of node.links) {
        link.delay = latency && new DelayLine(latency.model, regionOf(node.id), regionOf(link.far));
        link.setPresent(true);
      }
    }
    this.#absences = churn && new Absences(new Churn(churn.nodes, churn, randomStream(churn.seed)), this.clock, nodes);
    const starters = programs.map(starterOf);
    for (const [place, node] of nodes.entries())
      node.server.relay.start(starters[policies[place]], relaysOthers[place]);
    return usage;
  }

  override poll(poll: Poll): PollReply {
    const reply = super.poll(poll);
    for (const { wake } of poll.register) if (wake) this.#absences?.wakeAt(wake.atMs, wake.node);
    for (const { source, hex, atMs } of poll.launch) {
      this.clock.schedule(atMs, this.#launcher, parseTransaction(Buffer.from(hex, 'hex')), source);
    }
    return reply;
  }

  readonly #launcher: Task<Transaction> = {
    fire: (transaction, source) => {
      const { relay } = (this.#nodes.get(source) as HostedNode).server;
      const entry = this.ledger.change(transaction.txid);
      if (!entry) return;
      entry.touch(relay);
      this.ledger.news.starts.push(entry.tx, this.clock.wallMs());
      relay.broadcast(transaction);
    },
  };
}
