import type { Graph } from '../../../topologies/graph.js';
import type { Knowledge } from '../../estimator.js';
import { earliestReports, type Observation, type Reports } from '../../observation.js';
import type { Grid } from './grid.js';

/** Silence for longer than this after the last report adds next to nothing, and would stretch the grid. */
const LONGEST_SILENCE = 8;

/**
 * Per state of a node, the likelihood of all that happened on its links to the adversary. `open` is for the case that
 * no spy relayed to the node before that state, and `missed` for the case that none did by its end either.
 */
export interface Evidence {
  readonly open: Float64Array;
  readonly missed: Float64Array;
}

/** The earliest reports of one transaction. Times are in diffusion's mean delays. */
export interface Clues {
  /** The honest nodes' links to each other. */
  readonly graph: Graph;
  /** The honest reporters, earliest first, with the time of each one's first report. */
  readonly reporters: ReadonlyMap<number, number>;
  /** The time of every report that is used, rising. */
  readonly times: readonly number[];
  /** Nothing else was heard up to this time. */
  readonly horizon: number;
  /** A node's links to the adversary. */
  watchers(node: number): number;
  evidence(node: number, grid: Grid): Evidence;
}

/** Reads up to `limit` reports. The observation has at least one. */
export function readClues(knowledge: Knowledge, observation: Observation, limit: number): Clues {
  const toTime = (timeMs: number): number =>
    // On sockets a clock's error can put a report before the start.
    Math.max(timeMs / knowledge.scaleMs, knowledge.startKnown ? 1e-9 : Number.NEGATIVE_INFINITY);
  return observation.spies
    ? spyClues(knowledge.graph, observation, limit, toTime)
    : eavesdropperClues(knowledge, earliestReports(observation, limit), toTime);
}

function horizonOf(times: readonly number[], until: number): number {
  const last = times[times.length - 1];
  return Number.isFinite(until) ? Math.min(Math.max(last, until), last + LONGEST_SILENCE) : last;
}

/** Delays have no memory, so a node's announcements after its first say nothing more. */
function eavesdropperClues(knowledge: Knowledge, reports: Reports, toTime: (timeMs: number) => number): Clues {
  const reporters = new Map<number, number>();
  reports.nodes.forEach((node, report) => {
    if (!reporters.has(node)) reporters.set(node, toTime(reports.timesMs[report]));
  });
  const times = [...reporters.values()];
  return {
    graph: knowledge.graph,
    reporters,
    times,
    horizon: horizonOf(times, toTime(reports.untilMs)),
    watchers: (node) => knowledge.supernodeLinks(node),
    evidence(node, grid) {
      const time = reporters.get(node);
      const open =
        time === undefined
          ? grid.silence(knowledge.supernodeLinks(node))
          : grid.report(knowledge.supernodeLinks(node), time);
      return { open, missed: open };
    },
  };
}

/**
 * A spy knows when it was reached, so what lies beyond it is no evidence, and each of its links is evidence about the
 * honest end alone. Only the honest nodes that the first reporter reaches without passing a spy can be the source.
 */
function spyClues(whole: Graph, observation: Observation, limit: number, toTime: (timeMs: number) => number): Clues {
  const { nodes, timesMs, heardBy = [], spies = [] } = observation;
  const isSpy = new Uint8Array(whole.size);
  for (const spy of spies) isSpy[spy] = 1;
  const honestPeers = reachWithout(whole, nodes.find((node) => !isSpy[node]) ?? nodes[0], isSpy);
  const reachedAt = new Map<number, number>();
  const toldAt = new Map<number, number>();
  const reporters = new Map<number, number>();
  const times: number[] = [];
  let until = toTime(observation.untilMs);
  for (let report = 0; report < nodes.length && times.length < limit; report++) {
    const time = toTime(timesMs[report]);
    if (!reachedAt.has(heardBy[report])) reachedAt.set(heardBy[report], time);
    if (!honestPeers[nodes[report]]) continue;
    toldAt.set(nodes[report] * whole.size + heardBy[report], time);
    if (!reporters.has(nodes[report])) reporters.set(nodes[report], time);
    if (times.push(time) === limit) until = time;
  }
  const watchers = (node: number): number => whole.degree(node) - honestPeers[node].length;
  return {
    graph: { size: whole.size, degree: (node) => honestPeers[node].length, neighbours: (node) => honestPeers[node] },
    reporters,
    times,
    horizon: horizonOf(times, until),
    watchers,
    evidence(node, grid) {
      const links: Evidence[] = [];
      for (const peer of whole.neighbours(node)) {
        const reached = reachedAt.get(peer);
        if (reached === undefined) continue;
        const told = toldAt.get(node * whole.size + peer);
        const report = told === undefined ? undefined : grid.report(1, told);
        links.push(report ? { open: report, missed: report } : grid.silenceBesideSpy(reached));
      }
      const silence = grid.silence(watchers(node) - links.length);
      const product = (part: keyof Evidence): Float64Array =>
        links.reduce((all: Float64Array, link) => all.map((value, state) => value * link[part][state]), silence);
      return { open: product('open'), missed: product('missed') };
    },
  };
}

/** Per node that `root` reaches without passing a spy, its honest neighbours. The list has holes for the rest. */
function reachWithout(graph: Graph, root: number, isSpy: Uint8Array): number[][] {
  const peers = new Array<number[]>(graph.size);
  peers[root] = [];
  const queue = [root];
  for (const node of queue) {
    const neighbours = graph.neighbours(node);
    for (let index = 0; index < neighbours.length; index++) {
      const peer = neighbours[index];
      if (isSpy[peer]) continue;
      peers[node].push(peer);
      if (peers[peer]) continue;
      peers[peer] = [];
      queue.push(peer);
    }
  }
  return peers;
}
