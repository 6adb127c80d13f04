import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { withTerminal } from '../orchestrator/cli/terminal.js';
import { runScenario } from '../orchestrator/run/execute.js';
import { parseScenario } from '../orchestrator/scenario/scenario.js';
import { loadTopology } from '../orchestrator/scenario/topology.js';
import type { RunSummary } from '../orchestrator/scoring/summary.js';
import { SILENT } from '../orchestrator/support/reporter.js';
import { bareFlood } from './bare-flood.js';

const BARE_FLOODS = 30;
const OVERLOAD = { topology: 'regular:n=64,d=8', until: 'reports:1' };
const OVERLOAD_RUN = { transactions: 2000, hosts: 2, rate: 400 };
const OVERLOAD_SPEEDS = [0.25, 0.5, 0.75, 1, 1.5, 2, 4, 8];
const REFERENCE_TRANSACTIONS = 100_000;

type Rows = (string | number)[][];

/** A run as the command makes it, record included. */
async function measure(scenario: object): Promise<RunSummary> {
  const folder = await mkdtemp(join(tmpdir(), 'earshot-bench-'));
  try {
    const summary = await withTerminal((reporter) =>
      runScenario(parseScenario({ ...scenario, out: join(folder, 'run') }), reporter),
    );
    if (summary.status !== 'complete') throw new Error('The run was stopped.');
    return summary;
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** Whole floods under diffusion, beside the bare `ws` flood of the same graph. */
export async function floodRows(topology: string, floods: number): Promise<Rows> {
  const bare = await bareFlood(await loadTopology(parseScenario({ topology }), SILENT), BARE_FLOODS);
  const { sockets, fidelity, messages, delivery } = await measure({ topology, transactions: floods });
  const { cpuSeconds, seconds, peakMemoryMiB, linksUpSeconds } = sockets as NonNullable<typeof sockets>;
  return [
    ['Whole floods on sockets', 'Earshot', 'bare ws'],
    ['floods', floods, BARE_FLOODS],
    ['CPU seconds each', (cpuSeconds / floods).toFixed(3), bare.cpuSeconds.toFixed(3)],
    ['as a share of bare ws', (cpuSeconds / floods / bare.cpuSeconds).toFixed(2), 1],
    ['messages each', `${Math.round(messages?.mean ?? 0)} and the supernode's`, Math.round(bare.messages)],
    ['wall seconds', seconds, ''],
    ['links up, seconds', linksUpSeconds, ''],
    ['peak MiB', peakMemoryMiB, ''],
    ['delivery', delivery ?? '', ''],
    ['fidelity', `${fidelity.verdict} (${fidelity.measured?.hopMs} of ${fidelity.measured?.toleranceMs} ms)`, ''],
  ];
}

/** The same run at ever higher speeds: the fidelity must turn before the detection rate goes wrong. */
export async function overloadRows(policy: string): Promise<Rows> {
  const detection = async (scenario: object): Promise<[number, RunSummary]> => {
    const summary = await measure({ ...OVERLOAD, policy, ...scenario });
    return [summary.estimators['first-timestamp'].detection ?? Number.NaN, summary];
  };
  const [reference] = await detection({ runtime: 'virtual', transactions: REFERENCE_TRANSACTIONS });
  const margin = 1.96 * Math.sqrt((reference * (1 - reference)) / OVERLOAD_RUN.transactions);
  const rows: Rows = [
    [
      `${policy}: speed`,
      'hop ms',
      'tolerance',
      'fidelity',
      'detection',
      `${reference.toFixed(3)} ± ${margin.toFixed(3)}`,
    ],
  ];
  for (const [step, speed] of OVERLOAD_SPEEDS.entries()) {
    const [rate, { fidelity }] = await detection({ ...OVERLOAD_RUN, speed, relaySeed: 100 + step });
    const { hopMs = '', toleranceMs = '' } = fidelity.measured ?? {};
    rows.push([
      speed,
      hopMs,
      toleranceMs,
      fidelity.verdict,
      rate.toFixed(3),
      Math.abs(rate - reference) <= margin ? 'inside' : 'outside',
    ]);
  }
  return rows;
}
