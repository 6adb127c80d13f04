import { availableParallelism, cpus, totalmem } from 'node:os';
import { resolve } from 'node:path';
import { Argument, Command } from 'commander';
import { aligned } from '../orchestrator/report/table.js';
import { printError } from '../orchestrator/support/errors.js';
import { auditRows } from './audits.js';
import { comparisonRows } from './comparisons.js';
import { mainnetRows } from './mainnet.js';
import { floodRows, overloadRows } from './sockets.js';
import { commandRows, plainCSpeed, policyFileCost, virtualScale, virtualSpeed } from './virtual.js';

interface Flags {
  readonly topology: string;
  readonly floods: string;
  readonly hyperion?: string;
  readonly plainC?: string;
  readonly release?: string;
  readonly builds?: string;
}

const show = (rows: (string | number)[][]): void => console.log(`\n${aligned(rows)}`);

const PARTS: Record<string, (flags: Flags) => Promise<void>> = {
  async virtual({ topology, plainC }) {
    const rows = (await virtualSpeed(topology)).map(({ until, earshot, plain, earshotDetection, plainDetection }) => [
      `--until ${until}`,
      earshot.toFixed(1),
      plain.toFixed(1),
      (earshot / plain).toFixed(3),
      `${earshotDetection.toFixed(3)} and ${plainDetection.toFixed(3)}`,
    ]);
    show([['Virtual time, per CPU second', 'Earshot', 'typed arrays', 'ratio', 'detection'], ...rows]);
    if (!plainC) return;
    const floods = await plainCSpeed(topology, resolve(plainC));
    console.log(`Plain C: ${floods} whole floods, a ratio of 1/${(floods / Number(rows[0][1])).toFixed(1)}`);
  },

  async floods({ topology, release }) {
    show(commandRows(topology, release && resolve(release)));
  },

  async files({ topology }) {
    const rows = [['A copy of', "CPU, against the built-in's"]];
    for (const policy of ['diffusion', 'core-31'])
      rows.push([policy, (await policyFileCost(topology, policy)).toFixed(2)]);
    show(rows);
  },

  async mainnet({ hyperion, release }) {
    show(await mainnetRows(hyperion && resolve(hyperion), release && resolve(release)));
  },

  async audit({ builds }) {
    show(auditRows(builds && resolve(builds)));
  },
  async compare({ release, builds }) {
    show(comparisonRows(release && resolve(release), builds && resolve(builds)));
  },
  async sockets({ topology, floods }) {
    show(await floodRows(topology, Number(floods)));
  },
  async scale() {
    const rows = (await virtualScale()).map(({ nodes, messagesPerFlood, cpuSecondsPerFlood, memory }) => [
      nodes,
      Math.round(messagesPerFlood),
      ((1e6 * cpuSecondsPerFlood) / messagesPerFlood).toFixed(2),
      memory.map(({ floods, mebibytes }) => `${Math.round(mebibytes)} after ${floods}`).join(', '),
    ]);
    show([['Nodes in virtual time', 'messages a flood', 'µs a message', 'MiB after so many floods'], ...rows]);
  },
  async overload() {
    for (const policy of ['diffusion', 'trickle']) show(await overloadRows(policy));
  },
};

await new Command('npm run bench --')
  .description('Measures Earshot beside plain baselines. Run nothing else meanwhile.')
  .addArgument(
    new Argument('[parts...]')
      .choices(Object.keys(PARTS))
      .default(['virtual', 'floods', 'files', 'mainnet', 'audit', 'compare', 'sockets']),
  )
  .option('--topology <spec>', 'the graph for virtual, floods, files and sockets', 'bitcoin-2015')
  .option('--hyperion <program>', 'a build of sr-gi/hyperion, for mainnet')
  .option('--plain-c <program>', 'the model in plain C, for virtual')
  .option('--release <cli>', "another version's dist/cli.js, for floods, mainnet and compare")
  .option('--builds <folder>', 'one that holds the daemons master, handshake and own-feefilter, for audit and compare')
  .option('--floods <number>', 'whole floods on sockets', '100')
  .action(async (parts: string[], flags: Flags) => {
    const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
    console.log(`${cpus()[0]?.model}, ${availableParallelism()} cores, ${memory}, Node ${process.version}`);
    for (const part of parts) await PARTS[part](flags);
  })
  .parseAsync()
  .catch((error) => process.exit(printError(error)));
