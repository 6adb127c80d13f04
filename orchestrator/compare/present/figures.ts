import { figure, numbers } from '../../report/page.js';
import type { Chart } from '../../report/plots/canvas.js';
import { type Axis, type Curve, type CurvePoint, curvesChart, rateAxis } from '../../report/plots/curves.js';
import { type Effect, type ForestOptions, forestChart } from '../../report/plots/forest.js';
import type { Content } from '../../support/html.js';
import { nameOf } from '../plan/arms.js';
import { type ArmResult, type AttackResult, armsOf, type Comparison, walletCurveOf } from '../result.js';
import { armPolicy, figuresOf, proofsOf, proofTable } from './tables.js';

/** Times that differ by more than this factor go on a logarithmic axis. */
const LINEAR_RANGE = 30;

export function armName(arm: ArmResult): string {
  return nameOf(armPolicy(arm), arm);
}

/** A series keeps its colour and symbol in every plot that has the same series. */
function curvesOf(
  arms: readonly ArmResult[],
  seriesOf: (arm: ArmResult) => string,
  pointOf: (arm: ArmResult) => CurvePoint | undefined,
): Curve[] {
  return [...new Set(arms.map(seriesOf))]
    .map((label, tone): Curve => {
      const points = arms.filter((arm) => seriesOf(arm) === label).flatMap((arm) => pointOf(arm) ?? []);
      return { label, tone, points, measured: true, dash: points.length > 1 ? 'solid' : undefined };
    })
    .filter(({ points }) => points.length > 0);
}

function detectionAt(x: CurvePoint['x'], { strongest: { detection, low, high } }: ArmResult): CurvePoint {
  return { x, y: detection, low, high };
}

/** A policy's θ are joined. */
function detectionAgainstDelay({ results: arms }: AttackResult, title: string): Content {
  const count = (key: 'reach50Ms' | 'reach90Ms'): number => arms.filter((arm) => arm[key]).length;
  const [key, share] =
    count('reach90Ms') >= count('reach50Ms') ? (['reach90Ms', 90] as const) : (['reach50Ms', 50] as const);
  const seconds = arms.flatMap((arm) => (arm[key] ? arm[key].mean / 1000 : []));
  if (seconds.length === 0) return undefined;
  const severalThetas = new Set(arms.map(({ theta }) => theta)).size > 1;
  const thetaOf = ({ theta }: ArmResult): string | undefined => (severalThetas ? `θ = ${theta}` : undefined);
  const curves = curvesOf(arms, armPolicy, (arm) =>
    arm[key] ? { ...detectionAt(arm[key].mean / 1000, arm), note: thetaOf(arm) } : undefined,
  );
  const [least, most] = [Math.min(...seconds), Math.max(...seconds)];
  const label = `Mean seconds to reach ${share} % of nodes`;
  const room = { insetRight: severalThetas ? 48 : 16 };
  const x: Axis =
    least > 0 && most > LINEAR_RANGE * least
      ? { label, format: '~g', scale: { ...room, type: 'log', nice: true } }
      : { label, scale: { ...room, insetLeft: 0, domain: [0, most || 1], nice: true } };
  const never = arms.filter((arm) => !arm[key]).map((arm) => nameOf(armPolicy(arm), { theta: arm.theta }));
  const partly = arms
    .filter((arm) => arm[key] && arm.delivery !== null && arm.delivery < 0.995)
    .map((arm) => nameOf(armPolicy(arm), { theta: arm.theta }));
  return figure(curvesChart({ title, x, y: rateAxis('Detection', curves), curves }), [
    'Lower is more private, and further left is faster. Each bar is a 95 % interval.',
    never.length > 0 && ` Not drawn, for never reaching ${share} %: ${never.join('; ')}.`,
    partly.length > 0 &&
      ` Times leave out transactions that did not get that far, and delivery is incomplete for: ${partly.join('; ')}.`,
  ]);
}

/** Over a few values at even steps, with the curves side by side at each. */
function steppedChart(title: string, label: string, curves: Curve[], y = rateAxis('Detection', curves)): Chart {
  const ticks = [...new Set(curves.flatMap(({ points }) => points.map(({ x }) => x)))];
  return curvesChart({ title, x: { label, ticks, scale: { type: 'point', domain: ticks } }, y, curves, dodge: true });
}

function detectionAgainstTheta({ attack, results: arms }: AttackResult): Content {
  if (arms.every(({ theta }) => theta === arms[0].theta)) return undefined;
  const curves = curvesOf(arms, armPolicy, (arm) => detectionAt(String(arm.theta), arm));
  return figure(
    steppedChart(`What extra links buy: ${attack}`, 'Links to each server, θ', curves),
    'Detection under the strongest estimator at each point. Each bar is a 95 % interval.',
  );
}

