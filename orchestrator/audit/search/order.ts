// The order in which findings are told. A reader, and a comparison's "Why", take the first for the cause.
import { areAkin, partsOf } from '../../../supernode/signs/measures.js';
import { needsBuild } from '../peers/grammar.js';
import { type Contrast, kindOf } from '../signs/effects.js';
import type { Shown } from './causes.js';

/** Those of one kind stand together, in the order found. Of akin signs, the plainest and then the largest is first. */
export function inReadingOrder<T extends Shown>(findings: readonly T[], contrasts: readonly Contrast[]): T[] {
  const kinds = contrasts.map(kindOf);
  const kindAt = ({ cell }: Shown): number => kinds.indexOf(kinds[cell.contrast]);
  const firstAkin = (finding: Shown): number =>
    findings.findIndex((other) => kindAt(other) === kindAt(finding) && areAkin(other.cell.sign, finding.cell.sign));
  const takesBuild = ({ trial: { setup } }: Shown): number => Number(needsBuild(setup.habit, setup.conditions));
  const obscurityOf = ({ cell }: Shown): number => partsOf(cell.sign).measure.obscurity;
  // In quarters, so that chance seldom decides.
  const sizeOf = ({ cell, trial }: Shown): number => Math.round(4 * trial.differenceAt(cell));
  return findings.toSorted(
    (a, b) =>
      kindAt(a) - kindAt(b) ||
      firstAkin(a) - firstAkin(b) ||
      takesBuild(a) - takesBuild(b) ||
      obscurityOf(a) - obscurityOf(b) ||
      sizeOf(b) - sizeOf(a),
  );
}
