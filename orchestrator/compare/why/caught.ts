// One transaction, or one wallet, whose sender the policy gave away.

import { SUPERNODE, VIA_PROBE, VIA_STEM } from '../../../supernode/observation.js';
import { adversaryOf } from '../../../supernode/profile.js';
import { leadersOf } from '../../../supernode/suspects.js';
import { isNewLink, rowsOf, type WireRow } from '../../experiment/wire-log.js';
import type { Scored } from '../../run/score.js';
import { seconds } from '../../support/numbers.js';
import { isProof } from '../measure/showings.js';
import type { Arm } from '../plan/arms.js';

/** An arm's transactions as its strongest estimator scored them. */
export interface Scoring {
  readonly estimator: number;
  readonly detection: number;
  readonly scored: readonly Scored[];
}

function rowText(row: WireRow, name: (node: number) => string): string {
  const { via, command, spy, size, place, timeMs, linkAgeMs } = row;
  const verbs: Record<number, string> = { [VIA_PROBE]: 'served it', [VIA_STEM]: 'passed it on a stem' };
  return [
    `After ${seconds(timeMs)}, ${name(row.node)} ${verbs[via] ?? (command === 'inv' ? 'announced it' : `sent ${command}`)}`,
    spy !== SUPERNODE && ` to the spy at ${name(spy)}`,
    isNewLink(row) && ` on a link that was ${seconds(linkAgeMs)} old`,
    size > 1 && `, as entry ${place + 1} of ${size}`,
    '.',
  ]
    .filter(Boolean)
    .join('');
}

/** A few lines on the first case that the policy loses and the baseline does not. Empty if there is none. */
export function caughtIn(arm: Arm, own: Scoring, baseline: Scoring, together: number): string[] {
  const { setup, population } = arm.experiment;
  const name = (node: number): string => `node ${population?.labels[node]}`;
  const creditOf = ({ scored, estimator }: Scoring, tx: number): number =>
    (together > 1 ? scored[tx].walletCredits : scored[tx].credits)[estimator];
  const tx = own.scored.findIndex((_, each) => creditOf(own, each) === 1 && creditOf(baseline, each) === 0);
  if (tx < 0) return [];
  const named = ({ scored, estimator }: Scoring, each: number): string => {
    const [leader] = leadersOf(scored[each].suspects[estimator]);
    return leader === undefined ? 'nobody' : name(leader);
  };
  const { sighting, truth } = own.scored[tx];
  const sender = name(truth?.source ?? 0);
  const estimator = `The estimator ${arm.scenario.estimator[own.estimator]}`;
  const { method } = adversaryOf(setup).words;
  if (together > 1) {
    const numbers = Array.from({ length: together }, (_, place) => tx - together + 1 + place);
    return [
      `Transactions ${numbers[0]} to ${tx} were sent by ${sender}. ${method}`,
      `For each alone, the top suspect was ${numbers.map((each) => named(own, each)).join(', ')}.`,
      `${estimator} joined them and named ${sender}. Under the baseline it named another node.`,
    ];
  }
  const proofs = (sighting.messages ? rowsOf(sighting.messages) : []).filter((row) => isProof(row) && row.node >= 0);
  const ofSender = proofs.filter(({ node }) => node === truth?.source);
  const shown = new Set([
    proofs[0],
    ofSender[0],
    ofSender.findLast(isNewLink),
    proofs.find(({ node }) => node !== truth?.source),
  ]);
  return [
    `Transaction ${tx} was sent by ${sender}. ${method}`,
    ...proofs.filter((row) => shown.has(row)).map((row) => rowText(row, name)),
    ...(ofSender.length === 0 ? [`The adversary never heard from ${sender}.`] : []),
    `${estimator} named ${sender}. Under the baseline the adversary named ${named(baseline, tx)}.`,
  ];
}
