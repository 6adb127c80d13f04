// What an audit with no finding rules out.

import { NAMING, partsOf } from '../../../supernode/signs/measures.js';
import { placeOf, Sum } from '../signs/effects.js';
import { namesIn } from './groups.js';
import type { Screen } from './screen.js';

/** One-sided, at 95 %. The largest of several such bounds holds for them all at once, with no correction. */
const Z = 1.645;

/** Per group of one trait, the largest difference that is still possible in the signs that name a transaction. */
export function boundsOf({ pools }: Screen, contrasts: readonly number[]): Map<string, number> {
  const largest = new Map<string, { score: number; weight: number }>();
  for (const [sign, ofSign] of pools) {
    for (const [group, { effects }] of partsOf(sign).name in NAMING ? ofSign.byGroup : []) {
      if (namesIn(group).length > 1) continue;
      const most = largest.get(group) ?? { score: 0, weight: 0 };
      for (const contrast of contrasts) {
        for (let at = placeOf(contrast, 0, ofSign.cuts); at < placeOf(contrast + 1, 0, ofSign.cuts); at += Sum.Count) {
          const error = Math.sqrt(ofSign.dispersionAt(at) * effects[at + Sum.Variance] + 1);
          most.score = Math.max(most.score, Math.abs(effects[at + Sum.Score]) + Z * error);
          most.weight = Math.max(most.weight, effects[at + Sum.Weight]);
        }
      }
      largest.set(group, most);
    }
  }
  // A sign that applies to few of the transactions can differ only for those few, so all count against the most weight.
  return new Map(Array.from(largest, ([group, { score, weight }]) => [group, Math.min(1, score / weight)]));
}
