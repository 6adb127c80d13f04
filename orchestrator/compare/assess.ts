// From measured arms to their results and each policy's verdict.

import { dependenceOf, ROLES } from '../experiment/experiment.js';
import { commandFor } from '../scenario/keys.js';
import type { Dependence } from '../stats/mean.js';
import type { Arm } from './arms.js';
import { deliveryDifference, detectionDifference } from './differences.js';
import type { MeasuredArm } from './job.js';
import type { ArmResult, AttackResult, PolicyVerdict } from './result.js';
import { type Contrast, ERROR_RATE, type Tails, tailsFor, verdictOn } from './verdict.js';

type MeasuredArms = ReadonlyMap<Arm, MeasuredArm>;

export interface Assessment {
  readonly attacks: AttackResult[];
  /** Empty unless every arm has finished. */
  readonly verdicts: PolicyVerdict[];
}

export function tailsOf(arms: readonly Arm[]): Tails {
  return tailsFor(arms.filter(({ baseline }) => baseline).map(({ scenario }) => scenario.estimator.length));
}

/** The results of the arms that have finished. With `complete`, every policy is held against the baseline. */
export function assess(
  arms: readonly Arm[],
  outcomes: MeasuredArms,
  complete = true,
  tails = tailsOf(arms),
): Assessment {
  const finished = arms.filter((arm) => outcomes.has(arm));
  const results = new Map(finished.map((arm) => [arm, resultOf(arm, finished, outcomes)]));
  const resultFor = (arm: Arm): ArmResult => results.get(arm) as ArmResult;
  const candidates = complete ? arms.filter(({ baseline }) => !baseline) : [];
  const verdicts = [...new Set(candidates.map(({ label }) => label))].map((policy) => {
    const own = candidates.filter(({ label }) => label === policy);
    const points = own.map((arm): Contrast => {
      const reference = arms.find(
        ({ baseline, attack, theta }) => baseline && attack === arm.attack && theta === arm.theta,
      ) as Arm;
      const point = differencesOf(arm, reference, outcomes, tails);
      const { detection: difference, delivery, bySender } = point;
      Object.assign(resultFor(arm), { difference, deliveryDifference: delivery }, bySender.length > 0 && { bySender });
      const { strongest, blindGuess } = resultFor(arm);
      return {
        ...point,
        attack: arm.attack,
        theta: arm.theta,
        belowBlindGuess: blindGuess !== null && strongest.high < blindGuess ? { ...strongest, blindGuess } : undefined,
        distorted: [arm, reference].some((each) => resultFor(each).fidelity.verdict !== 'ok'),
      };
    });
    return { policy, ...verdictOn(points, own[0].scenario.transactions, tails) };
  });
  const attacks = [...new Set(finished.map(({ attack }) => attack))].map((attack) => {
    const own = finished.filter((arm) => arm.attack === attack);
    return { attack, adversary: own[0].scenario.adversary, results: own.map(resultFor) };
  });
  return { attacks, verdicts };
}

function resultOf(arm: Arm, finished: readonly Arm[], outcomes: MeasuredArms): ArmResult {
  const { baseline, attack, label, scenario, swept } = arm;
  const { detection, floods } = outcomes.get(arm) as MeasuredArm;
  const { summary } = detection;
  const { delivery, reach50Ms, reach90Ms, messages, bytes } = floods.summary;
  const [strongest] = Object.entries(summary.estimators)
    .map(([estimator, { detection, low, high }]) => ({ estimator, detection, low, high }) as ArmResult['strongest'])
    .sort((a, b) => b.detection - a.detection);
  const fewest = finished.find(
    (other) => other.attack === attack && other.label === label && other.baseline === baseline,
  ) as Arm;
  const tail = ERROR_RATE / 2 / detection.credits.length;
  return {
    ...summary,
    ...{ delivery, reach50Ms, reach90Ms, messages, bytes },
    fidelity:
      summary.fidelity.verdict === 'ok' && floods.summary.fidelity.verdict !== 'ok'
        ? floods.summary.fidelity
        : summary.fidelity,
    notices: [...new Set([...summary.notices, ...floods.summary.notices])],
    baseline,
    attack,
    ...(swept && { swept }),
    strongest,
    ...(fewest !== arm && {
      extraLinks: detectionDifference(
        detection,
        (outcomes.get(fewest) as MeasuredArm).detection,
        dependenceOfAll(arm),
        tail,
      ),
    }),
    command: commandFor(scenario),
  };
}

function dependenceOfAll(...arms: Arm[]): Dependence {
  const each = arms.map(({ experiment }) => dependenceOf(experiment.setup));
  return { wallet: each[0].wallet, sharedState: each.some(({ sharedState }) => sharedState) };
}

function differencesOf(
  arm: Arm,
  reference: Arm,
  outcomes: MeasuredArms,
  tails: Tails,
): Required<Pick<Contrast, 'detection' | 'delivery' | 'bySender'>> {
  const [own, other] = [arm, reference].map((each) => outcomes.get(each) as MeasuredArm);
  const dependence = dependenceOfAll(arm, reference);
  const among = (counts?: (source: number) => boolean) =>
    detectionDifference(own.detection, other.detection, dependence, tails.detection, counts);
  const { roles, policies } = arm.experiment.population ?? { roles: [], policies: [] };
  const kinds: ((source: number) => string)[] = [
    (source) => `${ROLES[roles[source]]} senders`,
    (source) => (policies[source] === 0 ? 'adopters' : 'the other senders'),
  ];
  const bySender = kinds.flatMap((kindOf) => {
    const names = [...new Set([...new Set(own.detection.sources)].map(kindOf))].sort();
    return names.length < 2
      ? []
      : names.map((senders) => ({ senders, ...among((source) => kindOf(source) === senders) }));
  });
  return {
    detection: among(),
    delivery: deliveryDifference(own.floods, other.floods, dependence, tails.delivery),
    bySender,
  };
}
