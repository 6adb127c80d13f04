// A flag that would do nothing is refused: whoever gave it believes that the result reflects it.
import { InputError } from '../errors.js';
import type { Adversary, Until } from '../experiment/setup.js';
import { readAdversary, readChurn, readLatency, readUntil } from './conditions.js';
import { DEFAULTS, flagOf } from './keys.js';
import type { Scenario } from './scenario.js';
import { readTopologySpec } from './topology.js';

export function checkCombination(scenario: Scenario): void {
  const adversary = readAdversary(scenario.adversary, scenario.theta);
  const until = readUntil(scenario.until);
  const infinite = readTopologySpec(scenario.topology).kind === 'infinite';
  readLatency(scenario.latency);
  readChurn(scenario.churn);

  if (adversary.kind !== 'eavesdropper') {
    const reason = `the ${adversary.kind} adversary opens no links of its own`;
    refuse(scenario, ['theta', 'maxConnections', 'allTimestamps'], reason, 'use --adversary eavesdropper');
  }
  if (scenario.runtime === 'virtual') {
    refuse(scenario, ['hosts'], 'virtual time starts no process', 'use another --runtime');
    refuse(scenario, ['speed'], 'virtual time has no wall clock', 'use another --runtime');
  }
  if (scenario.runtime === 'virtual' || scenario.runtime === 'processes') {
    refuse(scenario, ['baseImage'], 'this runtime starts no container', 'use --runtime compose or swarm');
  }
  if (scenario.adoption === undefined) {
    refuse(scenario, ['others'], 'every node runs --policy', 'add --adoption, such as --adoption 0.5');
  }
  if (scenario.wallet > scenario.transactions) {
    throw new InputError(`--wallet ${scenario.wallet} needs at least that many transactions. Raise --transactions.`);
  }
  if (adversary.kind === 'snapshot') checkSnapshot(adversary.atMs, until);
  if (infinite) checkInfiniteTree(scenario, adversary, until);
}

function refuse(scenario: Scenario, keys: readonly (keyof Scenario)[], reason: string, fix: string): void {
  const defaults: Partial<Scenario> = DEFAULTS;
  const key = keys.find((candidate) => scenario[candidate] !== defaults[candidate]);
  if (key) throw new InputError(`${flagOf(key)} does not apply here: ${reason}. Leave it out, or ${fix}.`);
}

function checkSnapshot(atMs: number, until: Until): void {
  if (until.kind === 'reports') {
    throw new InputError(`The snapshot adversary gets no reports to count. Use --until time:${atMs}ms, or end.`);
  }
  if (until.kind === 'time' && until.ms < atMs) {
    throw new InputError(`--until stops relay at ${until.ms} ms, before the snapshot at ${atMs} ms. Raise --until.`);
  }
}

function checkInfiniteTree(scenario: Scenario, adversary: Adversary, until: Until): void {
  const finite = `give the tree a depth, as in ${scenario.topology.replace(/^tree:?$/, 'tree:d=4')},depth=5`;
  if (scenario.runtime !== 'virtual') {
    throw new InputError(`An infinite tree exists only in virtual time. Add --runtime virtual, or ${finite}.`);
  }
  if (until.kind === 'end' && adversary.kind !== 'snapshot') {
    throw new InputError(`Relay on an infinite tree never ends. Add --until reports:K or time:T, or ${finite}.`);
  }
  refuse(
    scenario,
    ['rate', 'clients', 'churn', 'swallow', 'adoption', 'maxConnections', 'orient', 'sources', 'wallet'],
    'an infinite tree is grown anew for each transaction, from nodes that are all alike',
    finite,
  );
  const perNode = [
    readLatency(scenario.latency)?.kind === 'regional' && 'Regional latency',
    adversary.kind === 'spies' && adversary.fixed && 'fixed=true',
    adversary.kind === 'eavesdropper' && adversary.servers < 1 && 'servers=',
    adversary.kind !== 'snapshot' && adversary.knownLinks < 1 && 'links=',
  ].find(Boolean);
  if (perNode) throw new InputError(`${perNode} needs a finite graph. Leave it out, or ${finite}.`);
  const deaf = adversary.kind === 'spies' ? adversary.p === 0 : adversary.kind === 'eavesdropper' && !adversary.theta;
  if (deaf && until.kind === 'reports') {
    throw new InputError(
      'This adversary gets no report, so relay would never stop. Raise θ or p, or use --until time:T.',
    );
  }
}
