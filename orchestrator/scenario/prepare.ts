import { adversaryOf } from '../../supernode/profile.js';
import { Draws } from '../experiment/draws.js';
import type { Population, ResolvedPolicy, RunnableExperiment } from '../experiment/experiment.js';
import { adversaryPrograms, SYBIL } from '../experiment/experiment.js';
import type { Setup } from '../experiment/setup.js';
import type { Reporter } from '../support/reporter.js';
import { counted } from '../support/wording.js';
import { loadTerms } from '../user-code/adversary-guards.js';
import { compileAdversaries, readAdversary } from './adversary.js';
import { refuseKeys } from './combinations.js';
import { readChurn, readLatency, readUntil } from './conditions.js';
import { type EstimatorChoice, needsAllTimestamps } from './estimators.js';
import { FileCache } from './file-cache.js';
import type { Scenario } from './keys.js';
import { DEFAULTS } from './keys.js';
import { paymentsOf } from './payments.js';
import { checkPlansOnInfiniteTree } from './plan.js';
import { mixedTiming, resolvePolicy } from './policy.js';
import { checkWithoutGraph, noticeFullQueues, prepareReconciliation } from './policy-needs.js';
import { populate } from './population.js';
import { loadTopology, readTopologySpec } from './topology.js';

/** Whole spreads are kept for replay: this many at most, and fewer where they would hold over so many hops. */
const MAX_SPREADS = 200;
const MAX_SPREAD_HOPS = 200_000;

/** Reads a scenario's specs and files, and makes its seeded choices. Its estimators' files must be loaded already. */
export async function prepare(
  scenario: Scenario,
  reporter: Reporter,
  estimators: readonly EstimatorChoice[] = scenario.estimator,
  cache = new FileCache(),
): Promise<RunnableExperiment> {
  const files = await compileAdversaries([scenario.adversary], cache);
  const adversary = readAdversary(scenario, files);
  const means = adversaryOf({ adversary });
  const adversaryFiles = Object.fromEntries([...files.values()].map(({ sha256, compiled }) => [sha256, compiled]));
  const terms = loadTerms(adversaryPrograms({ adversary }, adversaryFiles));
  const latency = readLatency(scenario.latency);
  const specs = [scenario.policy, ...(scenario.adoption === undefined ? [] : [scenario.others ?? DEFAULTS.policy])];
  let policies = await Promise.all(specs.map((spec) => resolvePolicy(spec, cache)));
  for (const notice of policies.flatMap(({ notices = [] }) => notices)) reporter.notice(notice);

  const topology = readTopologySpec(scenario.topology);
  let population: Population | undefined;
  if (topology.kind !== 'infinite') {
    population = populate(await loadTopology(scenario, reporter, cache), scenario, means, terms, latency, reporter);
    // A policy that no node runs must not shape the timing, or keep an estimator from knowing the other.
    if (new Set(population.policies).size === 1) {
      if (population.policies[0] > 0)
        refuseKeys(scenario, ['onlyAdopters'], 'no node runs --policy', 'raise --adoption');
      policies = [policies[population.policies[0]]];
      population.policies.fill(0);
    }
    noticeMissingOutbound(population, policies, scenario, reporter);
  } else {
    checkWithoutGraph(policies[0].description);
    checkPlansOnInfiniteTree(terms);
  }

  const until = readUntil(scenario.until);
  // Relay on an infinite tree never ends, so there it stops at the snapshot.
  const stopMs = !population && until.kind === 'end' ? means.snapshotAtMs : undefined;
  const setup: Setup = {
    seed: scenario.seed,
    drawSeed: String(scenario.seed),
    relaySeed: String(scenario.relaySeed ?? scenario.seed),
    transactions: scenario.transactions,
    sources: scenario.sources,
    onlyAdopters: scenario.onlyAdopters,
    wallet: scenario.wallet,
    rate: scenario.rate,
    infiniteDegree: topology.kind === 'infinite' ? topology.degree : undefined,
    policies: policies.map(({ description }) => description),
    timing: mixedTiming(policies.map(({ timing }) => timing)),
    adversary,
    allTimestamps: means.supernode !== undefined && (scenario.allTimestamps || needsAllTimestamps(estimators)),
    maxConnections: means.shortLinks > 0 ? scenario.maxConnections : undefined,
    until: stopMs === undefined ? until : { kind: 'time', ms: stopMs },
    latency,
    churn: readChurn(scenario.churn),
    spreads: population ? Math.min(MAX_SPREADS, Math.ceil(MAX_SPREAD_HOPS / population.roles.length)) : 0,
  };
  setup.payments = paymentsOf(scenario, setup, population?.roles.length ?? 1);
  const daemons = policies.some(({ daemon }) => daemon) ? policies.map(({ daemon }) => daemon) : undefined;
  const experiment = { setup, population, programs: policies.map(({ program }) => program), adversaryFiles, daemons };
  noticeFullQueues(setup, reporter);
  prepareReconciliation(experiment, scenario.maxConnections, reporter);
  noticeUnevenTurns(new Draws(experiment).senders.length, setup, reporter);
  return experiment;
}

function noticeMissingOutbound(
  { dialers, policies, roles }: Population,
  resolved: readonly ResolvedPolicy[],
  { orient }: Scenario,
  reporter: Reporter,
): void {
  const dialling = new Set(dialers);
  for (const [index, { needsOutbound, description }] of resolved.entries()) {
    const without = policies.filter(
      (policy, node) => policy === index && !dialling.has(node) && roles[node] !== SYBIL,
    ).length;
    if (!needsOutbound || without === 0) continue;
    const fix = orient === 'balanced' ? 'The graph has too few links for all to dial.' : 'Try --orient balanced.';
    reporter.notice(
      `${description.name} relies on outbound links, but meets ${counted(without, 'node')} with none. ${fix}`,
    );
  }
}

function noticeUnevenTurns(honest: number, { sources, transactions, wallet }: Setup, reporter: Reporter): void {
  if (sources !== 'each' || transactions >= honest * wallet) return;
  reporter.notice(`--sources each needs --transactions ${honest * wallet} to give every honest node a turn.`);
}
