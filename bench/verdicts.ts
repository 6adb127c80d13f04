// How often compare's verdict is wrong, and how often it finds a true difference of 0.05.
//   node scripts/run-ts.mjs bench/verdicts.ts [--seeds 100] [--case NAME]... [--topology SPEC] [--rate N] ...
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { planArms } from '../orchestrator/compare/arms.js';
import { type Assessment, assess } from '../orchestrator/compare/assess.js';
import { Checkpoint } from '../orchestrator/compare/checkpoint.js';
import { readRequest } from '../orchestrator/compare/request.js';
import { armsOf } from '../orchestrator/compare/result.js';
import { measureInStages } from '../orchestrator/compare/stages.js';
import { Standings, tailsOf } from '../orchestrator/compare/standings.js';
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

const text = { type: 'string' } as const;
const { values } = parseArgs({
  options: {
    seeds: { ...text, default: '100' },
    'first-seed': { ...text, default: '1' },
    // A built-in policy, which is compared with itself; `harmless`, which is diffusion with other draws; or `power`.
    case: { ...text, multiple: true, default: ['diffusion', 'core-31', 'harmless', 'power'] },
    // Small, for 400 comparisons. Detection is near one half on it, where a difference is the hardest to see.
    topology: { ...text, default: 'regular:n=12,d=4' },
    estimator: { ...text, multiple: true },
    adversary: { ...text, multiple: true },
    ...{ transactions: text, theta: text, rate: text },
  },
});
const { seeds, 'first-seed': firstSeed, case: cases, topology: spec, ...flags } = values;
const folder = mkdtempSync(join(tmpdir(), 'earshot-verdicts-'));
// One graph for all seeds, so that `learned` trains once.
const topology = join(folder, 'graph.gexf');
const leaky = join(folder, 'leaky.js');
writeFileSync(leaky, LEAKY);

/**
 * The verdict before any check, which could only withhold a `better`. With `firstOnly` no other attack may find the
 * difference, though the error rate is still split over them all.
 */
async function compared(input: Record<string, unknown>, firstOnly: boolean): Promise<Assessment> {
  const request = await readRequest({ ...flags, topology, threads: 1, ...input });
  const { arms: all } = await planArms(request, SILENT);
  const arms = all.filter(({ attack }) => !firstOnly || attack === all[0].attack);
  const standings = new Standings(arms, tailsOf(all));
  const checkpoint = await Checkpoint.open(mkdtempSync(join(folder, 'out-')), '', arms);
  await measureInStages(standings, { looks: request.looks, checkpoint, reporter: SILENT });
  return assess(standings);
}

/** A leak is always found, so it raises a detection of p by leak · (1 − p). */
async function leakFor(difference: number): Promise<number> {
  const { attacks } = await compared({ policy: 'diffusion', seed: 0, transactions: CALIBRATION_TRANSACTIONS }, true);
  return difference / (1 - attacks[0].results[0].strongest.detection);
}

async function tally(name: string): Promise<string> {
  const truth = name === 'power' ? TRUE_DIFFERENCE : 0;
  const isPatch = name === 'power' || name === 'harmless';
  const arms = isPatch ? { policy: `${leaky}:leak=${await leakFor(truth)}` } : { policy: name, baseline: name };
  const counts = { better: 0, worse: 0, unclear: 0, 'cover the truth': 0 };
  let [detection, sent] = [0, 0];
  for (let done = 0; done < Number(seeds); done++) {
    const { verdicts, attacks } = await compared({ ...arms, seed: Number(firstSeed) + done }, name === 'power');
    const intervals = armsOf(attacks).flatMap((arm) =>
      (arm.byTransactions ?? [arm]).flatMap((each) => each.difference ?? []),
    );
    counts[verdicts[0].verdict]++;
    counts['cover the truth'] += Number(intervals.every(({ low, high }) => low <= truth && truth <= high));
    detection += attacks[0].results[0].strongest.detection / Number(seeds);
    sent += attacks[0].results[0].transactions / Number(seeds);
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
