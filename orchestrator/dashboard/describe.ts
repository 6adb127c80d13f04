// Puts a run's design and summary in the terms of the page.
import { counted } from '../../topologies/wording.js';
import { type Design, thetaOf } from '../experiment/experiment.js';
import type { Setup } from '../experiment/setup.js';
import type { Scenario } from '../scenario/scenario.js';
import { policyLabel } from '../scoring/labels.js';
import type { EstimatorScore, RunSummary } from '../scoring/summary.js';
import type { ScoreRow, Setting } from './protocol.js';

const RUNTIMES = { processes: 'real processes', virtual: 'virtual time', compose: 'containers', swarm: 'a swarm' };
const THEORY_KINDS = { exact: 'theory', limit: 'limit', 'lower-bound': 'lower bound', 'upper-bound': 'upper bound' };

export function factsOf(scenario: Scenario, { setup, population }: Design, processes?: number): string[] {
  const { latency, churn, swallow, clients, adoption } = scenario;
  const { adversary, until } = setup;
  const allHeard = until.kind === 'reports' && population !== undefined && until.count >= population.labels.length;
  const facts = [
    population ? counted(population.labels.length, 'node') : `an infinite tree of degree ${setup.infiniteDegree}`,
    population && counted(population.dialers.length, 'link'),
    scenario.runtime === 'processes' && processes ? `${processes} processes` : RUNTIMES[scenario.runtime],
    setup.policies.length > 1 && `adoption ${adoption}, the rest ${policyLabel(setup.policies[1])}`,
    setup.latency && `latency ${latency}`,
    churn && `churn ${churn}`,
    swallow && `${swallow} of them swallow`,
    clients && counted(clients, 'client'),
    adversary.kind === 'eavesdropper' && adversary.servers < 1 && `${adversary.servers} of the servers overheard`,
    adversary.kind !== 'snapshot' && adversary.knownLinks < 1 && `${adversary.knownLinks} of the links known`,
    adversary.kind !== 'snapshot' && !adversary.startKnown && 'start times unknown',
    scenario.until !== 'end' && !allHeard && `until ${scenario.until}`,
  ];
  return facts.filter((fact) => typeof fact === 'string');
}

export function settingOf(setup: Setup, estimator: string): Setting {
  const { adversary, policies } = setup;
  return {
    policy: policyLabel(policies[0]),
    adversary: adversary.kind,
    theta: thetaOf(setup),
    spyShare: adversary.kind === 'spies' ? adversary.p : 0,
    estimator,
  };
}

export function rowOf(setting: Setting, summary: RunSummary, distorted: boolean, clicked = 0): ScoreRow {
  const { detection, low, high, theory } = summary.estimators[setting.estimator];
  return {
    setting,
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
