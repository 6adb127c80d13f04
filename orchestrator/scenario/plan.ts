// What an adversary does to the network before a run.
import { PolicyError } from '../../node/core/policy.js';
import { randomStream } from '../../node/random/random.js';
import type { Network } from '../../supernode/adversaries/api.js';
import type { Profile } from '../../supernode/profile.js';
import type { Term } from '../../supernode/running.js';
import type { TopologyData } from '../../topologies/graph.js';
import { MAX_NODES } from '../../topologies/limits.js';
import { knownGraph } from '../experiment/known-graph.js';
import { InputError, messageOf } from '../support/errors.js';
import { once } from '../support/once.js';

/** The graph with the adversary's servers at its end, and what else the plans decided. */
export interface Plan extends TopologyData {
  readonly taken: ReadonlySet<number>;
  /** Per server for which a plan set them, the supernode's links. */
  readonly links: ReadonlyMap<number, number>;
}

function runPlans(terms: readonly Term[], network: Network): void {
  for (const { adversary, params } of terms) {
    try {
      adversary.plan?.(network, params);
    } catch (error) {
      throw new InputError(`${adversary.name}: ${messageOf(error)}`);
    }
  }
}

export function checkPlansOnInfiniteTree(terms: readonly Term[]): void {
  const get = (): never => {
    throw new PolicyError('Its plan needs a finite graph. Give the tree a depth.');
  };
  runPlans(terms, new Proxy({} as Network, { get }));
}

/** The first `servers` nodes of the graph accept connections. */
export function planOf(
  terms: readonly Term[],
  adversary: Profile,
  graph: TopologyData,
  servers: number,
  seed: number,
): Plan {
  const size = graph.labels.length;
  const [labels, listeners] = [[...graph.labels], graph.listeners.slice()];
  const [taken, links] = [new Set<number>(), new Map<number, number>()];
  const random = randomStream(`${seed}/fixed`, 'spies');
  const check = (holds: unknown, problem: string): void => {
    if (!holds) throw new PolicyError(problem);
  };
  const isWithin = (value: number, from: number, to: number): boolean =>
    Number.isInteger(value) && value >= from && value < to;
  // A plan may sort or overwrite what it is given, so it gets a copy. A large graph is copied only if it looks.
  const known = once(() => knownGraph(structuredClone(graph), adversary.knownLinks, seed));
  const usedLabels = once(() => new Set(labels));
  const dialled = once(() => {
    const byNode = Array.from({ length: size }, (): number[] => []);
    for (const [link, node] of graph.dialers.entries()) byNode[node].push(link);
    return byNode;
  });
  const outboundOf = (node: number): number[] =>
    dialled()[node] ?? check(false, `There is no node ${node} in network.graph.`);

  runPlans(terms, {
    get graph() {
      return known();
    },
    servers: Object.freeze(Array.from({ length: servers }, (_, server) => server)),
    random,
    take(server) {
      check(adversary.spies, 'take needs spies in means, as in spies: { p: 0.1, fixed: true }.');
      check(isWithin(server, 0, servers), `take needs one of network.servers, but got ${server}.`);
      taken.add(server);
    },
    addServer() {
      check(adversary.spies, 'addServer needs spies in means, as in spies: { p: 0.1, fixed: true }.');
      check(labels.length < MAX_NODES, 'The graph would have too many nodes. Add fewer servers.');
      let label = `sybil-${labels.length - size}`;
      while (usedLabels().has(label)) label += '+';
      taken.add(labels.length);
      return labels.push(label) - 1;
    },
    outboundLinks: (node) => outboundOf(node).length,
    divert(node, server) {
      check(isWithin(server, size, labels.length), `divert needs a server that addServer gave, but got ${server}.`);
      const own = outboundOf(node);
      const link = random.pick(own.filter((each) => listeners[each] < size));
      if (link === undefined || own.some((each) => listeners[each] === server)) return false;
      listeners[link] = server;
      return true;
    },
    link(server, count) {
      check(adversary.supernode, 'link needs a supernode in means, as in supernode: { theta }.');
      check(isWithin(server, 0, servers), `link needs one of network.servers, but got ${server}.`);
      check(isWithin(count, 0, 1001), `link needs a count from 0 to 1000, but got ${count}.`);
      links.set(server, count);
    },
  });
  return { labels, dialers: graph.dialers, listeners, kinds: graph.kinds, taken, links };
}
