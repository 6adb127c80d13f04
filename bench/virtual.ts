// Virtual time on one thread. Time is CPU time, the collector's threads included.
import { mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { randomStream } from '../node/random/random.js';
import type { Population, RunnableExperiment } from '../orchestrator/experiment/experiment.js';
import type { Trial } from '../orchestrator/experiment/trial.js';
import { Simulation } from '../orchestrator/runtimes/virtual/simulation.js';
import { prepare } from '../orchestrator/scenario/prepare.js';
import { parseScenario } from '../orchestrator/scenario/scenario.js';
import { SILENT } from '../orchestrator/support/reporter.js';
import { copyBuiltIn } from '../orchestrator/user-code/copy.js';
import { cacheDirectory } from '../topologies/cache.js';
import { Topology } from '../topologies/graph.js';
import { timed, versions } from './commands.js';
import { PlainSpread } from './plain-spread.js';

const ROUNDS = 5;
const ROUND_MS = 600;

export interface SpeedRow {
  readonly until: string;
  /** Transactions per CPU second. */
  readonly earshot: number;
  readonly plain: number;
  /** First-timestamp detection over the timed transactions, which shows that both did the same job. */
  readonly earshotDetection: number;
  readonly plainDetection: number;
}

export interface ScaleRow {
  readonly nodes: number;
  readonly messagesPerFlood: number;
  readonly cpuSecondsPerFlood: number;
  /** In use after a forced collection, after so many whole floods. */
  readonly memory: readonly { readonly floods: number; readonly mebibytes: number }[];
}

function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

function experimentOf(scenario: object): Promise<RunnableExperiment> {
  return prepare(parseScenario({ ...scenario, runtime: 'virtual' }), SILENT);
}

/** The trials of a long run: those after the first few, which keep their whole spread for replay. */
function trialsOf(experiment: RunnableExperiment): () => Trial {
  const simulation = new Simulation(experiment);
  let tx = experiment.setup.spreads;
  return () => simulation.trial(tx++);
}

/** Times the jobs in turns, so that a slow spell of the machine falls on all alike. The first round only warms up. */
function race(...jobs: (() => boolean)[]): { perSecond: number; hitRate: number }[] {
  const totals = jobs.map(() => ({ runs: 0, hits: 0, seconds: 0 }));
  for (let round = 0; round <= ROUNDS; round++) {
    for (const [index, job] of jobs.entries()) {
      const total = round === 0 ? { ...totals[index] } : totals[index];
      const before = cpuSeconds();
      const endMs = performance.now() + (round === 0 ? 3 : 1) * ROUND_MS;
      for (; performance.now() < endMs; total.runs++) total.hits += Number(job());
      total.seconds += cpuSeconds() - before;
    }
  }
  return totals.map(({ runs, hits, seconds }) => ({ perSecond: runs / seconds, hitRate: hits / runs }));
}

/** Diffusion at θ = 1 beside the plain simulation, for whole floods and up to the first report. Takes about 20 s. */
export async function virtualSpeed(topology: string): Promise<SpeedRow[]> {
  const rows: SpeedRow[] = [];
  for (const until of ['end', 'reports:1']) {
    const experiment = await experimentOf({ topology, until });
    const next = trialsOf(experiment);
    const spread = new PlainSpread(new Topology(experiment.population as Population), randomStream('plain'));
    const [earshot, plain] = race(
      () => {
        const { sighting, truth } = next();
        return sighting.nodes[0] === truth.source;
      },
      () => spread.run(until !== 'end'),
    );
    rows.push({
      until,
      earshot: earshot.perSecond,
      plain: plain.perSecond,
      earshotDetection: earshot.hitRate,
      plainDetection: plain.hitRate,
    });
  }
  return rows;
}

/** A whole command of 200 floods, with its record and scores. The versions take three turns, and each keeps its best. */
export function commandRows(topology: string, release: string | undefined): string[][] {
  const out = mkdtempSync(join(tmpdir(), 'earshot-bench-'));
  const flags = ['--runtime', 'virtual', '--threads', 1, '--topology', topology, '--transactions', 200, '--out', out];
  const measure = (cli: string): number[] => {
    try {
      const { cpuSeconds, peakMiB } = timed(process.execPath, [cli, 'run', ...flags], cacheDirectory());
      return [
        cpuSeconds,
        peakMiB,
        readdirSync(out).reduce((sum, file) => sum + statSync(join(out, file)).size / 1e6, 0),
      ];
    } finally {
      rmSync(out, { recursive: true, force: true });
    }
  };
  const turns = [0, 1, 2].map(() => versions(release).map(([, cli]) => measure(cli)));
  const rows = versions(release).map(([name], version) => {
    const [least] = turns.map((turn) => turn[version]).sort(([a], [b]) => a - b);
    return [name, ...least.map((figure) => figure.toFixed(1))];
  });
  return [['200 floods', 'CPU s', 'peak MiB', 'MB of record'], ...rows];
}

/** The CPU time of a copy made by `earshot policy new`, as a multiple of the built-in's. */
export async function policyFileCost(topology: string, policy: string): Promise<number> {
  const folder = mkdtempSync(join(tmpdir(), 'earshot-bench-'));
  try {
    const [copy] = copyBuiltIn(policy, join(folder, 'copy.ts'));
    const experiments = [await experimentOf({ topology, policy }), await experimentOf({ topology, policy: copy })];
    const [builtIn, file] = race(...experiments.map(trialsOf).map((next) => () => next().truth.reached > 0));
    return builtIn.perSecond / file.perSecond;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Whole floods a CPU second by `program full EDGES diffusion 1 COUNT`, which prints its own as `per_s`. */
export async function plainCSpeed(topology: string, program: string): Promise<number> {
  const { labels, dialers, listeners } = (await experimentOf({ topology })).population as Population;
  const folder = mkdtempSync(join(tmpdir(), 'earshot-bench-'));
  try {
    const links = Array.from(dialers, (dialer, link) => `${dialer} ${listeners[link]}`);
    writeFileSync(join(folder, 'edges'), [`${labels.length} ${links.length}`, ...links].join('\n'));
    const { output } = timed(program, ['full', join(folder, 'edges'), 'diffusion', 1, 2000]);
    return Number(/per_s (\S+)/.exec(output)?.[1]);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function mebibytesInUse(): number {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc') as () => void;
  // Dead buffers are given back one collection late.
  collect();
  collect();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return (heapUsed + arrayBuffers) / 2 ** 20;
}

/** Whole floods at the usual size and at ten times that. Takes about a minute. */
export async function virtualScale(sizes = [5000, 50_000], checkpoints = [3, 10, 30]): Promise<ScaleRow[]> {
  const rows: ScaleRow[] = [];
  for (const nodes of sizes) {
    const next = trialsOf(await experimentOf({ topology: `bitcoin:n=${nodes}` }));
    // The first flood builds the nodes.
    next();
    const memory = [];
    let floods = 0;
    let messages = 0;
    let seconds = 0;
    for (const checkpoint of checkpoints) {
      const before = cpuSeconds();
      for (; floods < checkpoint; floods++) messages += next().truth.messages;
      seconds += cpuSeconds() - before;
      memory.push({ floods, mebibytes: mebibytesInUse() });
    }
    // Keeps the network alive through the last reading.
    next();
    rows.push({ nodes, messagesPerFlood: messages / floods, cpuSecondsPerFlood: seconds / floods, memory });
  }
  return rows;
}
