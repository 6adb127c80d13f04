// Many cells show one difference. This picks the one that a sentence should be about.

import { EVER, partsOf, type Sign } from '../../../supernode/signs/measures.js';
import { type Contrast, isOneSided, kindOf } from '../signs/effects.js';
import type { Cell } from './screen.js';
import type { Trial } from './trial.js';

/** What each thing that makes a cell plainer or more obscure is worth, as a factor on its difference. */
const WORTH = { obscurity: 0.78, atOnceOrEver: 1.15, refusal: 0.8, gap: 0.8 };

/** Among these signs, the clearest cell that is of the same kind as `like`, and at least so strong. */
export function clearestIn(
  trial: Trial,
  signs: readonly Sign[],
  contrasts: readonly Contrast[],
  like: Cell,
  leastStrength: number,
): Cell | undefined {
  let best: { cell: Cell; clarity: number } | undefined;
  for (const sign of signs) {
    const { command, measure } = partsOf(sign);
    for (const [contrast, name] of contrasts.entries()) {
      if (kindOf(name) !== kindOf(contrasts[like.contrast])) continue;
      for (const [cut, value] of trial.cutsOf(sign).entries()) {
        const direction = isOneSided(name) ? 1 : Math.sign(trial.strengthAt({ sign, contrast, cut, direction: 1 }));
        const cell = { sign, contrast, cut, direction };
        const worth =
          WORTH.obscurity ** measure.obscurity *
          (measure.cuts === 'times' && (value === 0 || value === EVER) ? WORTH.atOnceOrEver : 1) *
          (command === 'notfound' ? WORTH.refusal : 1) *
          (name === 'gap' ? WORTH.gap : 1);
        const strength = trial.strengthAt(cell);
        const clarity = worth * Math.cbrt(strength) * Math.min(1, trial.differenceAt(cell));
        if (strength >= leastStrength && clarity > (best?.clarity ?? 0)) best = { cell, clarity };
      }
    }
  }
  return best?.cell;
}
