import type { Command } from 'commander';
import { FORMAT_NAMES } from '../../topologies/formats/options.js';
import type { Interpretation } from '../../topologies/formats/read.js';
import type { Topology } from '../../topologies/graph.js';
import { summarize } from '../../topologies/measures.js';
import { type Fact, factsAsText } from '../report/table.js';
import { FLAG_GROUPS, SCENARIO_KEYS } from '../scenario/keys.js';
import { counted, printable } from '../support/wording.js';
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
  subcommand('info', 'count nodes, links, components and degrees, and say how a file was read')
    .option('--json', 'print them as JSON')
    .action(info);
  subcommand('convert', 'write a graph as GEXF, GraphML or CSV')
    .argument('<file>', 'a new file that ends in .gexf, .graphml or .csv, with or without .gz')
    .action(convert);
}

/** The graph that a run with the same flags would use, and any block-relay-only links. */
async function load(spec: string, { seed, orient }: Flags): Promise<{ topology: Topology; reading?: Interpretation }> {
  const { parseValues } = await import('../scenario/scenario.js');
  const { loadWholeTopology } = await import('../scenario/topology.js');
  return loadWholeTopology(parseValues({ topology: spec, seed, orient }), NOTICES_ONLY);
}

async function info(spec: string, flags: Flags): Promise<void> {
  const { topology, reading } = await load(spec, flags);
  const summary = { ...summarize(topology), file: reading };
  if (flags.json) return console.log(JSON.stringify(summary, undefined, 2));
  const { degree } = summary;
  const kinds = Object.entries(summary.linkKinds).filter(([, count]) => count > 0);
  const number = (value: number): string => value.toLocaleString('en-US', { maximumFractionDigits: 2 });
  console.log(
    factsAsText([
      ...(reading ? readingFacts(reading) : []),
      ['Nodes', number(summary.nodes)],
      ['Links', number(summary.links)],
      ['Kinds of link', topology.kinds && kinds.map(([kind, count]) => `${number(count)} ${kind}`).join(', ')],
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

function readingFacts({ format, splitAt, ends, leftOut }: Interpretation): Fact[] {
  return [
    ['Read as', `${FORMAT_NAMES[format]}${splitAt ? `, split at ${splitAt}` : ''}`],
    ['Ends', ends && printable(ends.join(' and '))],
    ['Left out', printable(leftOut.join(', ')) || 'nothing'],
  ];
}

async function convert(spec: string, file: string, flags: Flags): Promise<void> {
  const { writeTopology } = await import('../../topologies/formats/write.js');
  const { topology } = await load(spec, flags);
  await writeTopology(topology, file);
  console.log(`Wrote ${counted(topology.size, 'node')} and ${counted(topology.links, 'link')} to ${printable(file)}.`);
}
