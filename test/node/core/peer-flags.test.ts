import { expect, it } from 'vitest';
import { PeerFlags } from '../../../node/core/tx-entry.js';
import { randomStream } from '../../../node/random/random.js';
import { times } from '../harness.js';

it('keeps the flags of transactions apart in a shared slab, as peers come and for a node larger than a slab', () => {
  const random = randomStream(1);
  const all = [0, 1, 5000, ...times(200, () => random.integer(30))].map((slots) => ({
    flags: new PeerFlags(slots),
    model: times(slots, () => 0),
  }));
  for (let step = 0; step < 20_000; step++) {
    const { flags, model } = random.pick(all);
    const slot = random.integer(model.length + 1);
    const bits = 1 << random.integer(7);
    if (slot === model.length || random.chance(0.2)) {
      flags.setFlags(slot, bits);
      model[slot] = bits;
    } else {
      flags.addFlags(slot, bits);
      model[slot] |= bits;
    }
  }
  for (const { flags, model } of all) expect(model.map((_, slot) => flags.flagsOf(slot))).toEqual(model);
});
