import { join } from 'node:path';
import { findingSection } from '../../audit/present/page.js';
import { REPORT_FILE, SUMMARY_FILE } from '../../report/files.js';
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
} from '../../report/page.js';
import { networkSize } from '../../report/run-tables.js';
import { distortionBanner, fidelityFacts, scenarioFacts, VIRTUAL_FIDELITY } from '../../report/sections.js';
import { asHtml, factsAsHtml, table } from '../../report/table.js';
import { runtimeOf } from '../../runtimes/index.js';
import { messageOf } from '../../support/errors.js';
import { save } from '../../support/files.js';
import { type Content, html } from '../../support/html.js';
import { percent, signed } from '../../support/numbers.js';
import { counted } from '../../support/wording.js';
import { nameOf } from '../plan/arms.js';
import { type ArmResult, AUDIT, armsOf, type Comparison, type Confirmation, type PolicyVerdict } from '../result.js';
import { type Answer, answersOf } from './answer.js';
import { armName, comparisonFigures } from './figures.js';
import { comparisonSummary } from './summary.js';
import {
  attackText,
  confirmationTable,
  gridNotes,
  gridTable,
  priceTable,
  privacyTable,
  sendersTable,
  sideText,
  transactionsText,
  walletTable,
} from './tables.js';

const MOODS = { better: 'good', worse: 'bad', unclear: 'plain' } as const;

function answerBanner({ policy, verdict, lines }: Answer): Content {
  return banner(MOODS[verdict], `${policy}: ${verdict}`, lines);
}

function caught({ policy, cause }: PolicyVerdict): Content {
  if (!cause?.caught.length) return undefined;
  return [
    html`<h3>${nameOf(policy, cause)}</h3>`,
    html`<ol>${cause.caught.map((line) => html`<li>${line}</li>`)}</ol>`,
  ];
}

function findings({ policy, findings: found = [] }: PolicyVerdict): Content {
  return found.map((finding) =>
    findingSection(
      finding,
      `What the audit of ${policy} found${finding.attack === AUDIT ? '' : `, for ${finding.attack}`}`,
    ),
  );
}

/** Only a comparison of an earlier release has causes without findings. */
function causes(all: readonly PolicyVerdict[]): Content {
  const verdicts = all.filter((verdict) => verdict.findings === undefined);
  const rows = verdicts.flatMap(({ policy, why = [] }) => why.map((entry) => ({ policy, ...entry })));
  if (rows.length === 0) return undefined;
  const gains = table(rows, [
    ['Policy', ({ policy }) => policy],
    ['Evidence', ({ evidence }) => evidence],
    ['Gain', ({ gain }) => signed(gain)],
  ]);
  return section('What gave the senders away', asHtml(gains), note(GAIN_NOTE), verdicts.map(caught));
}

function privacy(arms: readonly ArmResult[]): Content {
  return [
    asHtml(privacyTable(arms)),
    note(`A blind guess gets ${percent(arms[0].blindGuess)} under ${arms[0].attack}. Brackets hold 95 % intervals.`),
    asHtml(walletTable(arms)),
    asHtml(sendersTable(arms)),
  ];
}

const GRID_NOTE =
  'A word marks where detection differs from the baseline’s by more than chance, or where delivery is lower.';
const GAIN_NOTE =
  'A gain is what one kind of evidence adds to detection under the policy, less what it adds under the baseline.';
const CHECKS_NOTE = 'A policy that shows a gain must also stand these, which were not asked for.';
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
    ...new Set([
      ...arms.filter((arm) => !arm.baseline).map(({ policy, swept }) => swept?.policy ?? policy),
      ...verdicts.map(({ policy }) => policy).filter((policy) => !arms.some((arm) => arm.policy === policy)),
    ]),
  ];
  const tested = policies.length > 0 && policies.length <= 2 ? policies.join(' and ') : 'Policies';
  const [first] = arms;
  const answers = answersOf(comparison);
  const doubts = confirmations.filter(({ agrees }) => !agrees).flatMap(({ warnings }) => warnings);
  const commands = arms.map((arm) => [note(armName(arm)), commandBlock(arm.command)]);
  return page('Comparison', `${tested} against ${baseline}`, [
    status === 'interrupted' &&
      banner('bad', 'This comparison was interrupted', [
        `This page covers the ${counted(arms.length, 'arm')} that finished.`,
      ]),
    first?.topology.warning !== undefined && banner('bad', 'The graph is not connected', [first.topology.warning]),
    answers.length > 1 &&
      html`<p class="lead">${answers.map(({ policy, verdict }) => html`${policy} is <strong>${verdict}</strong>. `)}</p>`,
    answers.map(answerBanner),
    distortionBanner(arms, 'The timing was distorted'),
    doubts.length > 0 && banner('bad', 'Real sockets did not confirm this', doubts),
    first && [
      html`<div class="grid">${asHtml(gridTable(arms))}</div>`,
      note([GRID_NOTE, ...gridNotes(arms)].map((line) => html`${line}<br>`)),
      note(`${comparison.scenario.topology} · ${networkSize(first)} · ${transactionsText(arms)} transactions an arm`),
    ],
    verdicts.map(findings),
    first && [
      causes(verdicts),
      section('Results', figures(comparisonFigures(comparison))),
      section('Privacy', privacy(arms)),
      arms.some(({ delivery }) => delivery !== null) &&
        section('Its price', asHtml(priceTable(arms)), note(PRICE_NOTE)),
      checks.map(({ check, attacks: made }) =>
        section(`Checked ${check}`, note(CHECKS_NOTE), asHtml(privacyTable(armsOf(made)))),
      ),
      confirmations.length > 0 && section('On real sockets', confirmations.map(confirmation)),
      section('Fidelity', fidelity(arms)),
    ],
    noticesSection([...comparison.notices, ...arms.flatMap(({ notices }) => notices)]),
    section(
      'Scenario',
      factsAsHtml(comparison.sides.map((side) => [side.policy, sideText(side)])),
      scenarioFacts({ ...comparison.scenario, adversary: undefined }),
      first && note(`Attacks: ${attacks.map((attack) => attackText(attack, first)).join('; ')}.`),
    ),
    commandSection(comparison.command, first && folded('One arm alone, with a record', commands)),
  ]);
}

/** Writes the page and the summary of a comparison that has just been made. If that fails, the comparison gets a `problem`. */
export async function addReport(comparison: Comparison): Promise<string | undefined> {
  if (comparison.results.length + comparison.verdicts.length === 0) return undefined;
  const [file, text] = [join(comparison.comparison, REPORT_FILE), comparisonPage(comparison)];
  try {
    await save(file, text);
    await save(join(comparison.comparison, SUMMARY_FILE), comparisonSummary(comparison));
    return file;
  } catch (error) {
    comparison.problem ??= messageOf(error);
    return undefined;
  }
}
