// How often compare's verdict is wrong, and how often it finds a true difference of 0.05.
//   node scripts/run-ts.mjs bench/verdicts.ts [--seeds 100] [--case harmless|power] [--topology SPEC] [--rate N] ...
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { ContrastTable } from '../orchestrator/compare/decide/table.js';
import { Checkpoint } from '../orchestrator/compare/measure/checkpoint.js';
import { planComparison } from '../orchestrator/compare/plan/plan.js';
import { readRequest } from '../orchestrator/compare/plan/request.js';
import { measureUntilDecided } from '../orchestrator/compare/rounds.js';
import { parseScenario } from '../orchestrator/scenario/scenario.js';
import { loadTopology } from '../orchestrator/scenario/topology.js';
import { whole } from '../orchestrator/support/numbers.js';
import { SILENT } from '../orchestrator/support/reporter.js';
import { writeTopology } from '../topologies/formats/write.js';

const TRUE_DIFFERENCE = 0.05;
const CALIBRATION_TRANSACTIONS = 10_000;

/** Diffusion, but a node now and then gives itself away by telling its inbound peers at once. */
const LEAKY = `import { param } from 'earshot';
export default {
  name: 'leaky',
  params: { leak: param.probability(0) },
  start: (node, { leak }) => ({
    onTransaction(tx, from) {
      const leaks = from === undefined && node.random.chance(leak);
      for (const peer of node.peers) node.announce(tx, peer, leaks && peer.inbound ? 0 : node.random.exponential(1000));
    },
  }),
};`;

const SOUND = resolve('examples/history/sound.ts');
/** Core's shared timers, with one idle draw for each transaction. It relays by the same rule, on other random numbers. */
const HARMLESS = `import { flushing, like } from ${JSON.stringify(SOUND)};
export default {
  name: 'harmless',
  ...like,
  start(node) {
    const { hooks } = flushing(node);
    return { ...hooks, onTransaction: (tx) => void [node.random.uniform(), hooks.onTransaction(tx)] };
  },
};`;

const text = { type: 'string' } as const;
const { values } = parseArgs({
  options: {
    seeds: { ...text, default: '100' },
    'first-seed': { ...text, default: '1' },
    case: { ...text, multiple: true, default: ['harmless', 'power'] },
    // Small, for 200 comparisons. Detection is near one half on it, where a difference is the hardest to see.
    topology: { ...text, default: 'regular:n=12,d=4' },
    estimator: { ...text, multiple: true },
    // One with independent trials and one with a living network. More rows would only make each interval more careful.
    adversary: { ...text, multiple: true, default: ['eavesdropper', 'reconnect'] },
    ...{ transactions: text, theta: text, rate: text },
  },
});
const { seeds, 'first-seed': firstSeed, case: cases, topology: spec, ...flags } = values;
const folder = mkdtempSync(join(tmpdir(), 'earshot-verdicts-'));
// One graph for all seeds, so that `learned` trains once.
const topology = join(folder, 'graph.gexf');
const [leaky, harmless] = ['leaky.js', 'harmless.js'].map((name) => join(folder, name));
writeFileSync(harmless, HARMLESS);
writeFileSync(leaky, LEAKY);

/** With `firstOnly` no other attack may find the difference, though the error rate is still split over them all. */
async function compared(input: Record<string, unknown>, firstOnly: boolean) {
  const request = await readRequest({ ...flags, topology, threads: 1, ...input });
  const { arms, pairs } = await planComparison(request, SILENT);
  const table = new ContrastTable(pairs, request.looks);
  const { policy: first } = pairs[0];
  const decisionOn = table.decisionOn.bind(table);
  table.decisionOn = (policy) => {
    const decision = decisionOn(policy);
    return { ...decision, needMore: decision.needMore.filter(({ pair }) => !firstOnly || pair === pairs[0]) };
  };
  const out = mkdtempSync(join(folder, 'out-'));
  await measureUntilDecided(table, { checkpoint: await Checkpoint.open(out, '', arms), reporter: SILENT });
  rmSync(out, { recursive: true });
  return { ...decisionOn(first.label), rows: table.measuredRows(first.label) };
}

/** A leak is always found, so it raises a detection of p by leak · (1 − p). */
async function leakFor(difference: number): Promise<number> {
  const { rows } = await compared({ policy: 'diffusion', seed: 0, transactions: CALIBRATION_TRANSACTIONS }, true);
  return difference / (1 - rows[0].baseline);
}

async function tally(name: string): Promise<string> {
  const truth = name === 'power' ? TRUE_DIFFERENCE : 0;
  const sides = truth > 0 ? { policy: `${leaky}:leak=${await leakFor(truth)}` } : { policy: harmless, baseline: SOUND };
  const counts = { better: 0, worse: 0, unclear: 0, exercised: 0, 'cover the truth': 0 };
  let [detection, sent] = [0, 0];
  for (let seed = Number(firstSeed); seed < Number(firstSeed) + Number(seeds); seed++) {
    const { verdict, exercised, rows } = await compared({ ...sides, seed }, truth > 0);
    const detections = rows.filter(({ measure }) => measure === 'detection');
    counts[verdict]++;
    counts.exercised += Number(exercised);
    counts['cover the truth'] += Number(detections.every(({ low, high }) => low <= truth && truth <= high));
    detection += rows[0].baseline / Number(seeds);
    sent += rows[0].transactions / Number(seeds);
    console.error(`${name}, seed ${seed}: ${verdict}`);
  }
  const found = Object.entries(counts).map(([outcome, count]) => `${count} ${outcome}`);
  return `${name}: ${found.join(', ')}; baseline's detection ${detection.toFixed(3)}, from ${whole(sent)} transactions on average`;
}

try {
  await writeTopology(await loadTopology(parseScenario({ topology: spec }), SILENT), topology);
  for (const name of cases) console.log(await tally(name));
} finally {
  rmSync(folder, { recursive: true });
}
