import { availableParallelism } from 'node:os';
import { BITCOIN_RATE } from '../experiment/setup.js';
import { runtimeOf } from '../runtimes/index.js';
import { type RunSummary, runSummarySchema } from '../scoring/summary.js';
import { wilson } from '../stats/intervals.js';
import { fixed, percent, seconds } from '../support/numbers.js';
import type { Reporter } from '../support/reporter.js';
import type { Checkpoint } from './measure/checkpoint.js';
import { ArmQueue } from './measure/queue.js';
import { type Arm, isAt, nameOf, sharedRate, varied } from './plan/arms.js';
import type { Request } from './plan/request.js';
import { type ArmResult, armsOf, type Comparison, type Confirmation } from './result.js';

/** A whole flood on sockets costs by the link, so larger graphs get fewer. */
const FLOODS = { linkBudget: 640_000, least: 100, most: 1000 };
/** A run gives each server its own process up to here. A confirmation needs only the sockets, and packs them. */
const SMALL_GRAPH = 256;

/** The arm as `--confirm` runs it, but for the rate. */
function onSockets(arm: Arm, { sockets, untilGiven, confirmTransactions: transactions }: Request): Arm {
  if (runtimeOf(arm.scenario).keepsRealTime) return arm;
  const { labels = [], dialers = [] } = arm.experiment.population ?? {};
  const affordable = Math.max(FLOODS.least, Math.min(FLOODS.most, Math.round(FLOODS.linkBudget / dialers.length)));
  const packed =
    labels.length <= SMALL_GRAPH ? Math.min(labels.length, Math.max(2, availableParallelism())) : undefined;
  return varied(arm, {
    runtime: 'processes',
    ...(!untilGiven && { until: 'end' }),
    transactions: transactions ?? Math.min(arm.scenario.transactions, Math.max(affordable, arm.scenario.wallet)),
    hosts: sockets.hosts ?? packed,
    speed: sockets.speed,
  });
}

/** Runs each policy and the baseline where the verdict was decided, on sockets and in virtual time at the same rate. */
export async function* confirmations(
  { verdicts, attacks }: Comparison,
  arms: readonly Arm[],
  request: Request,
  checkpoint: Checkpoint,
  reporter: Reporter,
): AsyncGenerator<Confirmation> {
  // A finding's attack has a rate of its own where it covers hours.
  const usualRate = request.values.rate ?? BITCOIN_RATE;
  const candidates = arms.filter(({ attack, isFinding, scenario }) =>
    isFinding
      ? scenario.rate === usualRate || runtimeOf(scenario).keepsRealTime
      : request.attacks.some(({ name, rate }) => name === attack && !rate),
  );
  const decisive = candidates.filter((arm) =>
    verdicts.some((verdict) => {
      // A check may have decided, or an attack that covers hours. The first attack then stands in for it.
      const place = candidates.some((other) => isAt(other, verdict)) ? verdict : candidates[0];
      return isAt(arm, place) && (arm.baseline || verdict.policy === arm.label);
    }),
  );
  const rate = await sharedRate(decisive.map((arm) => onSockets(arm, request)));
  const real = decisive.map((arm) => varied(onSockets(arm, request), { rate }));
  const twins = real.map((arm) => varied(arm, { runtime: 'virtual', hosts: undefined, speed: undefined }));
  const needsSockets = !runtimeOf(request.values).keepsRealTime;
  const queue = new ArmQueue('Confirming, run', [...(needsSockets ? real : []), ...twins], checkpoint, reporter);
  for (const [place, arm] of decisive.entries()) {
    const { label, attack, theta } = arm;
    const swept = armsOf(attacks).find(
      (each) => isAt(each, arm) && each.policy === label && each.baseline === arm.baseline,
    ) as ArmResult;
    const sockets = needsSockets ? await queue.summaryOf(real[place]) : runSummarySchema.parse(swept);
    const virtual = await queue.summaryOf(twins[place]);
    // After brief training, a lower detection says nothing of the load.
    const warnings = warningsOn(
      nameOf(label, arm),
      sockets,
      virtual,
      swept.practice ? { ...swept, estimators: {} } : swept,
    );
    yield { policy: label, attack, theta, sockets, virtual, agrees: warnings.length === 0, warnings };
  }
}

