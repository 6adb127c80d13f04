import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { machineMs } from '../../../node/time/timeline.js';
import { adversaryOf } from '../../../supernode/profile.js';
import { RECONCILE, Topology } from '../../../topologies/graph.js';
import type { Population, RunnableExperiment } from '../../experiment/experiment.js';
import type { Chain } from '../../servers/daemon/chain.js';
import type { DaemonOpening } from '../../servers/daemon/host.js';
import { coinsFor } from '../../servers/daemon/limits.js';
import { RunError } from '../../support/errors.js';
import type { Control } from './control.js';
import { type Placement, populationOf } from './placement.js';
import type { Dialling, LinkCount } from './roles/protocol.js';

const STALL_MS = 120_000;
const COUNT_GAP_MS = 100;
const COUNT_GAP_MS_PER_ROLE = 5;

const total = (counts: readonly LinkCount[], kind: keyof LinkCount): number =>
  counts.reduce((sum, count) => sum + count[kind], 0);
const endsOf = (counts: readonly LinkCount[]): number => total(counts, 'peers') + total(counts, 'supernode');

function daemonsOn(hosts: Placement['nodes'], experiment: RunnableExperiment): DaemonOpening[][] {
  const { daemons } = experiment;
  if (!daemons) return [];
  const population = populationOf(experiment);
  const topology = new Topology(population);
  return hosts.map((nodes) =>
    nodes.flatMap((node) => {
      const program = daemons[population.policies[node]];
      const links = topology.degree(node) + population.supernodeLinks[node] + adversaryOf(experiment.setup).shortLinks;
      const reconciling = [...population.listeners].filter(
        (_, link) => population.dialers[link] === node && population.kinds?.[link] === RECONCILE,
      );
      return program ? { node, label: population.labels[node], program, links, reconciling } : [];
    }),
  );
}

/** Links past their handshake, as the processes themselves count them. */
export interface LinkCounts {
  readonly peerLinks: number;
  readonly supernodeLinks: number;
}

/** Makes a run's links, and checks that both ends of each have finished their handshake. */
export class Linker {
  socketEnds = 0;
  /** That of the daemons, if there are any. */
  chain: Chain | undefined;
  /** The daemons' outbound links that are not of the type that the graph gives them. */
  manualLinks = 0;
  readonly #control: Control;
  readonly #placement: Placement;
  readonly #key = randomBytes(12).toString('base64url');
  /** Per host. */
  urls: string[] = [];
  #daemonHosts: number[] = [];
  #linked = false;

  constructor(control: Control, placement: Placement) {
    this.#control = control;
    this.#placement = placement;
  }

  /** Starts the servers. Daemons get their chain now, so that no block crosses a link. */
  async open(experiment: RunnableExperiment): Promise<void> {
    const control = this.#control;
    const { hosts, nodes } = this.#placement;
    const daemons = daemonsOn(nodes.slice(0, hosts), experiment);
    const opening = { seed: experiment.setup.relaySeed, key: this.#key };
    this.urls = await control.callAll('open', (role) => ({ ...opening, nodes: nodes[role], daemons: daemons[role] }));
    this.#daemonHosts = [...daemons.keys()].filter((host) => daemons[host].length > 0);
    if (this.#daemonHosts.length === 0) return;
    const chain = await control.call(this.#daemonHosts[0], 'mine', coinsFor(experiment.setup));
    const fees = await Promise.all(this.#daemonHosts.map((host) => control.call(host, 'loadChain', chain)));
    this.chain = { ...chain, fee: Math.max(...fees) };
  }

  /** The first call makes every link. A later one brings the supernode's up to date. */
  async link(experiment: RunnableExperiment, progress: (done: number, total: number) => void): Promise<void> {
    const [population, { furtherLinks }] = [populationOf(experiment), adversaryOf(experiment.setup)];
    const { hosts, nodes, hostOf } = this.#placement;
    const key = this.#key;
    const links = nodes.map((servers, role): Dialling['links'][number][] =>
      role < hosts ? [] : servers.map((server) => [population.supernodeLinks[server], server, hostOf[server]]),
    );
    if (!this.#linked) {
      for (const [link, from] of population.dialers.entries()) {
        const to = population.listeners[link];
        links[hostOf[from]].push([from, to, hostOf[to]]);
      }
      this.#linked = true;
    }
    const known = this.urls;
    const dialled = this.#control.callAll('dial', (role) => ({
      key,
      furtherLinks,
      links: links[role],
      urls: Object.fromEntries(links[role].map(([, , host]) => [host, known[host]])),
    }));
    await Promise.all([dialled, this.#verify(this.#expected(population), progress)]);
    await this.checkDaemonPeers();
  }

  async checkDaemonPeers(): Promise<void> {
    const counts = await Promise.all(this.#daemonHosts.map((host) => this.#control.call(host, 'checkPeers', null)));
    this.manualLinks = counts.reduce((sum, count) => sum + count, 0);
  }

  async linkCounts(): Promise<LinkCounts> {
    const counts = await this.#control.callAll('count', () => null);
    return {
      peerLinks: total(counts, 'peers') / 2,
      supernodeLinks: total(counts.slice(this.#placement.hosts), 'supernode'),
    };
  }

  #expected({ dialers, listeners, supernodeLinks }: Population): LinkCount[] {
    const { nodes, hostOf } = this.#placement;
    const counts = nodes.map((servers) => ({
      peers: 0,
      supernode: servers.reduce((sum, node) => sum + supernodeLinks[node], 0),
    }));
    for (const ends of [dialers, listeners]) for (const node of ends) counts[hostOf[node]].peers++;
    return counts;
  }

  async #verify(expected: readonly LinkCount[], progress: (done: number, total: number) => void): Promise<void> {
    const wanted = endsOf(expected);
    let latest = { ends: -1, atMs: 0 };
    for (;;) {
      const counts = await this.#control.callAll('count', () => null);
      const ends = endsOf(counts);
      const lacking = expected.findIndex(
        ({ peers, supernode }, role) => counts[role].peers !== peers || counts[role].supernode !== supernode,
      );
      progress(Math.floor(Math.min(ends, wanted) / 2), wanted / 2);
      this.socketEnds = ends;
      if (lacking < 0) return;
      if (ends !== latest.ends) latest = { ends, atMs: machineMs() };
      else if (machineMs() - latest.atMs > STALL_MS) {
        throw new RunError(
          `Linking stalled at ${ends} of ${wanted} socket ends, and ${this.#placement.roles[lacking].name} lacks some. ` +
            'Check that no firewall stands between the processes.',
        );
      }
      await sleep(COUNT_GAP_MS + COUNT_GAP_MS_PER_ROLE * counts.length);
    }
  }
}
