import { counted } from '../../topologies/wording.js';
import type { ArmResult, Comparison, Confirmation, PolicyVerdict } from '../compare/result.js';
import { armName, armPolicy, comparisonFigures } from './comparison-figures.js';
import { amount, detection, duration, percent, signed, withInterval } from './format.js';
import type { Content } from './html.js';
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
  table,
} from './page.js';
import { distortionBanner, fidelityFacts, networkSize, scenarioFacts, VIRTUAL_FIDELITY } from './sections.js';

const MOODS = { better: 'good', worse: 'bad', unclear: 'plain' } as const;

function verdictBanner({ policy, verdict, reason }: PolicyVerdict): Content {
  return banner(MOODS[verdict], `${policy}: ${verdict}`, [reason]);
}

function change(difference: ArmResult['difference']): Content {
  return difference && withInterval(difference.value, difference, signed);
}

function privacyTables(arms: readonly ArmResult[]): Content {
  const all = arms.flatMap((arm) => Object.entries(arm.estimators).map(([name, score]) => ({ arm, name, score })));
  return [
    table(arms, [
      ['Policy', armPolicy],
      ['θ', ({ theta }) => theta ?? undefined],
      ['Detection', ({ strongest }) => detection(strongest)],
      ["Less the baseline's", ({ difference }) => change(difference)],
      ['Gain from extra links', ({ extraLinks }) => change(extraLinks)],
      ['Strongest estimator', ({ strongest }) => strongest.estimator],
    ]),
    note([
      'Detection is the share of transactions whose top suspect is the sender. ',
      `A blind guess gets ${percent(arms[0].blindGuess)}. Brackets hold 95 % intervals.`,
    ]),
    all.length > arms.length &&
      folded(
        'Every estimator',
        table(all, [
          ['Policy', ({ arm }) => armPolicy(arm)],
          ['θ', ({ arm }) => arm.theta ?? undefined],
          ['Estimator', ({ name }) => name],
          ['Detection', ({ score }) => detection(score)],
        ]),
      ),
  ];
}

function priceTable(arms: readonly ArmResult[]): Content {
  const reach = (arm: ArmResult, time: ArmResult['reach50Ms']): Content =>
    arm.delivery === null ? undefined : (duration(time?.mean) ?? 'never');
  return [
    table(arms, [
      ['Policy', armPolicy],
      ['θ', ({ theta }) => theta ?? undefined],
      ['Delivery', ({ delivery }) => percent(delivery)],
      ['To reach 50 %', (arm) => reach(arm, arm.reach50Ms)],
      ['To reach 90 %', (arm) => reach(arm, arm.reach90Ms)],
      ['Messages', ({ messages }) => amount(messages?.mean)],
      ['Bytes', ({ bytes }) => amount(bytes?.mean)],
    ]),
    note(
      'Means per transaction. Times are over the transactions that got that far, and traffic is that between nodes.',
    ),
  ];
}

function confirmation({ policy, theta, sockets, virtual, agrees, warnings }: Confirmation): Content {
  const name = theta === null ? policy : `${policy} at θ = ${theta}`;
  const rows = Object.keys(sockets.estimators).flatMap((estimator) =>
    [sockets, virtual].map((run) => ({ estimator, run })),
  );
  return [
    banner(
      agrees ? 'good' : 'bad',
      `${name} ${agrees ? 'agrees with' : 'is not confirmed against'} virtual time`,
      warnings,
    ),
    table(rows, [
      ['Estimator', ({ estimator }) => estimator],
      ['Runtime', ({ run }) => run.runtime],
      ['Transactions', ({ run }) => amount(run.transactions)],
      ['Detection', ({ estimator, run }) => run.estimators[estimator] && detection(run.estimators[estimator])],
      ['Delivery', ({ run }) => percent(run.delivery)],
      ['To reach 90 %', ({ run }) => duration(run.reach90Ms?.mean)],
      ['Messages', ({ run }) => amount(run.messages?.mean)],
      ['Fidelity', ({ run }) => run.fidelity.verdict],
    ]),
    folded('Timing on sockets', fidelityFacts(sockets)),
  ];
}

function fidelity(arms: readonly ArmResult[]): Content {
  if (arms.every(({ runtime }) => runtime === 'virtual')) return [fidelityFacts(arms[0]), note(VIRTUAL_FIDELITY)];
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
      section('Privacy', privacyTables(arms)),
      arms.some(({ delivery }) => delivery !== null) && section('Its price', priceTable(arms)),
      confirmations.length > 0 && section('On real sockets', confirmations.map(confirmation)),
      section('Fidelity', fidelity(arms)),
    ],
    noticesSection([...comparison.notices, ...arms.flatMap(({ notices }) => notices)]),
    section('Scenario', scenarioFacts(comparison.scenario)),
    commandSection(comparison.command, first && folded('One arm alone, with a record', commands)),
  ]);
}
