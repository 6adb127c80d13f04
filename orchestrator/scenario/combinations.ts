// A flag that would do nothing is refused: whoever gave it believes that the result reflects it.

import type { Profile } from '../../supernode/profile.js';
import type { Until } from '../experiment/setup.js';
import { InputError } from '../support/errors.js';
import { readChurn, readLatency, readUntil } from './conditions.js';
import type { Scenario } from './keys.js';
import { DEFAULTS, flagOf } from './keys.js';
import { paymentGapMs } from './payments.js';
import { readTopologySpec } from './topology.js';

export function checkCombination(scenario: Scenario, adversary: Profile): void {
  const until = readUntil(scenario.until);
  const infinite = readTopologySpec(scenario.topology).kind === 'infinite';
  readLatency(scenario.latency);
  readChurn(scenario.churn);

  if (!adversary.supernode) {
    const reason = `the ${adversary.spec.split(':')[0]} adversary opens no links of its own`;
    refuseKeys(scenario, ['theta', 'maxConnections', 'allTimestamps'], reason, 'use --adversary eavesdropper');
  }
  if (scenario.adoption === undefined) {
    refuseKeys(
      scenario,
      ['others', 'onlyAdopters'],
      'every node runs --policy',
      'add --adoption, such as --adoption 0.5',
    );
  }
  if (adversary.snapshotAtMs !== undefined) checkSnapshot(adversary.snapshotAtMs, until);
  if (infinite) checkInfiniteTree(scenario, adversary, until);
  checkSenders(scenario);
}

function checkSenders(scenario: Scenario): void {
  const { wallet, transactions, sources, unreachable, clients } = scenario;
  if (wallet > transactions)
    throw new InputError(`--wallet ${wallet} needs at least that many transactions. Raise --transactions.`);
  if (wallet === 1)
    refuseKeys(scenario, ['paymentGap', 'redial'], 'each sender pays once', 'add --wallet, such as --wallet 20');
  if (paymentGapMs(scenario) === 0)
    refuseKeys(scenario, ['redial'], 'there is no time between payments', 'raise --payment-gap');
  if ((sources === 'unreachable' || sources === 'clients') && !scenario[sources])
    throw new InputError(`--sources ${sources} needs such nodes. Add some, as in --${sources} 1000.`);
  if (unreachable === undefined && clients === undefined) {
    const fix = 'add --unreachable or --clients. Servers dial as the topology says, as in bitcoin:outbound=12';
    refuseKeys(scenario, ['outbound'], 'there is no unreachable node and no client', fix);
  }
}

/** Refuses the first of `keys` that is not at its default. */
export function refuseKeys(scenario: Scenario, keys: readonly (keyof Scenario)[], reason: string, fix: string): void {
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

function checkInfiniteTree(scenario: Scenario, adversary: Profile, until: Until): void {
  const finite = withDepth(scenario);
  if (until.kind === 'end' && adversary.snapshotAtMs === undefined) {
    throw new InputError(`Relay on an infinite tree never ends. Add --until reports:K or time:T, or ${finite}.`);
  }
  refuseKeys(
    scenario,
    [
      'rate',
      'clients',
      'unreachable',
      'churn',
      'swallow',
      'adoption',
      'maxConnections',
      'orient',
      'reconcileLinks',
      'sources',
      'wallet',
    ],
    'an infinite tree is grown anew for each transaction, from nodes that are all alike',
    finite,
  );
  const perNode = [
    readLatency(scenario.latency)?.kind === 'regional' && 'Regional latency',
    (adversary.acts || adversary.spies?.fixed) && `The adversary ${adversary.spec}`,
    (adversary.supernode?.servers ?? 1) < 1 && 'servers=',
    adversary.knownLinks < 1 && 'links=',
  ].find(Boolean);
  if (perNode) throw new InputError(`${perNode} needs a finite graph. Leave it out, or ${finite}.`);
  if (!adversary.spies?.p && !adversary.supernode?.theta && until.kind === 'reports') {
    throw new InputError(
      'This adversary gets no report, so relay would never stop. Raise θ or p, or use --until time:T.',
    );
  }
}

/** The fix for whatever an infinite tree does not allow. */
export function withDepth({ topology }: Scenario): string {
  return `give the tree a depth, as in ${topology.replace(/^tree:?$/, 'tree:d=4')},depth=5`;
}
