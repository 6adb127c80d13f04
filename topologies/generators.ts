import { drawBelow, drawOrder, type Uniform } from './draws.js';
import { ORDINARY, RECONCILE, type Topology, TopologyError } from './graph.js';
import { checkSize } from './limits.js';
import { LinkSet } from './link-set.js';

/** After this many unusable draws in a row, a generator looks at what is left. */
const PATIENCE = 50;

/** A random simple graph in which every node has `d` neighbours, close to uniform among all such graphs. */
export function regularGraph(n: number, d: number, uniform: Uniform): Topology {
  checkWhole('n', n, 1);
  checkWhole('d', d, 0);
  if (d >= n) {
    throw new TopologyError(
      `No regular graph has n=${n} and d=${d}: a node can have at most ${n - 1} neighbours. Lower d or raise n.`,
    );
  }
  checkSize(n, (n * d) / 2);
  if ((n * d) % 2 === 1) {
    throw new TopologyError(
      `No regular graph has n=${n} and d=${d}: a link has two ends, so n × d must be even. Try n=${n + 1} or d=${d + 1}.`,
    );
  }
  // Pairing stalls on dense graphs, whose complements are sparse and just as uniform.
  const sparseDegree = Math.min(d, n - 1 - d);
  let links: LinkSet | undefined;
  while (!links) links = pairEnds(n, sparseDegree, uniform);
  return withDrawnDialers(n, sparseDegree === d ? links : complement(n, links), uniform);
}

/** Steger and Wormald's pairing: joins two random free ends at a time. Gives nothing at a dead end. */
function pairEnds(n: number, d: number, uniform: Uniform): LinkSet | undefined {
  const links = new LinkSet((n * d) / 2);
  const ends = new Int32Array(n * d).map((_, end) => end % n);
  let misses = 0;
  for (let free = ends.length; free > 0; ) {
    const first = drawBelow(free, uniform);
    const second = drawBelow(free, uniform);
    if (links.allows(ends[first], ends[second])) {
      links.add(ends[first], ends[second]);
      ends[Math.max(first, second)] = ends[--free];
      ends[Math.min(first, second)] = ends[--free];
      misses = 0;
    } else if (++misses === PATIENCE) {
      const nodes = [...new Set(ends.subarray(0, free))];
      if (!nodes.some((one) => nodes.some((other) => links.allows(one, other)))) return undefined;
    }
  }
  return links;
}

function complement(n: number, absent: LinkSet): LinkSet {
  const links = new LinkSet();
  for (let one = 0; one < n; one++) {
    for (let other = one + 1; other < n; other++) if (absent.allows(one, other)) links.add(one, other);
  }
  return links;
}

/**
 * Nodes take turns to dial a random peer, until each has dialled `outbound` ordinary links and then `reconcile` more.
 * As in Bitcoin Core, a node accepts links in the slots that it does not dial from, and dials fewer peers when it is
 * already linked to all that have room.
 */
export function bitcoinGraph(n: number, uniform: Uniform, outbound = 8, maxConnections = 125, reconcile = 0): Topology {
  checkWhole('n', n, 1);
  checkWhole('outbound', outbound, 0);
  checkWhole('max', maxConnections, 0);
  checkWhole('reconcile', reconcile, 0);
  const dialled = outbound + reconcile;
  if (maxConnections < 2 * dialled) {
    const asked = `outbound=${outbound}${reconcile > 0 ? ` and reconcile=${reconcile}` : ''}`;
    throw new TopologyError(
      `max=${maxConnections} is too low for ${asked}: the average node accepts as many links as it dials. ` +
        `Raise max to ${2 * dialled} or more, or lower outbound.`,
    );
  }
  const most = n * Math.min(dialled, (n - 1) / 2);
  checkSize(n, most);
  const links = new LinkSet(most);
  const accepted = new Int32Array(n);
  const withRoom = Array.from({ length: n }, (_, node) => node);
  let dialers = drawOrder(n, uniform);
  for (let round = 0; round < dialled && dialers.length > 0; round++) {
    dialers = dialers.filter((dialer) => {
      const place = drawPlace(withRoom, (peer) => links.allows(dialer, peer), uniform);
      if (place === undefined) return false;
      const peer = withRoom[place];
      links.add(dialer, peer, round < outbound ? ORDINARY : RECONCILE);
      if (++accepted[peer] === maxConnections - dialled) {
        withRoom[place] = withRoom[withRoom.length - 1];
        withRoom.pop();
      }
      return true;
    });
  }
  return links.toTopology(numberLabels(n));
}

/** The index of a random usable node, if there is one. */
function drawPlace(nodes: number[], usable: (node: number) => boolean, uniform: Uniform): number | undefined {
  for (let attempt = 0; attempt < Math.min(PATIENCE, nodes.length); attempt++) {
    const place = drawBelow(nodes.length, uniform);
    if (usable(nodes[place])) return place;
  }
  const places = [...nodes.keys()].filter((place) => usable(nodes[place]));
  return places[drawBelow(places.length, uniform)];
}

/** The tree whose inner nodes have degree `d` and whose leaves are `depth` hops from node 0, numbered by level. */
export function treeGraph(d: number, depth: number, uniform: Uniform): Topology {
  checkWhole('d', d, 0);
  checkWhole('depth', depth, 0);
  if (d < 2 && depth > d) {
    throw new TopologyError(`No tree with d=${d} reaches depth=${depth}. Use d=2 or more, or depth=${d}.`);
  }
  let n = 1;
  for (let level = 1, width = d; level <= depth; level++, width *= d - 1) {
    n += width;
    checkSize(n, n - 1);
  }
  const links = new LinkSet();
  for (let node = 1; node < n; node++) links.add(node <= d ? 0 : Math.floor((node - 2) / (d - 1)), node);
  return withDrawnDialers(n, links, uniform);
}

/** Nodes 0 to `n - 1` in a row. */
export function lineGraph(n: number, uniform: Uniform): Topology {
  checkWhole('n', n, 1);
  checkSize(n, n - 1);
  const links = new LinkSet();
  for (let node = 1; node < n; node++) links.add(node - 1, node);
  return withDrawnDialers(n, links, uniform);
}

export function numberLabels(count: number): string[] {
  return Array.from({ length: count }, (_, node) => String(node));
}

function withDrawnDialers(n: number, links: LinkSet, uniform: Uniform): Topology {
  for (let link = 0; link < links.size; link++) links.drawDialer(link, uniform);
  return links.toTopology(numberLabels(n));
}

function checkWhole(name: string, value: number, least: number): void {
  if (!Number.isInteger(value) || value < least) {
    throw new TopologyError(`${name} must be a whole number, ${least} or more, but is ${value}.`);
  }
}
