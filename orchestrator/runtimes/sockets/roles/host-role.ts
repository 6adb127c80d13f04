import pLimit from 'p-limit';
import type { Task } from '../../../../node/core/environment.js';
import { randomStream } from '../../../../node/random/random.js';
import type { RealClock } from '../../../../node/time/real-clock.js';
import { ageConnections } from '../../../../node/transports/connected-node.js';
import { type Adopt, socketProblem } from '../../../../node/transports/transport.js';
import type { Transaction } from '../../../../node/wire/messages.js';
import { drawRecipient } from '../../../../node/wire/private-offer.js';
import { buildTransaction, parseTransaction } from '../../../../node/wire/transaction.js';
import { ANONYMOUS, SUPERNODE } from '../../../../supernode/observation.js';
import { Churn } from '../../../experiment/churn.js';
import type { Chain } from '../../../servers/daemon/chain.js';
import type { CommandCounts } from '../../../servers/daemon/host.js';
import type { NetworkedDaemon } from '../../../servers/daemon/networked-daemon.js';
import { BaseRole, DIAL_WIDTH, dialFailure, type RoleTransaction } from './base-role.js';
import { HostedDaemon } from './hosted-daemon.js';
import { type DialStranger, HostedNode } from './hosted-node.js';
import type { HostedLink, HostedServer } from './hosted-server.js';
import type {
  DaemonHost,
  Dialling,
  Fault,
  LinkCount,
  Opening,
  Poll,
  PollReply,
  RelaySetup,
  Role,
  Start,
} from './protocol.js';
import { linkPath } from './protocol.js';
import type { Usage } from './usage.js';

/** Daemons that start at once, per host. Each spends much of its start waiting. */
const START_WIDTH = 6;

const LAUNCH: Task<RoleTransaction> = { fire: (entry) => entry.launch?.() };

/** A process that holds one server or many. Links between its own servers are sockets like any other. */
export class HostRole extends BaseRole implements Role, DaemonHost {
  readonly #address: string;
  readonly #servers = new Map<number, HostedServer>();
  readonly #daemons: NetworkedDaemon[] = [];
  #absences: Absences | undefined;
  #key = '';
  #addresses: RelaySetup['addresses'];

  constructor(address: string, onFault: (fault: Fault) => void) {
    super(onFault);
    this.#address = address;
  }

