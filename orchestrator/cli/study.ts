import { join } from 'node:path';
import type { Command } from 'commander';
import { MEASURES, STUDY_DEFAULTS } from '../study/defaults.js';
import type { Study } from '../study/result.js';
import { InputError, RunError } from '../support/errors.js';
import { counted, printable } from '../support/wording.js';
import { addScenarioOptions, collect, readScenarioInput, showDefaults } from './flags.js';
import { failingIfStopped } from './terminal.js';

interface Flags {
  readonly shard?: string;
  readonly join?: string[];
  readonly out?: string;
  readonly json?: boolean;
}

export function registerStudy(program: Command): void {
  const command = program
    .command('study')
    .description('measure policies over a range of settings and many graphs, and draw the figure')
    .argument('[scenario]', 'a YAML or JSON file whose keys are these flags; flags override it')
    .optionsGroup('Study:')
    .option('--policy <spec>', 'a built-in or a file; repeat it for several curves', collect)
    .option('--adversary <spec>', 'as in a run; repeat it for several (default: eavesdropper)', collect)
    .option(
      '--vary <key=values>',
      'a scenario key or a setting inside a spec, such as adversary.p=0.05,0.1; the first is the x axis, and more make panels',
      collect,
    )
    .option(
      '--curves <key>',
      'what gives the curves: policy, estimator or a varied key, such as adversary (default: policy)',
    )
    .option('--graphs <count>', `graphs and draws of spies for each cell (default: ${STUDY_DEFAULTS.graphs})`)
    .option('--senders <count>', 'how many pay on each graph, --wallet times each, in place of --transactions')
    .option('--draw <measure>', `what the figure shows: ${MEASURES.join(', ')} (default: ${MEASURES[0]})`)
    .option('--shard <i/n>', 'run only this share of the study, such as 2/8')
    .option('--join <folders...>', "gather the shards' folders into --out, or into the first, and run nothing")
    .option('--json', 'print the result as JSON');
  addScenarioOptions(command, ['policy', 'adversary']).action(study);
  showDefaults(command, STUDY_DEFAULTS, {
    transactions: 'how many to send on each graph (default: 200)',
    until: 'when relay stops: end, reports:K or time:1s (default: reports:1 where that changes nothing that is drawn)',
    out: 'a new or empty folder, or one that holds a part of this study (default: runs/TIME-study)',
  });
}

async function study(file: string | undefined, flags: Flags): Promise<void> {
  const { joinStudy, runStudy } = await import('../study/study.js');
  const input = await readScenarioInput(file, flags, ['vary', 'curves', 'graphs', 'senders', 'draw']);
  if (flags.join && (flags.shard !== undefined || Object.keys(input).some((key) => key !== 'out'))) {
    throw new InputError('--join reads the study from its folders. Give it nothing but --out.');
  }
  const result = flags.join
    ? await joinStudy(flags.join, flags.out)
    : await failingIfStopped((reporter) => runStudy(input, flags.shard, reporter));
  await print(result, flags);
  if (flags.join && result.missing.length > 0) {
    throw new RunError(
      `These cells are missing, so nothing is drawn: ${result.missing.join('; ')}. Run their shards again.`,
    );
  }
}

async function print(result: Study, { json }: Flags): Promise<void> {
  const { layoutIn } = await import('../study/study.js');
  const { studyTable } = await import('../study/output.js');
  const { asText } = await import('../report/table.js');
  const { study: folder, status, cells, missing, notices } = result;
  for (const notice of notices) console.error(printable(`notice: ${notice}`));
  if (json) console.log(JSON.stringify(result, undefined, 2));
  else if (cells.length > 0) console.log(asText(studyTable(layoutIn(folder), cells)));
  if (status === 'complete')
    console.error(
      printable(`Wrote ${join(folder, 'figure.svg')}, with report.html, study.csv and pooled.csv beside it.`),
    );
  if (status === 'partial')
    console.error(
      printable(
        `${folder} lacks ${counted(missing.length, 'cell')}. Once every shard has run, gather them with earshot study --join.`,
      ),
    );
}
