// Puts a run's experiment and summary in the terms of the page.

import { policySummaries } from '../../node/policies/index.js';
import { adversaryOf } from '../../supernode/profile.js';
import { type Experiment, SYBIL, thetaOf } from '../experiment/experiment.js';
import { policyLabel } from '../experiment/labels.js';
import type { PolicyDescription, Setup } from '../experiment/setup.js';
import { runtimeOf } from '../runtimes/index.js';
import type { Scenario } from '../scenario/keys.js';
import type { RunScores } from '../scoring/run-scores.js';
import type { EstimatorScore } from '../scoring/summary.js';
import { counted } from '../support/wording.js';
import { type Choices, type ScoreRow, type Selection, titleOf } from './protocol.js';

const THEORY_KINDS = { exact: 'theory', limit: 'limit', 'lower-bound': 'lower bound', 'upper-bound': 'upper bound' };

export function factsOf(scenario: Scenario, { setup, population }: Experiment, processes?: number): string[] {
  const { latency, churn, swallow, clients, unreachable, adoption } = scenario;
  const { until } = setup;
  const { supernode, knownLinks, knowsStart } = adversaryOf(setup);
  const sybils = population?.roles.filter((role) => role === SYBIL).length ?? 0;
  const allHeard =
    until.kind === 'reports' && population && until.count >= population.labels.length - (supernode ? 0 : sybils);
  const facts = [
    population ? counted(population.labels.length, 'node') : `an infinite tree of degree ${setup.infiniteDegree}`,
    unreachable && `${unreachable} of them unreachable`,
    sybils && `${sybils} of them added by the adversary`,
    population && counted(population.dialers.length, 'link'),
    [processes, runtimeOf(scenario).place].filter(Boolean).join(' '),
    setup.policies.length > 1 && `adoption ${adoption}, the rest ${policyLabel(setup.policies[1])}`,
    setup.latency && `latency ${latency}`,
    churn && `churn ${churn}`,
    swallow && `${swallow} of them swallow`,
    clients && counted(clients, 'client'),
    supernode && supernode.servers < 1 && `${supernode.servers} of the servers overheard`,
    knownLinks < 1 && `${knownLinks} of the links known`,
    !knowsStart && 'start times unknown',
    scenario.until !== 'end' && !allHeard && `until ${scenario.until}`,
  ];
  return facts.filter((fact) => typeof fact === 'string');
}

export function selectionOf(setup: Setup, estimator: string): Selection {
  const { spec, spies } = adversaryOf(setup);
  return {
    policy: policyLabel(setup.policies[0]),
    beside: '',
    adversary: spec,
    theta: thetaOf(setup),
    spyShare: spies?.p ?? 0,
    estimator,
  };
}

export function summaryOf({ name, file, daemon }: PolicyDescription): string {
  if (daemon) return `A real daemon: ${daemon.version}`;
  if (file) return 'A policy from a file.';
  return [...policySummaries].find(([policy]) => policy.name === name)?.[1] ?? '';
}

/** For a run whose network the page cannot change. */
export function fixedChoices({ policies: [policy] }: Setup, estimators: readonly string[]): Choices {
  const policies = [{ name: policyLabel(policy), summary: summaryOf(policy) }];
  return { policies, adversaries: [], thetas: [], spyShares: [], estimators };
}

export function rowOf(
  setup: Setup,
  selection: Selection,
  summary: ReturnType<RunScores['soFar']>,
  distorted: boolean,
  clicked = 0,
): ScoreRow {
  const { detection, low, high, theory } = summary.estimators[selection.estimator];
  return {
    title: titleOf(selection.policy, adversaryOf(setup)),
    selection,
    transactions: summary.transactions,
    clicked,
    rate: detection === null || low === null || high === null ? undefined : { detection, low, high },
    blindGuess: summary.blindGuess || undefined,
    theory: mostTelling(theory),
    distorted,
  };
}

function mostTelling(lines: EstimatorScore['theory']): ScoreRow['theory'] {
  for (const { kind, label, value } of lines) {
    if (kind !== 'printed') return { kind: THEORY_KINDS[kind], label, value };
  }
  return undefined;
}
