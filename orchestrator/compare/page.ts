import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { MANIFEST } from '../record/format.js';
import { recordsIn } from '../record/records-in.js';
import { demoPage } from '../report/demo-page.js';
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
  turningTable,
} from '../report/page.js';
import { runPage } from '../report/run-page.js';
import { networkSize } from '../report/run-tables.js';
import { distortionBanner, fidelityFacts, scenarioFacts, VIRTUAL_FIDELITY } from '../report/sections.js';
import { asHtml } from '../report/table.js';
import type { RecordScoreOptions } from '../run/score.js';
import { runtimeOf } from '../runtimes/index.js';
import { InputError, messageOf } from '../support/errors.js';
import { save } from '../support/files.js';
import type { Content } from '../support/html.js';
import { percent } from '../support/numbers.js';
import type { Reporter } from '../support/reporter.js';
import { counted, printable } from '../support/wording.js';
import { nameOf } from './arms.js';
import { REQUEST_FILE } from './checkpoint.js';
import { armName, comparisonFigures } from './figures.js';
import type { ArmResult, Comparison, Confirmation, PolicyVerdict } from './result.js';
import { armsOf, COMPARISON_FILE, openComparison } from './result.js';
import {
  attackText,
  checksTable,
  confirmationTable,
  gridTable,
  priceTable,
  privacyTable,
  sendersTable,
} from './tables.js';

const MOODS = { better: 'good', worse: 'bad', unclear: 'plain' } as const;

function verdictBanner({ policy, verdict, reason }: PolicyVerdict): Content {
  return banner(MOODS[verdict], `${policy}: ${verdict}`, [reason]);
}

function privacy(arms: readonly ArmResult[]): Content {
  return [
    asHtml(privacyTable(arms)),
    note(`A blind guess gets ${percent(arms[0].blindGuess)} under ${arms[0].attack}. Brackets hold 95 % intervals.`),
    asHtml(sendersTable(arms)),
  ];
}

const GRID_NOTE =
  'Detection is the share of transactions whose top suspect is the sender, under the strongest estimator. ' +
  'A word marks where it differs from the baseline’s by more than chance, or where delivery is lower.';
const CHECKS_NOTE = 'A policy that looks better must also stand these, which the comparison itself did not try.';
const PRICE_NOTE =
  'Means per transaction. Times are over the transactions that got that far, and traffic is that between nodes.';

function confirmation(confirmed: Confirmation): Content {
  const { policy, sockets, agrees, warnings } = confirmed;
  const heading = `${nameOf(policy, confirmed)} ${agrees ? 'agrees with' : 'is not confirmed against'} virtual time`;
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
  const { attacks, checks, verdicts, confirmations, baseline, status } = comparison;
  const arms = armsOf(attacks);
  const policies = [
    ...new Set(arms.filter((arm) => !arm.baseline).map(({ policy, swept }) => swept?.policy ?? policy)),
  ];
  const tested = policies.length > 0 && policies.length <= 2 ? policies.join(' and ') : 'Policies';
  const [first] = arms;
  const doubts = confirmations.filter(({ agrees }) => !agrees).flatMap(({ warnings }) => warnings);
  const commands = arms.map((arm) => [note(armName(arm)), commandBlock(arm.command)]);
  return page('Comparison', `${tested} against ${baseline}`, [
    first &&
      note(
        [comparison.scenario.topology, networkSize(first), `${counted(first.transactions, 'transaction')} an arm`].join(
          ' · ',
        ),
      ),
    status === 'interrupted' &&
      banner('bad', 'This comparison was interrupted', [
        `This page covers the ${counted(arms.length, 'arm')} that finished.`,
      ]),
    distortionBanner(arms),
    first?.topology.warning !== undefined && banner('bad', 'The graph is not connected', [first.topology.warning]),
    first && [turningTable(gridTable(arms)), note(GRID_NOTE)],
    verdicts.map(verdictBanner),
    doubts.length > 0 && banner('bad', 'Real sockets did not confirm this', doubts),
    first && [
      section('Results', figures(comparisonFigures(comparison))),
      section('Privacy', privacy(arms)),
      arms.some(({ delivery }) => delivery !== null) &&
        section('Its price', asHtml(priceTable(arms)), note(PRICE_NOTE)),
      checks.length > 0 && section('Checks', note(CHECKS_NOTE), asHtml(checksTable(comparison))),
      confirmations.length > 0 && section('On real sockets', confirmations.map(confirmation)),
      section('Fidelity', fidelity(arms)),
    ],
    noticesSection([...comparison.notices, ...arms.flatMap(({ notices }) => notices)]),
    section(
      'Scenario',
      scenarioFacts({ ...comparison.scenario, adversary: undefined }),
      note(`Attacks: ${attacks.map((attack) => attackText(attack, first)).join('; ')}.`),
    ),
    commandSection(comparison.command, first && folded('One arm alone, with a record', commands)),
  ]);
}

const REPORT_FILE = 'report.html';

async function pageOf(directory: string, options: RecordScoreOptions, reporter: Reporter): Promise<string> {
  const shown = printable(directory);
  if (existsSync(join(directory, MANIFEST))) return runPage(directory, options, reporter);
  if (!existsSync(join(directory, COMPARISON_FILE))) {
    if (existsSync(join(directory, REQUEST_FILE))) {
      throw new InputError(
        `${shown} holds a comparison that has not finished. To go on, repeat its command with this --out.`,
      );
    }
    const records = recordsIn(directory);
    if (records.length > 0) return demoPage(records, options, reporter);
    const cause = existsSync(directory) ? `holds neither ${MANIFEST} nor ${COMPARISON_FILE}` : 'does not exist';
    throw new InputError(`${shown} ${cause}. Name the folder that earshot run or earshot compare printed.`);
  }
  if (options.estimators || options.policyFiles || options.adversaryFiles) {
    throw new InputError(
      `${shown} holds a comparison, which cannot be scored again. Leave out --estimator, --policy and --adversary.`,
    );
  }
  return comparisonPage(await openComparison(directory));
}

/** Writes the page of a comparison that has just been made. If that fails, the comparison gets a `problem`. */
export async function addReport(comparison: Comparison): Promise<string | undefined> {
  if (comparison.results.length === 0) return undefined;
  const [file, text] = [join(comparison.comparison, REPORT_FILE), comparisonPage(comparison)];
  try {
    await save(file, text);
    return file;
  } catch (error) {
    comparison.problem ??= messageOf(error);
    return undefined;
  }
}

/** Writes the page of a run or a comparison into its folder, in place of an earlier one, and returns its path. */
export async function writeReport(path: string, reporter: Reporter, options: RecordScoreOptions = {}): Promise<string> {
  const directory = [MANIFEST, COMPARISON_FILE].includes(basename(path)) ? dirname(path) : path;
  const file = join(directory, REPORT_FILE);
  await save(file, await pageOf(directory, options, reporter));
  return file;
}