export function warningsOn(name: string, sockets: RunSummary, virtual: RunSummary, swept: RunSummary): string[] {
  const warnings: string[] = [];
  const rate = Number(sockets.rate?.toPrecision(3));
  if (sockets.fidelity.verdict !== 'ok') {
    warnings.push(
      `The run of ${name} on sockets was distorted, so it confirms nothing. ${sockets.fidelity.reasons.join(' ')}`,
    );
  }
  const byRuntime = discrepancies(sockets, virtual);
  if (byRuntime.length > 0) {
    warnings.push(`${name} behaves differently on sockets than in virtual time: ${byRuntime.join(', and ')}.`);
  }
  const byLoad = swept.rate === null ? discrepancies(virtual, swept) : [];
  if (byLoad.length > 0) {
    warnings.push(
      `${name} behaves differently on a living network, as on sockets, than in the independent trials of the verdict: ` +
        `${byLoad.join(', and ')}. Its state outlasts a transaction, so compare again with --rate ${rate}.`,
    );
  }
  return warnings;
}

/** Two figures differ when they lie this many of their joint 95 % half-widths apart: 3.4 standard errors. */
const HALF_WIDTHS = 1.75;
/** Sockets add a little to every hop, so a time may be off by this share too. */
const TIME_TOLERANCE = 0.1;
const DELIVERY_TOLERANCE = 0.005;

interface Figure {
  readonly value: number;
  readonly low: number | null;
  readonly high: number | null;
}

function differ(a: Figure, b: Figure, tolerance: number): boolean {
  const [halfA, halfB] = [a, b].map(({ low, high }) =>
    low === null || high === null ? Number.POSITIVE_INFINITY : (high - low) / 2,
  );
  return Math.abs(a.value - b.value) > tolerance + HALF_WIDTHS * Math.hypot(halfA, halfB);
}

/** How two runs of one policy differ by more than chance, as phrases such as "delivery is 90 % against 100 %". */
export function discrepancies(run: RunSummary, other: RunSummary): string[] {
  const found: string[] = [];
  for (const [name, score] of Object.entries(run.estimators)) {
    if (!other.estimators[name]) continue;
    const [a, b] = [score, other.estimators[name]].map((each) => ({ ...each, value: each.detection ?? 0 }));
    if (differ(a, b, 0)) found.push(`detection by ${name} is ${fixed(a.value)} against ${fixed(b.value)}`);
  }
  const [delivered, expected] = [run, other].map(({ delivery, transactions, messages }) => {
    // At its most uncertain, a transaction reaches all nodes or none.
    const [value, floods] = [delivery ?? 0, messages?.transactions ?? transactions];
    return { value, ...wilson(value * floods, floods) };
  });
  if (run.delivery !== null && other.delivery !== null && differ(delivered, expected, DELIVERY_TOLERANCE)) {
    found.push(`delivery is ${percent(run.delivery, 2)} against ${percent(other.delivery, 2)}`);
  }
  // On sockets even a policy with no delay takes time.
  const hopsMs = 20 * (run.fidelity.measured?.hopMs ?? 0);
  for (const [key, share] of [
    ['reach50Ms', 50],
    ['reach90Ms', 90],
  ] as const) {
    const [a, b] = [run[key], other[key]];
    if (!a || !b || !differ({ ...a, value: a.mean }, { ...b, value: b.mean }, hopsMs + TIME_TOLERANCE * b.mean))
      continue;
    found.push(`the time to reach ${share} % of nodes is ${seconds(a.mean)} against ${seconds(b.mean)}`);
  }
  return found;
}
