import { type Random, randomStream } from '../../node/random/random.js';
import { REGIONAL } from '../../node/transports/latency.js';
import type { Profile } from '../../supernode/profile.js';
import type { Term } from '../../supernode/running.js';
import { drawOrder } from '../../topologies/draws.js';
import { ORDINARY, RECONCILE, Topology, type TopologyData } from '../../topologies/graph.js';
import { MAX_LINKS, MAX_NODES } from '../../topologies/limits.js';
import { CLIENT, type Population, ROLES, SERVER, SWALLOWER, SYBIL, UNREACHABLE } from '../experiment/experiment.js';
import { floodBytes, inGibibytes } from '../experiment/memory.js';
import type { Setup } from '../experiment/setup.js';
import { InputError } from '../support/errors.js';
import type { Reporter } from '../support/reporter.js';
import { counted } from '../support/wording.js';
import type { Scenario } from './keys.js';
import { planOf } from './plan.js';
import { readTopologySpec } from './topology.js';

/** As many as Bitcoin Core dials for relay. */
const OUTBOUND_LINKS = 8;

/** Says what each node is. Every choice has its own stream, so changing one leaves the others as they were. */
export function populate(
  servers: Topology,
  scenario: Scenario,
  adversary: Profile,
  terms: readonly Term[],
  latency: Setup['latency'],
  reporter: Reporter,
): Population {
  const stream = (name: string): Random => randomStream(scenario.seed, name);
  /** An exact count, where a larger share holds the smaller one's nodes. */
  const drawShare = (name: string, share: number, among: number): Int32Array => {
    const count = Math.round(share * among);
    if (share > 0 && share < 1 && (count === 0 || count === among)) {
      reporter.notice(`${name} ${share} of ${counted(among, 'node')} rounds to ${count === 0 ? 'none' : 'all'}.`);
    }
    return drawOrder(among, stream(name).uniform).subarray(0, count);
  };

  const { clients = 0, unreachable = 0 } = scenario;
  const dialling = { servers: servers.size, outbound: outboundOf(scenario) };
  const withClients = withDialers(servers, dialling, CLIENT, clients, stream('clients'));
  const whole = withDialers(withClients, dialling, UNREACHABLE, unreachable, stream('unreachable'));
  const honest = whole.labels.length;
  const plan = planOf(terms, adversary, whole, servers.size, scenario.seed);
  const graph = whole === servers && plan.labels.length === honest ? servers : new Topology(plan);
  const roles = new Uint8Array(graph.size)
    .fill(CLIENT, servers.size)
    .fill(UNREACHABLE, servers.size + clients)
    .fill(SYBIL, honest);
  for (const node of drawShare('swallow', scenario.swallow ?? 0, servers.size)) roles[node] = SWALLOWER;
  const fixedSpies = new Uint8Array(graph.size);
  for (const node of plan.taken) {
    fixedSpies[node] = 1;
    if (node < honest) roles[node] = SERVER;
  }
  if (adversary.spies?.fixed && plan.taken.size === 0) reporter.notice('The adversary has no spy on this graph.');

  // The adversary's own servers run the policy under test, unless nobody does.
  const policies = new Uint8Array(graph.size).fill(1, 0, scenario.adoption === 0 ? graph.size : honest);
  for (const node of drawShare('adoption', scenario.adoption ?? 1, honest)) policies[node] = 0;

  const supernodeLinks = new Int32Array(graph.size);
  const { supernode, shortLinks, furtherLinks } = adversary;
  if (supernode) {
    const { maxConnections = Number.POSITIVE_INFINITY } = scenario;
    const connected = Array.from(
      drawShare('servers', supernode.servers, servers.size),
      (node) => [node, supernode.theta] as const,
    );
    const wanted = new Map([...connected, ...plan.links]);
    const short: number[] = [];
    for (const [node, count] of wanted) {
      // The further links take their slots first, and a server has all of them or no link at all.
      const room = maxConnections - graph.degree(node) - furtherLinks.length;
      if (room >= 0) supernodeLinks[node] = Math.min(count, room) + furtherLinks.length;
      if (Math.max(0, room) < count) short.push(Math.max(0, room));
    }
    checkSupernodeLinks(supernodeLinks, short, supernode.theta, shortLinks > 0, reporter);
  }

  const regions = new Uint8Array(graph.size);
  if (latency?.kind === 'regional') {
    const random = stream('regions');
    for (const node of regions.keys()) regions[node] = drawIndex(REGIONAL[latency.year].shares, random);
  }
  const { labels, dialers, listeners, kinds } = graph;
  return {
    labels,
    dialers,
    listeners,
    ...(kinds && { kinds }),
    roles,
    policies,
    supernodeLinks,
    regions,
    ...(plan.taken.size > 0 && { fixedSpies }),
  };
}

