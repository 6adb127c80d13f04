import { figure } from '../report/page.js';
import { type Axis, type Curve, type CurvePoint, curvesChart, rateAxis } from '../report/plots/curves.js';
import type { Content } from '../support/html.js';
import { nameOf } from './arms.js';
import type { ArmResult, Comparison } from './result.js';

/** Times that differ by more than this factor go on a logarithmic axis. */
const LINEAR_RANGE = 30;

export function armPolicy({ policy, baseline }: ArmResult): string {
  return baseline ? `${policy} (baseline)` : policy;
}

export function armName(arm: ArmResult): string {
  return nameOf({ label: armPolicy(arm), theta: arm.theta });
}

/** A policy keeps its colour and symbol in every plot. */
function curvesOf(arms: readonly ArmResult[], pointOf: (arm: ArmResult) => CurvePoint | undefined): Curve[] {
  return [...new Set(arms.map(armPolicy))]
    .map((label, tone): Curve => {
      const points = arms.filter((arm) => armPolicy(arm) === label).flatMap((arm) => pointOf(arm) ?? []);
      return { label, tone, points, measured: true, dash: points.length > 1 ? 'solid' : undefined };
    })
    .filter(({ points }) => points.length > 0);
}

function detectionAt(x: CurvePoint['x'], { strongest: { detection, low, high } }: ArmResult): CurvePoint {
  return { x, y: detection, low, high };
}

function privacyAgainstLatency(arms: readonly ArmResult[]): Content {
  const count = (key: 'reach50Ms' | 'reach90Ms'): number => arms.filter((arm) => arm[key]).length;
  const [key, share] =
    count('reach90Ms') >= count('reach50Ms') ? (['reach90Ms', 90] as const) : (['reach50Ms', 50] as const);
  const seconds = arms.flatMap((arm) => (arm[key] ? arm[key].mean / 1000 : []));
  if (seconds.length === 0) return undefined;
  const severalThetas = new Set(arms.map(({ theta }) => theta)).size > 1;
  const curves = curvesOf(arms, (arm) => {
    const note = severalThetas ? `θ = ${arm.theta}` : undefined;
    return arm[key] ? { ...detectionAt(arm[key].mean / 1000, arm), note } : undefined;
  });
  const [least, most] = [Math.min(...seconds), Math.max(...seconds)];
  const label = `Mean seconds to reach ${share} % of nodes`;
  const room = { insetRight: severalThetas ? 48 : 16 };
  const x: Axis =
    least > 0 && most > LINEAR_RANGE * least
      ? { label, format: '~g', scale: { ...room, type: 'log', nice: true } }
      : { label, scale: { ...room, insetLeft: 0, domain: [0, most || 1], nice: true } };
  const never = arms.filter((arm) => !arm[key]).map(armName);
  const partly = arms.filter((arm) => arm[key] && arm.delivery !== null && arm.delivery < 0.995).map(armName);
  return figure(curvesChart({ title: 'Privacy against latency', x, y: rateAxis('Detection', curves), curves }), [
    'Lower is more private, and further left is faster. Each bar is a 95 % interval.',
    never.length > 0 && ` Not drawn, for never reaching ${share} %: ${never.join('; ')}.`,
    partly.length > 0 &&
      ` Times leave out transactions that did not get that far, and delivery is incomplete for: ${partly.join('; ')}.`,
  ]);
}

/** Against other adversaries than the eavesdropper, a policy has one arm. */
function placeOf({ theta, adversary }: ArmResult): string {
  return String(theta ?? adversary);
}

function thetaAxis(arms: readonly ArmResult[]): Axis {
  const places = [...new Set(arms.map(placeOf))];
  const label = arms[0].theta === null ? 'Adversary' : "The eavesdropper's links to each server, θ";
  return { label, ticks: places, scale: { type: 'point', domain: places } };
}

function detectionAgainstTheta(arms: readonly ArmResult[]): Content {
  if (new Set(arms.map(placeOf)).size < 2) return undefined;
  const curves = curvesOf(arms, (arm) => detectionAt(placeOf(arm), arm));
  return figure(
    curvesChart({
      title: 'What extra links buy the eavesdropper',
      x: thetaAxis(arms),
      y: rateAxis('Detection', curves),
      curves,
      dodge: true,
    }),
    'Detection under the strongest estimator at each point. Each bar is a 95 % interval.',
  );
}

function differences(arms: readonly ArmResult[]): Content {
  const curves = curvesOf(
    arms,
    (arm) => arm.difference && { x: placeOf(arm), y: arm.difference.value, ...arm.difference },
  );
  if (curves.length === 0) return undefined;
  const y: Axis = { label: "Detection less the baseline's", zeroLine: true, scale: { nice: true, inset: 10 } };
  return figure(
    curvesChart({ title: 'Against the baseline', x: thetaAxis(arms), y, curves, dodge: true }),
    "Below the line, a policy hides senders better than the baseline. A policy's intervals all hold together at 95 %.",
  );
}

export function comparisonFigures({ results }: Comparison): Content {
  return [privacyAgainstLatency(results), differences(results), detectionAgainstTheta(results)];
}
