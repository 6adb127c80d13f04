// Repeats sr-gi/erlay-warnet's experiments in virtual time. The argument is a checkout of that repository.
import { join } from 'node:path';
import { SWALLOWER } from '../orchestrator/experiment/experiment.js';
import type { Trial } from '../orchestrator/experiment/trial.js';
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

function summary(values: readonly number[]): string {
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  const variance = values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (values.length - 1);
  return `${mean.toFixed(2)} (sd ${Math.sqrt(variance).toFixed(2)})`;
}

async function experimentOn(network: string, seed: number) {
  const topology = join(checkout, 'networks', network, 'network.yaml');
  return prepare(parseScenario({ runtime: 'virtual', topology, policy: 'erlay', rate: RATE, seed }), SILENT);
}

function burst(simulation: Simulation, size: number): Trial[] {
  return [...simulation.living(0, size, RATE)].filter((trial) => trial !== undefined);
}

async function redundancy(arm: string): Promise<void> {
  const columns = { 'inv entries': [], 'those up to the last receipt': [], 'spread, s': [] } as Record<
    string,
    number[]
  >;
  for (let seed = 1; seed <= BURSTS; seed++) {
    const experiment = await experimentOn(`conn-redundancy-${arm}`, seed);
    const invsMs: number[] = [];
    const firstInvMs: number[] = [];
    const lastReceiptMs: number[] = [];
    const simulation = new Simulation(experiment, (event) => {
      if (event.kind === 'receipt') lastReceiptMs[event.tx] = event.timeMs;
      if (event.kind !== 'message' || event.message.command !== 'inv' || event.to === SUPERNODE) return;
      invsMs.push(event.timeMs);
      firstInvMs[event.tx] ??= event.timeMs;
    });
    // It times one transaction a burst, from a node that nobody dials.
    const timed = burst(simulation, 50).findLast(
      ({ truth }) => !experiment.population?.listeners.includes(truth.source),
    );
    const { tx } = (timed as Trial).sighting;
    const endMs = Math.max(...lastReceiptMs);
    columns['inv entries'].push(invsMs.length);
    columns['those up to the last receipt'].push(invsMs.filter((timeMs) => timeMs <= endMs).length);
    columns['spread, s'].push((lastReceiptMs[tx] - firstInvMs[tx]) / 1000);
  }
  console.log(
    arm,
    Object.entries(columns).map(([name, values]) => `${name}: ${summary(values)}`),
  );
}

async function eclipse(arm: string): Promise<void> {
  const seconds: number[] = [];
  for (let seed = 1; seed <= BURSTS; seed++) {
    const experiment = await experimentOn(`eclipse-${arm}`, seed);
    const { labels, roles } = experiment.population as NonNullable<typeof experiment.population>;
    for (const [node, label] of labels.entries()) if (label.includes('blackhole')) roles[node] = SWALLOWER;
    const victim = labels.findIndex((label) => label.includes('victim'));
    const receiptsMs: number[] = [];
    const simulation = new Simulation(experiment, (event) => {
      if (event.kind === 'receipt' && event.node === victim) receiptsMs.push(event.timeMs);
    });
    burst(simulation, 20);
    if (receiptsMs.length === 20) seconds.push(Math.max(...receiptsMs) / 1000);
  }
  console.log(
    `eclipse, ${arm}: all 20 in ${seconds.length} of ${BURSTS} bursts`,
    seconds.length > 1 ? summary(seconds) : '',
  );
}

for (const arm of ['control', 'relay', 'recon']) {
  await redundancy(arm);
  await eclipse(arm);
}