function groupsOf<Item extends Effect & { group: string }>(effects: readonly Item[]): ForestOptions['groups'] {
  const labels = [...new Set(effects.map(({ group }) => group))];
  return labels.map((label) => ({ label, effects: effects.filter(({ group }) => group === label) }));
}

function differences(arms: readonly ArmResult[]): Content {
  const effects = figuresOf(arms).flatMap(({ arm, label, difference }) =>
    difference ? { ...difference, series: armPolicy(arm), group: label } : [],
  );
  if (effects.length === 0) return undefined;
  const series = [...new Set(arms.map(armPolicy))].map((label, tone) => ({ label, tone, measured: true })).slice(1);
  const groups = groupsOf(effects);
  return figure(
    forestChart({ title: 'Against the baseline', axis: "Detection less the baseline's", series, groups }),
    "Left of the line, a policy hides senders better than the baseline. A policy's intervals all hold together at 95 %.",
  );
}

function walletFigure({ attack, results: arms }: AttackResult): Content {
  const curves = arms.map((arm, tone): Curve => {
    const points = walletCurveOf(arm).map((point) => ({ ...point, x: String(point.transactions), y: point.detection }));
    return { label: nameOf(armPolicy(arm), { theta: arm.theta }), tone, points, measured: true, dash: 'solid' };
  });
  if (curves[0].points.length === 0) return undefined;
  return figure(
    steppedChart(`As a wallet sends more: ${attack}`, 'Transactions together', curves),
    "Detection when the evidence of a wallet's first transactions is joined. Each bar is a 95 % interval.",
  );
}

function proofFigure(arms: readonly ArmResult[]): Content {
  const series = [...new Set(arms.map(armPolicy))].map((label, tone) => ({ label, tone, measured: true }));
  const effects = proofsOf(arms).flatMap((proof) =>
    (['senders', 'relayers'] as const).flatMap((who) => {
      const ms = proof[`${who}Ms`];
      if (ms === null) return [];
      const { low, high } = proof[who] ?? { low: ms, high: ms };
      const times = { value: ms / 1000, low: low / 1000, high: high / 1000 };
      return { group: `${proof.way}: ${who}`, series: armPolicy(proof.arm), ...times };
    }),
  );
  if (effects.length === 0) return undefined;
  const title = 'How soon a node gives itself away';
  return figure(
    forestChart({
      title,
      axis: 'Mean seconds from arrival to proof',
      series,
      groups: groupsOf(effects),
      fromZero: true,
    }),
    'For each way of asking, the time from a transaction’s arrival at a node until the adversary has proof of it. Shorter is worse, and so is a gap between senders and relayers. Each bar is a 95 % interval.',
    numbers(proofTable(arms)),
  );
}

export function comparisonFigures({ attacks, scenario, verdicts }: Comparison): Content {
  const arms = armsOf(attacks);
  // The others would show the same delays again.
  const deciding = attacks.filter(
    ({ attack }, place) => place === 0 || verdicts.some((each) => each.attack === attack),
  );
  const titleOf = ({ attack }: AttackResult): string =>
    `Privacy against latency${attacks.length > 1 ? `: ${attack}` : ''}`;
  return [
    differences(arms),
    proofFigure(arms),
    scenario.sweep !== undefined && sweepFigures(String(scenario.sweep).split('=')[0], arms),
    attacks.map(walletFigure),
    deciding.map((attack) => detectionAgainstDelay(attack, titleOf(attack))),
    attacks.map(detectionAgainstTheta),
  ];
}

/** For each policy that was swept, a curve for each attack. */
function sweepFigures(parameter: string, arms: readonly ArmResult[]): Content {
  return [...new Set(arms.flatMap(({ swept }) => swept?.policy ?? []))].map((policy) => {
    const figures = figuresOf(arms).filter(({ arm, difference }) => arm.swept?.policy === policy && difference);
    const curves = [...new Set(figures.map(({ label }) => label))].map((label, tone): Curve => {
      const points = figures
        .filter((each) => each.label === label)
        .map(({ arm, difference }) => ({ x: String(arm.swept?.value), y: Number(difference?.value) }));
      return { label, tone, points, measured: true, dash: 'solid' };
    });
    const y: Axis = { label: "Detection less the baseline's", zeroLine: true, scale: { nice: true } };
    return figure(
      steppedChart(`${policy} by ${parameter}`, parameter, curves, y),
      'Below the line, that value hides senders better than the baseline.',
    );
  });
}
