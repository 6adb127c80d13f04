// Tiny models of the paper's policies, which share no code with the node, and the means to feed them to an estimator.
import fc from 'fast-check';
import { randomStream } from '../../../node/random/random.js';
import { Topology } from '../../../topologies/graph.js';
import { InfiniteTree } from '../../../topologies/infinite-tree.js';

export const STEP_MS = 200;
const SPY = -1;

export function graphOf(size, links) {
  return new Topology({
    labels: Array.from({ length: size }, (_, node) => String(node)),
    dialers: Int32Array.from(links, ([dialer]) => dialer),
    listeners: Int32Array.from(links, ([, listener]) => listener),
  });
}

/** The tree in which node `v` above 0 hangs from `parentOf(v)`. */
export const treeOf = (size, parentOf) =>
  graphOf(
    size,
    Array.from({ length: size - 1 }, (_, link) => [parentOf(link + 1), link + 1]),
  );

export const lineOf = (size) => treeOf(size, (node) => node - 1);

export const anyTree = (mostNodes) =>
  fc
    .array(fc.nat(1000), { maxLength: mostNodes - 1, size: 'max' })
    .map((draws) => treeOf(draws.length + 1, (node) => draws[node - 1] % node));

export function settingOf(graph, changes = {}) {
  const notices = [];
  const { adversary = 'eavesdropper' } = changes;
  return {
    graph,
    allLinksKnown: true,
    startKnown: true,
    adversary,
    evidence: {
      supernode: adversary === 'eavesdropper',
      spies: adversary === 'spies',
      timestamps: adversary !== 'snapshot',
    },
    supernodeLinks: () => 1,
    furtherLinks: 0,
    isWatched: () => true,
    allTimestamps: true,
    builtIn: { name: 'trickle', params: {} },
    scaleMs: STEP_MS,
    idealNetwork: true,
    step: { ms: STEP_MS, firstReportsOnGrid: true, allReportsOnGrid: true },
    notices,
    notice: (message) => notices.push(message),
    ...changes,
  };
}

/** `reports` are `[node, step]`, or `[node, step, spy]`. */
export function observationOf(graph, reports, lastStep = Infinity, spies = undefined) {
  const sorted = reports.toSorted((a, b) => a[1] - b[1] || a[0] - b[0]);
  return {
    tx: 0,
    graph,
    nodes: Int32Array.from(sorted, ([node]) => node),
    timesMs: Float64Array.from(sorted, ([, step]) => step * STEP_MS),
    untilMs: (lastStep + 0.5) * STEP_MS,
    ...(spies && { spies: Int32Array.from(spies).sort(), heardBy: Int32Array.from(sorted, ([, , spy]) => spy) }),
  };
}

/** An estimator's scores by node. */
export function scoresOf(estimator, setting, observation, seed = 1) {
  const { nodes, scores } = estimator.prepare(setting)(observation, randomStream(seed));
  return new Map(Array.from(nodes, (node, place) => [node, scores[place]]));
}

export function credit(scores, source) {
  const all = [...scores.values()];
  const top = all.reduce((a, b) => Math.max(a, b), -Infinity);
  return scores.get(source) === top ? 1 / all.filter((score) => score === top).length : 0;
}

const linksOf = (graph, node, from, supernodeLinks) => [
  ...[...graph.neighbours(node)].filter((peer) => peer !== from),
  ...Array(supernodeLinks(node)).fill(SPY),
];

/** The reports of one trickle on a tree. */
export function trickle(graph, source, supernodeLinks, lastStep, random) {
  const reports = [];
  const told = [[source, -1, 0]];
  for (const [node, from, at] of told) {
    random.shuffled(linksOf(graph, node, from, supernodeLinks)).forEach((peer, place) => {
      const step = at + place + 1;
      if (step > lastStep) return;
      if (peer === SPY) reports.push([node, step]);
      else told.push([peer, node, step]);
    });
  }
  return reports;
}

/** Plays out every trickle on a tree, one announcement at a time, and counts those that give just these reports. */
export function countByBruteForce(graph, source, supernodeLinks, lastStep, reports) {
  const wanted = new Set(reports.map(String));
  const play = ([turn, ...later], matched) => {
    if (!turn) return matched === wanted.size ? 1 : 0;
    const { node, links, step } = turn;
    if (step > lastStep || links.length === 0) return play(later, matched);
    let count = 0;
    for (const peer of new Set(links)) {
      const rest = { node, links: links.toSpliced(links.indexOf(peer), 1), step: step + 1 };
      if (peer !== SPY) {
        const woken = { node: peer, links: linksOf(graph, peer, node, supernodeLinks), step: step + 1 };
        count += play([rest, woken, ...later], matched);
      } else if (wanted.has(`${node},${step}`)) count += play([rest, ...later], matched + 1);
    }
    return count;
  };
  return play([{ node: source, links: linksOf(graph, source, -1, supernodeLinks), step: 1 }], 0);
}

/** Diffusion on a tree, as the order of its events: `[node, SPY]` for a report, or `[node, peer]` for a relay. */
export function* diffusion(graph, source, theta, random) {
  const pending = linksOf(graph, source, -1, () => theta).map((peer) => [source, peer]);
  while (pending.length > 0) {
    const place = random.integer(pending.length);
    const [node, peer] = pending[place];
    pending[place] = pending.at(-1);
    pending.pop();
    if (peer !== SPY) for (const next of linksOf(graph, peer, node, () => theta)) pending.push([peer, next]);
    yield [node, peer];
  }
}

/** A fresh infinite tree that lists only the paths from node 0 of `grown` to `nodes`, and the new numbers. */
export function listing(grown, nodes) {
  const numbers = new Map([[0, 0]]);
  for (let node of nodes) {
    for (; !numbers.has(node); node = grown.parent(node)) numbers.set(node, numbers.size);
  }
  const parents = [...numbers.keys()].map((node) => numbers.get(grown.parent(node)) ?? -1);
  return { graph: new InfiniteTree(grown.regularDegree, parents), numbers };
}

/** One trickle from node 0 of an infinite tree. */
export function trickleOnInfiniteTree(d, theta, lastStep, random) {
  const grown = new InfiniteTree(d);
  const reports = trickle(grown, 0, () => theta, lastStep, random);
  const { graph, numbers } = listing(
    grown,
    reports.map(([node]) => node),
  );
  const renumbered = reports.map(([node, step]) => [numbers.get(node), step]);
  return observationOf(graph, renumbered, lastStep);
}

/** A finite tree in which every node within `depth` hops of node 0 has `d` neighbours. */
export function regularTree(d, depth) {
  let size = 1;
  for (let level = 0; level <= depth; level++) size += d * (d - 1) ** level;
  return treeOf(size, (node) => (node <= d ? 0 : Math.floor((node - 2) / (d - 1))));
}

/** Four standard errors of the difference between two rates near `rate`. */
export const tolerance = (rate, trials, otherTrials = Infinity) =>
  4 * Math.sqrt(rate * (1 - rate) * (1 / trials + 1 / otherTrials));
