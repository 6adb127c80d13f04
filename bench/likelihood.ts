// What posterior and learned gain over first timestamp on the same transactions, how well they are calibrated, and
// what they cost. docs/estimators.md quotes some of its rows.
//   node scripts/run-ts.mjs bench/likelihood.ts [CASE]... [--seed 1] [--transactions N] [--threads N] [--estimator NAME]
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { type EstimatorSet, prepareEstimators } from '../orchestrator/estimation/estimator-set.js';
import { knowledgeOf } from '../orchestrator/estimation/knowledge.js';
import type { RunnableExperiment } from '../orchestrator/experiment/experiment.js';
import { virtualTrials } from '../orchestrator/runtimes/virtual/trials.js';
import { resolveEstimators } from '../orchestrator/scenario/estimators.js';
import { prepare } from '../orchestrator/scenario/prepare.js';
import { parseScenario } from '../orchestrator/scenario/scenario.js';
import { RunScores } from '../orchestrator/scoring/run-scores.js';
import { fixed, signed } from '../orchestrator/support/numbers.js';
import { SILENT } from '../orchestrator/support/reporter.js';

/** Neither estimator reads further, unless sources report late. */
const EARLY = { until: 'reports:60' };
const SMALL = { topology: 'bitcoin:n=200', transactions: 2000 };
const WEAKER = { topology: 'regular:n=200,d=4', transactions: 2000 };

const CASES: Record<string, Record<string, unknown>> = {
  'd4-diffusion': { topology: 'regular:n=1000,d=4', ...EARLY },
  'd8-diffusion': { topology: 'regular:n=1000,d=8', ...EARLY },
  'snapshot-diffusion': { topology: 'bitcoin-2015', ...EARLY },
  'd8-trickle': { topology: 'regular:n=1000,d=8', policy: 'trickle', ...EARLY },
  'snapshot-trickle': { topology: 'bitcoin-2015', policy: 'trickle', ...EARLY },
  'delay-own': { ...SMALL, policy: 'examples/delay-own.ts', transactions: 5000 },
  'delay-own-early': { ...SMALL, policy: 'examples/delay-own.ts', transactions: 5000, ...EARLY },
  'small-diffusion': { ...SMALL, ...EARLY },
  default: { topology: 'regular:n=64,d=8' },
  tree: { topology: 'tree:d=4,depth=4' },
  full: { ...WEAKER, ...EARLY },
  'start-unknown': { ...WEAKER, adversary: 'eavesdropper:start=unknown', ...EARLY },
  'half-links': { ...WEAKER, adversary: 'eavesdropper:links=0.5', ...EARLY },
  'half-servers': { ...WEAKER, adversary: 'eavesdropper:servers=0.5', ...EARLY },
  spies: { ...WEAKER, adversary: 'spies:p=0.1' },
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    seed: { type: 'string' },
    transactions: { type: 'string' },
    threads: { type: 'string' },
    estimator: { type: 'string', multiple: true, default: ['posterior', 'learned'] },
  },
});

function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** One estimator's running totals. */
class Entry {
  readonly set: EstimatorSet;
  readonly scores: RunScores;
  readonly training: string;
  readonly credits: number[] = [];
  estimatingMs = 0;

  constructor(set: EstimatorSet, training: string) {
    this.set = set;
    this.scores = new RunScores(set);
    this.training = training;
  }

  row(label: string, baseline: Entry): string {
    const { name } = this.set.estimators[0];
    const { detection, anonymity } = this.scores.soFar().estimators[name];
    const { set90, entropyBits, calibration = [] } = anonymity ?? {};
    const count = this.credits.length;
    const mean = (list: number[]): number => list.reduce((sum, value) => sum + value, 0) / count;
    const gains = this.credits.map((credit, tx) => credit - baseline.credits[tx]);
    const gain = mean(gains);
    const margin = 1.96 * Math.sqrt(mean(gains.map((value) => (value - gain) ** 2)) / (count - 1));
    const cells = [
      label,
      name,
      fixed(mean(baseline.credits)),
      fixed(detection),
      `${signed(gain)} ± ${fixed(margin)}`,
      fixed(mean(calibration.map(({ claimed, transactions }) => claimed * transactions))),
      `${fixed(set90?.claimed)} / ${fixed(set90?.coverage)}`,
      fixed(set90?.size, 1),
      fixed(entropyBits, 1),
      fixed(this.estimatingMs / count, 1),
      this.training,
    ];
    return `| ${cells.join(' | ')} |`;
  }
}

/** Trains into an empty cache, so that the time is that of a first run. */
async function entryFor(name: string, experiment: RunnableExperiment, threads: number | undefined): Promise<Entry> {
  const { env } = process;
  const usualCache = env.EARSHOT_CACHE ?? '';
  const emptyCache = mkdtempSync(join(tmpdir(), 'earshot-likelihood-'));
  env.EARSHOT_CACHE = emptyCache;
  try {
    const [wallMs, usedMs] = [performance.now(), cpuMs()];
    const set = await prepareEstimators(experiment, [name], { threads }, SILENT);
    const times = `${fixed((cpuMs() - usedMs) / 1000, 0)} s CPU, ${fixed((performance.now() - wallMs) / 1000, 0)} s wall`;
    return new Entry(set, set.estimators[0].training ? times : '');
  } finally {
    env.EARSHOT_CACHE = usualCache;
    rmSync(emptyCache, { recursive: true });
  }
}

async function measure(label: string): Promise<void> {
  const transactions = values.transactions ?? CASES[label].transactions ?? 5000;
  const scenario = parseScenario({ ...CASES[label], ...values, transactions, runtime: 'virtual' });
  const experiment = await prepare(scenario, SILENT);
  const knowledge = knowledgeOf(experiment);
  const fitting = resolveEstimators(scenario.estimator).filter((estimator) => !estimator.objection(knowledge));
  if (fitting.length === 0) return;
  const entries = [await entryFor('first-timestamp', experiment, 1)];
  for (const { name } of fitting) entries.push(await entryFor(name, experiment, scenario.threads));
  // On one thread, so that the process's CPU time during an estimate is the estimator's.
  for await (const { sighting, truth } of virtualTrials(experiment, { threads: 1 }, SILENT)) {
    for (const entry of entries) {
      const startMs = cpuMs();
      const estimation = entry.set.estimate(sighting);
      entry.estimatingMs += cpuMs() - startMs;
      entry.credits.push(...entry.scores.add(estimation, truth));
    }
  }
  for (const entry of entries.slice(1)) console.log(entry.row(label, entries[0]));
}

const unknown = positionals.find((label) => !Object.hasOwn(CASES, label));
if (unknown) {
  console.error(`There is no case ${unknown}. There are ${Object.keys(CASES).join(', ')}.`);
  process.exit(2);
}
const COLUMNS = ['Case', 'Estimator', 'First timestamp', 'Detection', 'Gain', 'Claimed', '90 % set claims / holds'];
COLUMNS.push('Set size', 'Entropy, bits', 'CPU ms per transaction', 'Training');
console.log(`| ${COLUMNS.join(' | ')} |\n|${' --- |'.repeat(COLUMNS.length)}`);
for (const label of positionals.length > 0 ? positionals : Object.keys(CASES)) await measure(label);