  async open({ nodes, seed, key, daemons = [] }: Opening): Promise<string> {
    this.#key = key;
    const started = new Map<number, HostedDaemon>();
    await pLimit(START_WIDTH).map(daemons, async (opening) => {
      const hosted = await HostedDaemon.start(this, opening, this.#dialServer);
      started.set(opening.node, hosted);
      this.#daemons.push(hosted.relay);
    });
    for (const id of nodes) {
      this.#servers.set(
        id,
        started.get(id) ?? new HostedNode(this, id, randomStream(seed, 'order', id), this.#dialStranger),
      );
    }
    const servers = [...this.#servers.values()];
    this.nodes = {
      size: servers.length,
      isBusyWith: (place, txid) => servers[place].relay.isBusyWith(txid),
      forget: (place, txid) => servers[place].relay.forget(txid),
    };
    const hosted = servers.filter((server) => server instanceof HostedNode);
    ageConnections(() => hosted.map(({ connected }) => connected));
    // The first parse is slow, and would make the first hop late.
    parseTransaction(buildTransaction(randomStream(seed, 'warm-up')).raw);
    const route = (path: string): Adopt | undefined => {
      const [to, from, number] = path.split('/').slice(2).map(Number);
      const server = this.#servers.get(to);
      if (!server || path !== linkPath(key, to, from, number)) return undefined;
      return (socket) => {
        const link = server.link(from, socket, true, number);
        if (from === SUPERNODE && !link.lasts && this.#absences?.away[to]) link.setPresent(false);
      };
    };
    return (await this.transport.listen(this.#address, 0, route).catch(dialFailure)).url;
  }

  async dial({ urls, key, links }: Dialling): Promise<null> {
    await pLimit(DIAL_WIDTH)
      .map(links, ([from, to, host]) => {
        const server = this.#servers.get(from) as HostedServer;
        return this.transport.dial(urls[host] + linkPath(key, to, from), (link) => server.link(to, link, false));
      })
      .catch(dialFailure);
    return null;
  }

  mine(coins: number): Promise<Chain> {
    return this.#daemons[0].mine(coins);
  }

  async loadChain(chain: Chain): Promise<number> {
    const fees: number[] = [];
    await pLimit(START_WIDTH).map(this.#daemons, async (daemon) => void fees.push(await daemon.load(chain)));
    return Math.max(...fees);
  }

  async checkPeers(): Promise<number> {
    const counts: number[] = [];
    await pLimit(START_WIDTH).map(this.#daemons, async (daemon) => void counts.push(await daemon.checkPeers()));
    return counts.reduce((sum, count) => sum + count, 0);
  }

  override usage(): Usage {
    let { cpuSeconds, memoryMiB } = super.usage();
    for (const { usage } of this.#daemons) {
      cpuSeconds += usage.cpuSeconds;
      memoryMiB += usage.memoryMiB;
    }
    return { cpuSeconds, memoryMiB };
  }

  count(): LinkCount {
    const count = { peers: 0, supernode: 0 };
    for (const { links } of this.#servers.values()) {
      for (const { far, ready, lasts } of links) if (ready && lasts) count[far === SUPERNODE ? 'supernode' : 'peers']++;
    }
    return count;
  }

  override start(start: Start): Usage {
    super.start(start);
    const relay = start.relay as RelaySetup;
    const { churn } = relay;
    this.#addresses = relay.addresses;
    const servers = [...this.#servers.values()];
    for (const server of servers) server.stop();
    this.#absences =
      churn && new Absences(new Churn(churn.nodes, churn, randomStream(churn.seed)), this.clock, this.#servers);
    for (const [place, server] of servers.entries()) server.start(relay, place);
    return this.usage();
  }

  override poll(poll: Poll): PollReply {
    const reply = super.poll(poll);
    for (const { wake } of poll.register) if (wake) this.#absences?.wakeAt(wake.atMs, wake.node);
    for (const { source, hex, atMs } of poll.launch) {
      const transaction = parseTransaction(Buffer.from(hex, 'hex'));
      const entry = this.transactions.get(transaction.txid);
      if (!entry) continue;
      entry.launch = () => this.#launch(source, transaction);
      this.clock.schedule(atMs, LAUNCH, entry, 0);
    }
    if (this.#daemons.length === 0) return reply;
    const commands: CommandCounts = {};
    for (const daemon of this.#daemons) daemon.moveCommandsTo(commands);
    return { ...reply, commands };
  }

  readonly #dialStranger: DialStranger = (from, random, adopt) => {
    if (!this.#addresses) return undefined;
    const server = drawRecipient(this.#addresses.servers, from, this.#absences?.away, random);
    if (server !== undefined) this.#dialServer(server, (link) => adopt(link, server));
    return server !== undefined;
  };

  /** Opens a private link. */
  readonly #dialServer = (server: number, adopt: Adopt): void => {
    const { servers, urls } = this.#addresses as NonNullable<RelaySetup['addresses']>;
    this.transport
      .dial(urls[servers.indexOf(server)] + linkPath(this.#key, server, ANONYMOUS), adopt)
      .catch((error) => this.linkLost(`a private one did not open: ${socketProblem(error)}`));
  };

  #launch(source: number, transaction: Transaction): void {
    const entry = this.transactions.change(transaction.txid);
    if (!entry) return;
    entry.launch = undefined;
    this.#absences?.fire(source);
    this.transactions.news.starts.push(entry.tx, this.clock.wallMs());
    this.#servers.get(source)?.broadcast(transaction);
  }
}

/** Applies churn to one host's links. Every host runs the same seeded churn, so they agree without a word. */
class Absences implements Task<number | undefined> {
  readonly #churn: Churn;
  readonly #clock: RealClock;
  readonly #servers: ReadonlyMap<number, HostedServer>;
  /** Per node of the graph, this host's links that begin or end at it. */
  readonly #links = new Map<number, { near: number; link: HostedLink }[]>();

  constructor(churn: Churn, clock: RealClock, servers: ReadonlyMap<number, HostedServer>) {
    this.#churn = churn;
    this.#clock = clock;
    this.#servers = servers;
    for (const [id, { links }] of servers) {
      for (const link of [...links].filter(({ lasts }) => lasts)) {
        for (const end of link.far === SUPERNODE ? [id] : [id, link.far]) {
          if (!this.#links.has(end)) this.#links.set(end, []);
          this.#links.get(end)?.push({ near: id, link });
        }
      }
    }
    for (const node of this.#links.keys()) this.#update(node);
    clock.schedule(churn.nextMs, this, undefined, 0);
  }

  get away(): ArrayLike<number> {
    return this.#churn.away;
  }

  wakeAt(timeMs: number, source: number): void {
    this.#clock.schedule(timeMs, this, source, 0);
  }

  /** With a source, it comes online to send. Without, the churn takes its next step. */
  fire(source: number | undefined): void {
    if (source !== undefined) {
      if (this.#churn.bringBack(source)) this.#update(source);
      return;
    }
    const node = this.#churn.step();
    if (node !== undefined) this.#update(node);
    this.#clock.schedule(this.#churn.nextMs, this, undefined, 0);
  }

  #update(node: number): void {
    const { away } = this.#churn;
    for (const { near, link } of this.#links.get(node) ?? []) link.setPresent(!away[near] && !away[link.far]);
    // A short link of the supernode's does not come back.
    for (const link of this.#servers.get(node)?.links ?? [])
      if (link.far === SUPERNODE && !link.lasts && away[node]) link.setPresent(false);
  }
}
