import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { counted, printable } from '../../topologies/wording.js';
import { MANIFEST } from '../record/format.js';
import {
  banner,
  commandBlock,
  commandSection,
  figures,
  folded,
  note,
  noticesSection,
  page,
  section,
} from '../report/page.js';
import { runPage } from '../report/run-page.js';
import { networkSize } from '../report/run-tables.js';
import { distortionBanner, fidelityFacts, scenarioFacts, VIRTUAL_FIDELITY } from '../report/sections.js';
import { asHtml } from '../report/table.js';
import type { RecordScoreOptions } from '../run/score.js';
import { runtimeOf } from '../runtimes/index.js';
import { InputError } from '../support/errors.js';
import { save } from '../support/files.js';
import type { Content } from '../support/html.js';
import { percent } from '../support/numbers.js';
import type { Reporter } from '../support/reporter.js';
import { nameOf } from './arms.js';
import { armName, comparisonFigures } from './figures.js';
import type { ArmResult, Comparison, Confirmation, PolicyVerdict } from './result.js';
import { COMPARISON_FILE, openComparison } from './result.js';
import { adoptersTable, confirmationTable, priceTable, privacyTable } from './tables.js';

const MOODS = { better: 'good', worse: 'bad', unclear: 'plain' } as const;

function verdictBanner({ policy, verdict, reason }: PolicyVerdict): Content {
  return banner(MOODS[verdict], `${policy}: ${verdict}`, [reason]);
}

function privacy(arms: readonly ArmResult[]): Content {
  return [
    asHtml(privacyTable(arms)),
    note([
      'Detection is the share of transactions whose top suspect is the sender. ',
      `A blind guess gets ${percent(arms[0].blindGuess)}. Brackets hold 95 % intervals.`,
    ]),
    asHtml(adoptersTable(arms)),
  ];
}

const PRICE_NOTE =
  'Means per transaction. Times are over the transactions that got that far, and traffic is that between nodes.';

function confirmation(confirmed: Confirmation): Content {
  const { policy, theta, sockets, agrees, warnings } = confirmed;
  const heading = `${nameOf({ label: policy, theta })} ${agrees ? 'agrees with' : 'is not confirmed against'} virtual time`;
  return [
    banner(agrees ? 'good' : 'bad', heading, warnings),
    asHtml(confirmationTable([confirmed])),
    folded(`Timing on sockets, over ${counted(sockets.transactions, 'transaction')}`, fidelityFacts(sockets)),
  ];
}

function fidelity(arms: readonly ArmResult[]): Content {
  if (!runtimeOf(arms[0]).keepsRealTime) return [fidelityFacts(arms[0]), note(VIRTUAL_FIDELITY)];
  return arms.map((arm) => folded(`${armName(arm)}: ${arm.fidelity.verdict}`, fidelityFacts(arm)));
}

export function comparisonPage(comparison: Comparison): string {
  const { results: arms, verdicts, confirmations, baseline, status } = comparison;
  const policies = [...new Set(arms.filter((arm) => !arm.baseline).map(({ policy }) => policy))];
  const tested = policies.length > 0 && policies.length <= 2 ? policies.join(' and ') : 'Policies';
  const [first] = arms;
  const doubts = confirmations.filter(({ agrees }) => !agrees).flatMap(({ warnings }) => warnings);
  const commands = arms.map((arm) => [note(armName(arm)), commandBlock(arm.command)]);
  return page('Comparison', `${tested} against ${baseline}`, [
    first &&
      note([networkSize(first), first.adversary, `${counted(first.transactions, 'transaction')} an arm`].join(' · ')),
    status === 'interrupted' &&
      banner('bad', 'This comparison was interrupted', [
        `This page covers the ${counted(arms.length, 'arm')} that finished.`,
      ]),
    distortionBanner(arms),
    verdicts.map(verdictBanner),
    doubts.length > 0 && banner('bad', 'Real sockets did not confirm this', doubts),
    first && [
      section('Results', figures(comparisonFigures(comparison))),
      section('Privacy', privacy(arms)),
      arms.some(({ delivery }) => delivery !== null) &&
        section('Its price', asHtml(priceTable(arms)), note(PRICE_NOTE)),
      confirmations.length > 0 && section('On real sockets', confirmations.map(confirmation)),
      section('Fidelity', fidelity(arms)),
    ],
    noticesSection([...comparison.notices, ...arms.flatMap(({ notices }) => notices)]),
    section('Scenario', scenarioFacts(comparison.scenario)),
    commandSection(comparison.command, first && folded('One arm alone, with a record', commands)),
  ]);
}

const REPORT_FILE = 'report.html';

async function pageOf(directory: string, options: RecordScoreOptions, reporter: Reporter): Promise<string> {
  const shown = printable(directory);
  if (existsSync(join(directory, MANIFEST))) return runPage(directory, options, reporter);
  if (!existsSync(join(directory, COMPARISON_FILE))) {
    const cause = existsSync(directory) ? `holds neither ${MANIFEST} nor ${COMPARISON_FILE}` : 'does not exist';
    throw new InputError(`${shown} ${cause}. Name the folder that earshot run or earshot compare printed.`);
  }
  if (options.estimators || options.policyFiles) {
    throw new InputError(
      `${shown} holds a comparison, which cannot be scored again. Leave out --estimator and --policy.`,
    );
  }
  return comparisonPage(await openComparison(directory));
}

/** Writes the page of a run or a comparison into its folder, in place of an earlier one, and returns its path. */
export async function writeReport(path: string, reporter: Reporter, options: RecordScoreOptions = {}): Promise<string> {
  const directory = [MANIFEST, COMPARISON_FILE].includes(basename(path)) ? dirname(path) : path;
  const file = join(directory, REPORT_FILE);
  await save(file, await pageOf(directory, options, reporter));
  return file;
}
