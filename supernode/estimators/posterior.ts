import type { Random } from '../../node/random.js';
import type { Graph } from '../../topologies/graph.js';
import { type Estimate, type Estimator, EstimatorError, type Setting } from '../estimator.js';
import type { Observation } from '../observation.js';
import { BeliefPropagation, HiddenLinks, TUNE } from './posterior/beliefs.js';
import { edgesClosingIn, edgesLeadingUp, Grid } from './posterior/grid.js';
import { toProbabilities } from './posterior/probabilities.js';
import { type Region, regionAround } from './posterior/region.js';
import { earliestReports } from './posterior/reports.js';
import { treeLikelihoods } from './posterior/tree.js';

/** How many reporters are read, and how many bins lie after the start and, when it is unknown, before the first report. */
interface Resolution {
  readonly reports: number;
  readonly bins: number;
  readonly leadBins: number;
}

const ON_TREES: Resolution = { reports: 100, bins: 64, leadBins: 48 };

/** The first reports, with times in diffusion's mean delays. */
interface Reports {
  readonly nodes: readonly number[];
  readonly times: readonly number[];
  readonly horizon: number;
}

/** The probability of each node being the source under diffusion: exact on trees up to a time grid. */
export const posterior: Estimator = {
  name: 'posterior',
  givesProbabilities: true,
  objection,
  prepare(setting: Setting): Estimate {
    const reason = objection(setting);
    if (reason) throw new EstimatorError(reason);
    if (!setting.idealNetwork) {
      setting.notice(
        'posterior assumes that links have no latency and that every node relays. This network differs, so its ' +
          'probabilities may be off: learned trains on the network as it is.',
      );
    }
    const model = new DiffusionModel(setting);
    return (observation, random) => toProbabilities(model.sourceWeights(observation, random));
  },
};

function objection(setting: Setting): string | undefined {
  if (setting.adversary === 'snapshot') {
    return 'posterior needs timestamps, and the snapshot adversary has none. Use rumor-centrality.';
  }
  if (setting.adversary === 'spies') return "posterior models the eavesdropper's reports, not spies'. Use learned.";
  if (setting.builtIn?.name !== 'diffusion') {
    return 'posterior holds only when every node runs the built-in diffusion. Use learned, which fits any policy.';
  }
  if (!Number.isFinite(setting.graph.size)) {
    return 'posterior needs a finite graph. Give the tree a depth, as in tree:d=4,depth=7.';
  }
  return undefined;
}

class DiffusionModel {
  readonly #setting: Setting;
  readonly #graph: Graph;
  readonly #spyLinks: Float64Array;
  readonly #meanSpyLinks: number;
  readonly #meanDegree: number;
  readonly #maxDegree: number;
  readonly #components: Int32Array;
  readonly #beliefs = new BeliefPropagation();
  /** Per component, whether it is a tree, and how many of its nodes have a link to the eavesdropper. */
  readonly #facts: { isTree: boolean; watched: number }[] = [];

