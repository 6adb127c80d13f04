import type { Reporter } from '../reporter.js';
import { type RunSummary, runSummarySchema } from '../scoring/summary.js';
import { defaultThreads } from '../threads/pool.js';
import { discrepancies } from './agreement.js';
import { measure } from './measure.js';
import { type Arm, nameOf, type Request, sharedRate, varied } from './plan.js';
import type { Comparison, Confirmation } from './result.js';

/** A whole flood on sockets costs by the link, so larger graphs get fewer. */
const FLOODS = { linkBudget: 640_000, least: 100, most: 1000 };
/** A run gives each server its own process up to here. A confirmation needs only the sockets, and packs them. */
const SMALL_GRAPH = 256;

/** The arm as `--confirm` runs it, but for the rate. */
export function onSockets(arm: Arm, { sockets, untilGiven }: Request, transactions: number | undefined): Arm {
  if (arm.scenario.runtime !== 'virtual') return arm;
  const { labels = [], dialers = [] } = arm.experiment.population ?? {};
  const affordable = Math.max(FLOODS.least, Math.min(FLOODS.most, Math.round(FLOODS.linkBudget / dialers.length)));
  const packed = labels.length <= SMALL_GRAPH ? Math.min(labels.length, Math.max(2, defaultThreads())) : undefined;
  return varied(arm, {
    runtime: 'processes',
    ...(!untilGiven && { until: 'end' }),
    transactions: transactions ?? Math.min(arm.scenario.transactions, Math.max(affordable, arm.scenario.wallet)),
    hosts: sockets.hosts ?? packed,
    speed: sockets.speed,
  });
}

/** Runs each policy and the baseline at the θ that decided, on sockets and in virtual time at the same rate. */
export async function* confirmations(
  { comparison: directory, verdicts, results }: Comparison,
  arms: readonly Arm[],
  socketArmOf: (arm: Arm) => Arm,
  reporter: Reporter,
): AsyncGenerator<Confirmation> {
  const decisive = arms.filter(({ baseline, label, theta }) =>
    verdicts.some((verdict) => verdict.theta === theta && (baseline || verdict.policy === label)),
  );
  const rate = await sharedRate(decisive.map(socketArmOf), reporter);
  for (const arm of decisive) {
    const swept = results[arms.indexOf(arm)];
    const real = varied(socketArmOf(arm), { rate });
    const sockets =
      swept.runtime === 'virtual'
        ? (await measure(real, directory, reporter, 'on sockets')).summary
        : runSummarySchema.parse(swept);
    const twin = varied(real, { runtime: 'virtual', hosts: undefined, speed: undefined });
    const { summary: virtual } = await measure(twin, directory, reporter, 'at the same rate');
    const warnings = warningsOn(nameOf(arm), sockets, virtual, swept);
    yield { policy: arm.label, theta: arm.theta, sockets, virtual, agrees: warnings.length === 0, warnings };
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
