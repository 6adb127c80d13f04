// How soon a node gives itself away. Every node counts, so this is far sharper than detection.

import { VIA_PROBE } from '../../../supernode/observation.js';
import { adversaryOf } from '../../../supernode/profile.js';
import { dependenceOf, type Experiment } from '../../experiment/experiment.js';
import type { Trial } from '../../experiment/trial.js';
import { isNewLink, type WireRow } from '../../experiment/wire-log.js';
import type { Interval } from '../../stats/intervals.js';
import type { Measure } from '../../stats/mean.js';
import type { Proof } from '../result.js';
import { isProof, isToSupernode, SenderSplit, type Showing, showingsOf } from './showings.js';

const isServed = ({ via }: WireRow): boolean => via === VIA_PROBE;

/** Per way of asking, the messages that it brings beyond what the adversary hears by listening. */
export const WAYS = {
  listen: (): boolean => false,
  ask: (row: WireRow): boolean => isServed(row) && !isNewLink(row),
  'reconnect and ask': (row: WireRow): boolean => isServed(row) && isNewLink(row),
  'reconnect and listen': (row: WireRow): boolean => !isServed(row) && isNewLink(row),
};
export type Way = keyof typeof WAYS;

/** From the transaction's arrival at the node. `NaN` if the supernode never had proof. */
export function timeToProof({ rows, arrivalMs }: Showing, way: Way): number {
  const isHeard = (row: WireRow): boolean => !isServed(row) && !isNewLink(row);
  const first = rows.find((row) => isToSupernode(row) && isProof(row) && (isHeard(row) || WAYS[way](row)));
  return first ? Math.max(0, first.timeMs - arrivalMs) : Number.NaN;
}

export class ProofTimes {
  readonly #byWay = new Map<Way, SenderSplit>();

  constructor({ setup }: Experiment) {
    const { supernode, probes, shortLinks } = adversaryOf(setup);
    const ways: (Way | false)[] = [
      'listen',
      !!probes && 'ask',
      shortLinks > 0 && 'reconnect and ask',
      shortLinks > 0 && 'reconnect and listen',
    ];
    for (const way of supernode ? ways : []) if (way) this.#byWay.set(way, new SenderSplit(dependenceOf(setup)));
  }

  add(trial: Trial): void {
    // A flood that was stopped early holds only the quick nodes.
    if (this.#byWay.size === 0 || Number.isFinite(trial.sighting.untilMs)) return;
    for (const showing of showingsOf(trial)) {
      for (const [way, split] of this.#byWay) split.add(showing, timeToProof(showing, way));
    }
  }

  result(): Proof[] {
    const intervalOf = (each: Measure | null): Interval | undefined =>
      each?.low == null || each.high === null ? undefined : { low: each.low, high: each.high };
    return [...this.#byWay]
      .map(([way, { senders, relayers }]) => ({
        ...{ way, sendersMs: senders?.mean ?? null, relayersMs: relayers?.mean ?? null },
        ...{ senders: intervalOf(senders), relayers: intervalOf(relayers) },
      }))
      .filter(({ sendersMs, relayersMs }) => sendersMs !== null || relayersMs !== null);
  }
}
