// Estimators round times to a policy's step. A file that declares one and does not keep to it would blind them.

import type { RunnableExperiment } from '../experiment/experiment.js';
import { policyPlace } from '../experiment/labels.js';
import type { Hop } from '../experiment/trial.js';
import { virtualTrials } from '../runtimes/virtual/trials.js';
import { prepare } from '../scenario/prepare.js';
import { parseScenario } from '../scenario/scenario.js';
import { exitCodeOf } from '../support/errors.js';
import { type Reporter, SILENT } from '../support/reporter.js';

/** With no latency, so that nothing but the policy can put a report off its step. */
const PILOT = { runtime: 'virtual', topology: 'regular:n=12,d=4', transactions: 30 };
const TOLERANCE_MS = 0.001;

/** The experiment, without its step if a policy file announces between steps, or makes several hops in one. */
export async function withCheckedStep(experiment: RunnableExperiment, reporter: Reporter): Promise<RunnableExperiment> {
  const { setup, programs } = experiment;
  const { timing } = setup;
  const { stepMs } = timing;
  if (stepMs === undefined) return experiment;
  for (const [place, policy] of setup.policies.entries()) {
    if (!policy.file) continue;
    const plain = await prepare(parseScenario(PILOT), SILENT);
    const pilot = { ...plain, setup: { ...plain.setup, policies: [policy], timing }, programs: [programs[place]] };
    if (await keepsTo(stepMs, pilot)) continue;
    reporter.notice(
      `${policyPlace(pilot.setup)} declares a step of ${stepMs} ms, but announces between steps, or passes a ` +
        'transaction on at once, so times are not rounded. Take stepMs out of its timing.',
    );
    return { ...experiment, setup: { ...setup, timing: { ...timing, stepMs: undefined } } };
  }
  return experiment;
}

/** A node passed the transaction on in the instant in which it first had it, as on a stem. */
function hasInstantHop(spread: readonly Hop[]): boolean {
  return spread.some(({ from, timeMs }) => spread.find(({ node }) => node === from)?.timeMs === timeMs);
}

async function keepsTo(stepMs: number, pilot: RunnableExperiment): Promise<boolean> {
  const isOff = (timeMs: number): boolean => Math.abs(timeMs - Math.round(timeMs / stepMs) * stepMs) > TOLERANCE_MS;
  try {
    for await (const { sighting, spread = [] } of virtualTrials(pilot, { threads: 1 }, SILENT)) {
      if (sighting.timesMs.some(isOff) || hasInstantHop(spread)) return false;
    }
  } catch (error) {
    // The run itself reports a policy that fails.
    if (exitCodeOf(error) === undefined) throw error;
  }
  return true;
}
