// A network of mainnet's size under Core's timers, beside sr-gi/hyperion, whose defaults are this network.
import { Simulation } from '../orchestrator/runtimes/virtual/simulation.js';
import { prepare } from '../orchestrator/scenario/prepare.js';
import { parseScenario } from '../orchestrator/scenario/scenario.js';
import { SILENT } from '../orchestrator/support/reporter.js';
import { type Timed, timed, versions } from './commands.js';

const MAINNET = {
  topology: 'bitcoin:n=10000',
  unreachable: 100_000,
  policy: 'core-31',
  latency: '10ms',
  runtime: 'virtual',
};
/** A flood's cost is the difference between two runs, which leaves out making the graph. */
const FLOODS = { few: 2, many: 8 };

/** Mean seconds to reach 90 % and all, from the source's first announcement, as hyperion counts them. */
async function spreadSeconds(): Promise<number[]> {
  const experiment = await prepare(parseScenario({ ...MAINNET, theta: 0 }), SILENT);
  let [firstMs, lastMs] = [0, 0];
  const simulation = new Simulation(experiment, ({ kind, timeMs }) => {
    if (kind === 'sending') firstMs ||= timeMs;
    if (kind === 'receipt') lastMs = timeMs;
  });
  const totalsMs = [0, 0];
  for (let flood = 0; flood < FLOODS.many; flood++) {
    firstMs = 0;
    totalsMs[0] += simulation.trial(experiment.setup.spreads + flood).truth.reach90Ms - firstMs;
    totalsMs[1] += lastMs - firstMs;
  }
  return totalsMs.map((totalMs) => totalMs / FLOODS.many / 1000);
}

function costOf(run: (floods: number) => Timed): { cells: string[]; output: string } {
  const [few, many] = [run(FLOODS.few), run(FLOODS.many)];
  const each = (many.cpuSeconds - few.cpuSeconds) / (FLOODS.many - FLOODS.few);
  return { cells: [each.toFixed(2), many.cpuSeconds.toFixed(1), many.peakMiB.toFixed(0)], output: many.output };
}

/** Each is the path of a program. Without it, its row is left out. */
export async function mainnetRows(hyperion: string | undefined, release: string | undefined): Promise<string[][]> {
  const rows = [['110,000 nodes', 'CPU s a flood', `CPU s for ${FLOODS.many}`, 'peak MiB', 's to 90 %', 's to all']];
  const flags = Object.entries(MAINNET).flatMap(([key, value]) => [`--${key}`, value]);
  if (hyperion) {
    const theirs = costOf((floods) => timed(hyperion, ['--seed', 1, '-n', floods]));
    const seconds = [...theirs.output.matchAll(/reached .* in ([\d.]+)s/g)].map(([, text]) => Number(text).toFixed(1));
    rows.push(['hyperion', ...theirs.cells, ...seconds]);
  }
  for (const [name, cli] of versions(release)) {
    const run = [cli, 'run', ...flags, '--threads', 1, '--transactions'];
    rows.push([name, ...costOf((floods) => timed(process.execPath, [...run, floods])).cells]);
  }
  rows[rows.length - 1].push(...(await spreadSeconds()).map((seconds) => seconds.toFixed(1)));
  return rows;
}
