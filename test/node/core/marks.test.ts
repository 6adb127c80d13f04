import { expect, it } from 'vitest';
import { Marks } from '../../../node/core/marks.js';
import { randomStream } from '../../../node/random.js';
import { times } from '../harness.js';

it('keeps the marks of transactions apart in a shared slab, as peers come and for a node larger than a slab', () => {
  const random = randomStream(1);
  const all = [0, 1, 5000, ...times(200, () => random.integer(30))].map((slots) => ({
    marks: new Marks(slots),
    model: times(slots, () => 0),
  }));
  for (let step = 0; step < 20_000; step++) {
    const { marks, model } = random.pick(all);
    const slot = random.integer(model.length + 1);
    const bits = 1 << random.integer(7);
    if (slot === model.length || random.chance(0.2)) {
      marks.setMarks(slot, bits);
      model[slot] = bits;
    } else {
      marks.mark(slot, bits);
      model[slot] |= bits;
    }
  }
  for (const { marks, model } of all) expect(model.map((_, slot) => marks.marksOf(slot))).toEqual(model);
});
