import { counted, printable } from '../../topologies/wording.js';
import { fixed, percent, range, seconds, signed, whole } from '../scoring/figures.js';
import { networkOf, paceOf } from '../scoring/format.js';
import type { RunSummary } from '../scoring/summary.js';
import { table } from '../terminal.js';
import { nameOf } from './plan.js';
import type { ArmResult, Comparison, Difference } from './result.js';

/** A comparison for the terminal, with the verdicts last and no line end after them. */
export function formatComparison(comparison: Comparison): string {
  const { results, verdicts, baseline, confirmations, status } = comparison;
  const stopped =
    status === 'interrupted' &&
    (verdicts.length > 0 ? 'The confirmation was interrupted.' : 'Interrupted, so there is no verdict.');
  const endings = [
    ...verdicts.map(({ policy, verdict, reason }) => `${policy} against ${baseline}: ${verdict}. ${reason}`),
    ...confirmations.flatMap(({ warnings }) => warnings.map((warning) => `warning: ${warning}`)),
    ...results.filter(({ fidelity }) => fidelity.verdict !== 'ok').map(distortion),
    ...(stopped ? [stopped] : []),
  ];
  const tables =
    results.length === 0
      ? []
      : [facts(comparison), privacy(results), adopters(results), price(results), confirmed(comparison)];
  return [...tables, endings.map(printable).join('\n')].filter(Boolean).join('\n\n');
}

function distortion({ policy, theta, fidelity }: ArmResult): string {
  return `warning: The run of ${nameOf({ label: policy, theta })} was distorted. ${fidelity.reasons.join(' ')}`;
}

function facts({ results: [first], scenario }: Comparison): string {
  const { adversary, transactions, seed } = first;
  return table([
    ['Network', `${scenario.topology}: ${networkOf(first)}`],
    ['Adversary', adversary],
    ['Transactions', `${whole(transactions)} per row, ${paceOf(first)}, seed ${seed}`],
    ...(scenario.adoption === undefined
      ? []
      : [['Adoption', `${scenario.adoption}, and the rest run ${scenario.others}`]]),
  ]);
}

/** A table whose rows begin with a policy and, where the adversary has one, its θ. */
function byArm(headings: readonly string[], rows: readonly [Pick<RunSummary, 'policy' | 'theta'>, string[]][]): string {
  if (rows.length === 0) return '';
  const theta = (cell: string | number | null): (string | number)[] => (rows[0][0].theta === null ? [] : [cell ?? '']);
  return table([
    ['Policy', ...theta('θ'), ...headings],
    ...rows.map(([arm, cells]) => [arm.policy, ...theta(arm.theta), ...cells]),
  ]);
}

function differenceText(difference: Difference | undefined): string {
  return difference ? `${signed(difference.value)} (${signed(difference.low)} to ${signed(difference.high)})` : '';
}

function privacy(results: readonly ArmResult[]): string {
  const names = Object.keys(results[0].estimators);
  const each = names.length > 1 ? names : [];
  const withLinks = results.some(({ extraLinks }) => extraLinks);
  return byArm(
    [
      ...each,
      each.length > 0 ? 'Detection, strongest' : `Detection, ${names[0]}`,
      'Against the baseline',
      ...(withLinks ? [`Against θ = ${results[0].theta}`] : []),
    ],
    results.map((arm) => [
      arm,
      [
        ...each.map((name) => fixed(arm.estimators[name].detection)),
        `${fixed(arm.strongest.detection)} (${range(arm.strongest)})`,
        arm.baseline ? 'the baseline' : differenceText(arm.difference),
        differenceText(arm.extraLinks),
      ],
    ]),
  );
}

function adopters(results: readonly ArmResult[]): string {
  return byArm(
    ["Source's policy", 'Transactions', 'Detection, strongest'],
    results.flatMap((arm) =>
      arm.estimators[arm.strongest.estimator].byPolicy.map((group): [ArmResult, string[]] => [
        arm,
        [group.policy, whole(group.transactions), `${fixed(group.detection)} (${range(group)})`],
      ]),
    ),
  );
}

const RELAY_HEADINGS = ['Delivery', 'To 50 %', 'To 90 %'];

function relayCells({ delivery, reach50Ms, reach90Ms }: RunSummary): string[] {
  return [percent(delivery), seconds(reach50Ms?.mean), seconds(reach90Ms?.mean)];
}

function price(results: readonly ArmResult[]): string {
  return byArm(
    [...RELAY_HEADINGS, 'Messages', 'Bytes', 'Whole floods'],
    results.map((arm) => [
      arm,
      [...relayCells(arm), whole(arm.messages?.mean), whole(arm.bytes?.mean), whole(arm.messages?.transactions)],
    ]),
  );
}

function confirmed({ confirmations }: Comparison): string {
  if (confirmations.length === 0) return '';
  const [{ sockets }] = confirmations;
  const names = Object.keys(sockets.estimators);
  const rows = confirmations.flatMap((confirmation) =>
    [confirmation.sockets, confirmation.virtual].map((run): [RunSummary, string[]] => [
      run,
      [run.runtime, ...names.map((name) => fixed(run.estimators[name].detection)), ...relayCells(run)],
    ]),
  );
  const agree = confirmations.every(({ agrees }) => agrees) ? 'agree' : 'do not agree';
  const heading = `Real sockets and virtual time ${agree}, over ${counted(sockets.transactions, 'transaction')} at ${paceOf(sockets)}:`;
  return `${heading}\n${byArm(['Runtime', ...names, ...RELAY_HEADINGS], rows)}`;
}