  constructor(setting: Setting) {
    const { graph } = setting;
    this.#setting = setting;
    this.#graph = graph;
    this.#spyLinks = Float64Array.from({ length: graph.size }, (_, node) => setting.spyLinks(node));
    this.#meanSpyLinks = Math.max(1, sum(this.#spyLinks)) / graph.size;
    const degrees = this.#spyLinks.map((_, node) => graph.degree(node));
    this.#meanDegree = sum(degrees) / graph.size;
    this.#maxDegree = degrees.reduce((a, b) => Math.max(a, b), 1);
    this.#components = new Int32Array(graph.size).fill(-1);
    for (let root = 0; root < graph.size; root++) if (this.#components[root] < 0) this.#addComponent(root);
  }

  /** Per node, its probability of being the source, but for a common factor. */
  sourceWeights(observation: Observation, random: Random): Float64Array {
    const { allLinksKnown } = this.#setting;
    if (observation.nodes.length === 0) return this.#weightsOfSilence(observation.untilMs);
    const isTree = allLinksKnown && this.#facts[this.#components[observation.nodes[0]]].isTree;
    const resolution = isTree ? ON_TREES : { reports: TUNE.reports, bins: TUNE.bins, leadBins: TUNE.lead };
    const reports = this.#read(observation, resolution.reports);
    const grid = this.#gridFor(reports, resolution, isTree);
    // Over unknown links the transaction may have come from anywhere.
    const seeds =
      allLinksKnown || this.#graph.size > 20_000 ? reports.nodes : [...reports.nodes, ...this.#spyLinks.keys()];
    const region = regionAround(this.#graph, seeds, random);
    const evidence = this.#evidence(region, grid, reports);
    const hidden = allLinksKnown ? undefined : new HiddenLinks(grid, this.#graph.size, Math.max(1, this.#meanDegree));
    const found =
      region.isTree && !hidden
        ? treeLikelihoods(region, grid, evidence)
        : this.#beliefs.sourceBeliefs(region, grid, evidence, hidden);
    const weights = new Float64Array(this.#graph.size);
    region.nodes.forEach((node, member) => {
      weights[node] = found[member];
    });
    return weights;
  }

  #read(observation: Observation, limit: number): Reports {
    const { scaleMs, startKnown, allLinksKnown } = this.#setting;
    const { nodes, timesMs, untilMs } = earliestReports(observation, limit);
    // On sockets a clock's error can put a report before the start.
    const times = timesMs.map((timeMs) => Math.max(timeMs / scaleMs, startKnown ? 1e-9 : Number.NEGATIVE_INFINITY));
    const last = times[times.length - 1];
    const allReported = allLinksKnown && nodes.length >= this.#facts[this.#components[nodes[0]]].watched;
    const horizon = allReported || !Number.isFinite(untilMs) ? last : Math.max(last, untilMs / scaleMs);
    return { nodes, times, horizon };
  }

  #gridFor({ times, horizon }: Reports, { bins, leadBins }: Resolution, splitAtReports: boolean): Grid {
    const { startKnown } = this.#setting;
    const hubMoment = 0.5 / Math.sqrt(this.#maxDegree * this.#meanSpyLinks);
    const burst = TUNE.burst * (horizon - times[times.length >> 1] + hubMoment);
    const edges = edgesClosingIn(startKnown ? 0 : times[0], horizon, bins, burst);
    if (!startKnown) {
      const span = 8 / Math.min(this.#meanSpyLinks, Math.sqrt(this.#meanSpyLinks));
      edges.push(...edgesLeadingUp(times[0], span, leadBins, burst));
    }
    if (splitAtReports) edges.push(...times);
    return new Grid(
      [...new Set(edges)].sort((a, b) => a - b),
      startKnown,
    );
  }

  /** Per member and state, the likelihood of its own report or silence, and of silence beyond the region. */
  #evidence(region: Region, grid: Grid, reports: Reports): Float64Array[] {
    const timeOf = new Map(reports.nodes.map((node, place) => [node, reports.times[place]]));
    const silences = new Map<number, Float64Array>();
    let branch: Float64Array | undefined;
    return region.nodes.map((node, member) => {
      const spyLinks = this.#spyLinks[node];
      const time = timeOf.get(node);
      const own = time === undefined ? (silences.get(spyLinks) ?? grid.silence(spyLinks)) : grid.report(spyLinks, time);
      if (time === undefined) silences.set(spyLinks, own);
      const linksOut = region.linksOut[member];
      if (linksOut === 0) return own;
      branch ??= grid.silentBranch(Math.max(0, this.#meanDegree - 1), this.#meanSpyLinks);
      return branch.map((chance, state) => own[state] * chance ** linksOut);
    });
  }

  #weightsOfSilence(untilMs: number): Float64Array {
    return this.#spyLinks.map(() => (untilMs ? 1 : 1));
  }

  #addComponent(root: number): void {
    const members = [root];
    this.#components[root] = this.#facts.length;
    let linkEnds = 0;
    let watched = 0;
    for (const node of members) {
      if (this.#spyLinks[node] > 0) watched++;
      for (const neighbour of this.#graph.neighbours(node)) {
        linkEnds++;
        if (this.#components[neighbour] >= 0) continue;
        this.#components[neighbour] = this.#facts.length;
        members.push(neighbour);
      }
    }
    this.#facts.push({ isTree: linkEnds === 2 * members.length - 2, watched });
  }
}

function sum(values: Float64Array): number {
  return values.reduce((a, b) => a + b, 0);
}
