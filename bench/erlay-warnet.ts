// Repeats sr-gi/erlay-warnet's experiments in virtual time. The argument is a checkout of that repository.
import { join } from 'node:path';
import { type RunnableExperiment, SWALLOWER } from '../orchestrator/experiment/experiment.js';
import { Simulation } from '../orchestrator/runtimes/virtual/simulation.js';
import { prepare } from '../orchestrator/scenario/prepare.js';
import { parseScenario } from '../orchestrator/scenario/scenario.js';
import { SILENT } from '../orchestrator/support/reporter.js';
import { SUPERNODE } from '../supernode/observation.js';

const BURSTS = 40;
/** Its script sends one transaction an RPC, at a pace that it does not record. */
const RATE = 50;
const [checkout] = process.argv.slice(2);
if (!checkout) throw new Error('Give the path of a checkout of sr-gi/erlay-warnet.');

interface Burst {
  readonly entries: number;
  /** Its script counts as soon as every mempool is full, when some announcements are still queued. */
  readonly entriesUntilFull: number;
  /** From the first announcement to the last receipt, of a transaction that a server sent, as its script's are. */
  readonly spreadSeconds: number | undefined;
  readonly receipts: number;
}

function summary(values: readonly (number | undefined)[]): string {
  const known = values.filter((value) => value !== undefined);
  const mean = known.reduce((sum, value) => sum + value, 0) / known.length;
  const variance = known.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (known.length - 1);
  return `${mean.toFixed(2)} (sd ${Math.sqrt(variance).toFixed(2)}, ${known.length} bursts)`;
}

function experimentOn(network: string, seed: number, wallet: number): Promise<RunnableExperiment> {
  const topology = join(checkout, 'networks', network, 'network.yaml');
  return prepare(
    parseScenario({
      runtime: 'virtual',
      topology,
      policy: 'erlay',
      rate: RATE,
      seed,
      wallet,
      ...(wallet > 1 && { paymentGap: '0' }),
    }),
    SILENT,
  );
}

/** Counts the receipts of the node `watched`. */
function burst(experiment: RunnableExperiment, size: number, watched?: number): Burst {
  const invsMs: number[] = [];
  const firstInvMs: number[] = [];
  const lastReceiptMs: number[] = [];
  let receipts = 0;
  const simulation = new Simulation(experiment, (event) => {
    if (event.kind === 'receipt') lastReceiptMs[event.tx] = event.timeMs;
    if (event.kind === 'receipt' && event.node === watched) receipts++;
    if (event.kind !== 'message' || event.message.command !== 'inv' || event.to === SUPERNODE) return;
    invsMs.push(event.timeMs);
    firstInvMs[event.tx] ??= event.timeMs;
  });
  const trials = [...simulation.living(0, size, RATE)];
  const tx = trials.find((trial) => trial && experiment.population?.listeners.includes(trial.truth.source))?.sighting
    .tx;
  const fullMs = Math.max(...lastReceiptMs);
  return {
    entries: invsMs.length,
    entriesUntilFull: invsMs.filter((timeMs) => timeMs <= fullMs).length,
    spreadSeconds: tx === undefined ? undefined : (lastReceiptMs[tx] - firstInvMs[tx]) / 1000,
    receipts,
  };
}

async function redundancy(arm: string): Promise<void> {
  const bursts: Burst[] = [];
  for (let seed = 1; seed <= BURSTS; seed++)
    bursts.push(burst(await experimentOn(`conn-redundancy-${arm}`, seed, 1), 50));
  for (const key of ['entries', 'entriesUntilFull', 'spreadSeconds'] as const) {
    console.log(`${arm}, ${key}: ${summary(bursts.map((each) => each[key]))}`);
  }
}

async function eclipse(arm: string): Promise<void> {
  const bursts: Burst[] = [];
  for (let seed = 1; bursts.length < BURSTS; seed++) {
    const experiment = await experimentOn(`eclipse-${arm}`, seed, 20);
    const { labels, roles } = experiment.population as NonNullable<typeof experiment.population>;
    for (const [node, label] of labels.entries()) if (label.includes('blackhole')) roles[node] = SWALLOWER;
    const measured = burst(experiment, 20, labels.indexOf('victim'));
    if (measured.spreadSeconds !== undefined) bursts.push(measured);
  }
  const whole = bursts.filter(({ receipts }) => receipts === 20);
  const spread = whole.length > 1 ? `, spreadSeconds: ${summary(whole.map(({ spreadSeconds }) => spreadSeconds))}` : '';
  console.log(`${arm}, eclipse: all 20 in ${whole.length} of ${BURSTS} bursts${spread}`);
}

for (const arm of ['control', 'relay', 'recon']) {
  await redundancy(arm);
  await eclipse(arm);
}
