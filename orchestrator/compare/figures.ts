import { figure } from '../report/page.js';
import { type Axis, type Curve, type CurvePoint, curvesChart, rateAxis } from '../report/plots/curves.js';
import { forestChart } from '../report/plots/forest.js';
import type { Content } from '../support/html.js';
import { nameOf } from './arms.js';
import { type ArmResult, type AttackResult, armsOf, type Comparison } from './result.js';
import { armPolicy, attackLabeller } from './tables.js';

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

/** A sweep's values are joined in the order given, one curve for each θ. Otherwise a policy's θ are. */
function detectionAgainstDelay({ results: arms }: AttackResult, title: string, parameter: string): Content {
  const count = (key: 'reach50Ms' | 'reach90Ms'): number => arms.filter((arm) => arm[key]).length;
  const [key, share] =
    count('reach90Ms') >= count('reach50Ms') ? (['reach90Ms', 90] as const) : (['reach50Ms', 50] as const);
  const seconds = arms.flatMap((arm) => (arm[key] ? arm[key].mean / 1000 : []));
  if (seconds.length === 0) return undefined;
  const severalThetas = new Set(arms.map(({ theta }) => theta)).size > 1;
  const thetaOf = ({ theta }: ArmResult): string | undefined => (severalThetas ? `θ = ${theta}` : undefined);
  const seriesOf = (arm: ArmResult): string =>
    arm.swept ? [`${arm.swept.policy} by ${parameter}`, thetaOf(arm)].filter(Boolean).join(', ') : armPolicy(arm);
  const curves = curvesOf(arms, seriesOf, (arm) =>
    arm[key] ? { ...detectionAt(arm[key].mean / 1000, arm), note: arm.swept?.value ?? thetaOf(arm) } : undefined,
  );
  const [least, most] = [Math.min(...seconds), Math.max(...seconds)];
  const label = `Mean seconds to reach ${share} % of nodes`;
  const room = { insetRight: severalThetas || parameter ? 48 : 16 };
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

function detectionAgainstTheta({ attack, results: arms }: AttackResult): Content {
  const thetas = [...new Set(arms.map(({ theta }) => String(theta)))];
  if (thetas.length < 2) return undefined;
  const curves = curvesOf(arms, armPolicy, (arm) => detectionAt(String(arm.theta), arm));
  const x: Axis = { label: 'Links to each server, θ', ticks: thetas, scale: { type: 'point', domain: thetas } };
  return figure(
    curvesChart({ title: `What extra links buy: ${attack}`, x, y: rateAxis('Detection', curves), curves, dodge: true }),
    'Detection under the strongest estimator at each point. Each bar is a 95 % interval.',
  );
}

function differences(arms: readonly ArmResult[]): Content {
  const labelOf = attackLabeller(arms);
  const effects = arms.flatMap((arm) =>
    arm.difference ? { ...arm.difference, series: armPolicy(arm), group: labelOf(arm) } : [],
  );
  if (effects.length === 0) return undefined;
  const series = [...new Set(arms.map(armPolicy))].map((label, tone) => ({ label, tone, measured: true })).slice(1);
  const groups = [...new Set(effects.map(({ group }) => group))].map((label) => ({
    label,
    effects: effects.filter(({ group }) => group === label),
  }));
  return figure(
    forestChart({ title: 'Against the baseline', axis: "Detection less the baseline's", series, groups }),
    "Left of the line, a policy hides senders better than the baseline. A policy's intervals all hold together at 95 %.",
  );
}

export function comparisonFigures({ attacks, scenario }: Comparison): Content {
  const [parameter] = String(scenario.sweep ?? '').split('=');
  const titleOf = ({ attack }: AttackResult): string =>
    `Privacy against latency${attacks.length > 1 ? `: ${attack}` : ''}`;
  return [
    differences(armsOf(attacks)),
    attacks.map((attack) => detectionAgainstDelay(attack, titleOf(attack), parameter)),
    attacks.map(detectionAgainstTheta),
  ];
}