/** Added nodes run the same software as the servers, so they dial as many where the topology says how many. */
function outboundOf({ outbound, topology }: Scenario): number {
  const spec = readTopologySpec(topology);
  return outbound ?? (spec.kind === 'generated' ? spec.outbound : undefined) ?? OUTBOUND_LINKS;
}

/** `short` has the links of each server that had too few free slots. */
function checkSupernodeLinks(
  links: Int32Array,
  short: number[],
  theta: number,
  opensMore: boolean,
  reporter: Reporter,
): void {
  const total = links.reduce((sum, count) => sum + count, 0);
  if (total > MAX_LINKS) {
    throw new InputError(
      `The eavesdropper would open ${counted(total, 'link')}, over the limit of ${counted(MAX_LINKS, 'link')}. Lower θ.`,
    );
  }
  if (total === 0 && !opensMore) reporter.notice('The eavesdropper has no link, so it hears nothing.');
  else if (short.length > 0) {
    reporter.notice(
      `--max-connections leaves the eavesdropper fewer than ${counted(theta, 'link')} at ` +
        `${counted(short.length, 'server')}, and none at ${short.filter((count) => count === 0).length} of them.`,
    );
  }
}

function drawIndex(shares: readonly number[], random: Random): number {
  let left = random.uniform();
  for (const [index, share] of shares.entries()) {
    left -= share;
    if (left < 0) return index;
  }
  return shares.length - 1;
}

/**
 * Adds `count` nodes that accept no connection, each of which dials `outbound` of the first `servers` nodes.
 * Those that relay also dial as many reconcile links as a server does on average.
 */
function withDialers(
  graph: TopologyData,
  { servers, outbound }: { servers: number; outbound: number },
  role: number,
  count: number,
  random: Random,
): TopologyData {
  if (count === 0) return graph;
  const reconcile = role === UNREACHABLE ? (graph.kinds?.filter((kind) => kind === RECONCILE).length ?? 0) : 0;
  const each = Math.min(outbound + Math.round(reconcile / servers), servers);
  const size = graph.labels.length + count;
  const links = graph.dialers.length + count * each;
  if (size > MAX_NODES || links > MAX_LINKS) {
    throw new InputError(
      `${counted(size, 'node')} with ${counted(links, 'link')} would need about ${inGibibytes(floodBytes(size, links))} of memory ` +
        `on each thread. The limit is ${counted(MAX_NODES, 'node')} and ${counted(MAX_LINKS, 'link')}. Use a smaller network.`,
    );
  }
  const dialers = new Int32Array(links);
  const listeners = new Int32Array(links);
  const kinds = graph.kinds && new Uint8Array(links);
  kinds?.set(graph.kinds ?? []);
  dialers.set(graph.dialers);
  listeners.set(graph.listeners);
  const labels = graph.labels.slice();
  const taken = new Set(labels);
  for (let number = 0, link = graph.dialers.length; labels.length < size; number++) {
    const label = `${ROLES[role]}-${number}`;
    if (taken.has(label)) continue;
    const peers = new Set<number>();
    while (peers.size < each) peers.add(random.integer(servers));
    for (const [place, peer] of [...peers].entries()) {
      if (kinds) kinds[link] = place < outbound ? ORDINARY : RECONCILE;
      dialers[link] = labels.length;
      listeners[link++] = peer;
    }
    labels.push(label);
  }
  return { labels, dialers, listeners, kinds };
}
