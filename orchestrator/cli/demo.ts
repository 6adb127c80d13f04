import { type Command, Option } from 'commander';
import type { PageOptions } from '../dashboard/server.js';
import { addPageOptions, addScenarioOptions, collect, readScenarioInput } from './flags.js';
import { withTerminal } from './terminal.js';

/** The presenter decides what is sent, and the nodes are always processes of this machine. */
const NOT_FOR_A_DEMO = [
  'transactions',
  'sources',
  'onlyAdopters',
  'wallet',
  'paymentGap',
  'redial',
  'runtime',
  'baseImage',
  'threads',
];
const OWN_FLAGS = [
  ['Policy:', '--policy <spec>', 'a policy to offer beside the built-ins; repeat it for several; the first is chosen'],
  ['Adversary:', '--adversary <spec>', 'the adversary to start with, such as spies:p=0.2; the page offers others'],
  ['Adversary:', '--estimator <name>', 'the estimator to start with (default: first-timestamp)'],
  ['Transactions:', '--until <rule>', 'when relay stops (default: once every node has reported, or 500 have)'],
  ['Transactions:', '--rate <number>', 'transactions per policy second under Automatic (default: by graph size)'],
  [
    'Runtime:',
    '--speed <number>',
    "policy seconds per wall second at the page's normal speed (default: easy to watch)",
  ],
  ['Runtime:', '--out <folder>', 'a new or empty folder for the records (default: runs/TIME-demo)'],
];

export function registerDemo(program: Command): void {
  const command = program.command('demo').description('a live attack on real processes, in the browser');
  addScenarioOptions(addPageOptions(command), [
    ...NOT_FOR_A_DEMO,
    ...OWN_FLAGS.map(([, flag]) => flag.split(/[- ]/)[2]),
  ]);
  for (const [heading, flag, help] of OWN_FLAGS) {
    const option = new Option(flag, help).helpGroup(heading);
    command.addOption(/policy|estimator/.test(flag) ? option.argParser(collect) : option);
  }
  command.action(async ({ policy = [], ...flags }: PageOptions & { policy?: string[] }) => {
    const { runDemo } = await import('../dashboard/demo/demo.js');
    const input = await readScenarioInput(undefined, flags);
    await withTerminal((reporter) => runDemo(input, policy, flags, reporter));
  });
}
