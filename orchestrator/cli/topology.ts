import type { Command } from 'commander';
import type { Topology } from '../../topologies/graph.js';
import { summarize } from '../../topologies/measures.js';
import { counted, printable } from '../../topologies/wording.js';
import { factsAsText } from '../report/table.js';
import { FLAG_GROUPS, SCENARIO_KEYS } from '../scenario/keys.js';
import { addScenarioOptions } from './flags.js';
import { NOTICES_ONLY } from './terminal.js';

interface Flags {
  readonly seed?: string;
  readonly orient?: string;
  readonly json?: boolean;
}

export function registerTopology(program: Command): void {
  const topology = program.command('topology').description('describe a graph, or write it to a file');
  const subcommand = (name: string, description: string): Command =>
    addScenarioOptions(
      topology.command(name).description(description).argument('<spec>', FLAG_GROUPS.Network.topology[1]),
      SCENARIO_KEYS.filter((key) => key !== 'seed' && key !== 'orient'),
    );
  subcommand('info', 'count nodes, links, components and degrees').option('--json', 'print them as JSON').action(info);
  subcommand('convert', 'write a graph as GEXF, GraphML or CSV')
    .argument('<file>', 'a new file that ends in .gexf, .graphml or .csv, with or without .gz')
    .action(convert);
}

/** The graph that a run with the same flags would use. */
async function load(spec: string, { seed, orient }: Flags): Promise<Topology> {
  const { parseValues } = await import('../scenario/scenario.js');
  const { loadTopology } = await import('../scenario/topology.js');
  return loadTopology(parseValues({ topology: spec, seed, orient }), NOTICES_ONLY);
}

async function info(spec: string, flags: Flags): Promise<void> {
  const summary = summarize(await load(spec, flags));
  if (flags.json) return console.log(JSON.stringify(summary, undefined, 2));
  const { degree } = summary;
  const number = (value: number): string => value.toLocaleString('en-US', { maximumFractionDigits: 2 });
  console.log(
    factsAsText([
      ['Nodes', number(summary.nodes)],
      ['Links', number(summary.links)],
      ['Components', `${number(summary.components)}, the largest with ${counted(summary.largestComponent, 'node')}`],
      ['Isolated nodes', number(summary.isolated)],
      ['Dial nobody', number(summary.withoutOutbound)],
      [
        'Degree',
        `${number(degree.min)} to ${number(degree.max)}, median ${number(degree.median)}, mean ${number(degree.mean)}`,
      ],
    ]),
  );
}

async function convert(spec: string, file: string, flags: Flags): Promise<void> {
  const { writeTopology } = await import('../../topologies/formats/write.js');
  const topology = await load(spec, flags);
  await writeTopology(topology, file);
  console.log(`Wrote ${counted(topology.size, 'node')} and ${counted(topology.links, 'link')} to ${printable(file)}.`);
}
