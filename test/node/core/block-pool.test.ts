import { expect, it } from 'vitest';
import { BlockPool } from '../../../node/core/block-pool.js';
import { randomStream } from '../../../node/random/random.js';
import { times } from '../harness.js';

it('keeps blocks apart and hands out only zeros, as they are freed, reused and lengthened', () => {
  const random = randomStream(1);
  const pool = new BlockPool();
  const fresh = (bytes) => ({ at: pool.allocate(bytes), model: times(bytes, () => 0) });
  const blocks = [0, 1, 16, 17, 5000, ...times(100, () => random.integer(70))].map(fresh);
  for (let step = 0; step < 20_000; step++) {
    const place = random.integer(blocks.length);
    const block = blocks[place];
    const { length } = block.model;
    if (random.chance(0.05)) {
      pool.free(block.at, length);
      blocks[place] = fresh(random.integer(70));
    } else if (length === 0 || random.chance(0.2)) {
      block.at = pool.grow(block.at, length, block.model.push(0, 0, 0));
    } else {
      const byte = random.integer(length);
      pool.bytes[block.at + byte] = block.model[byte] = 1 + random.integer(255);
    }
  }
  for (const { at, model } of blocks) expect([...pool.bytes.subarray(at, at + model.length)]).toEqual(model);
});

it('stops growing once blocks are given back as fast as they are taken', () => {
  const pool = new BlockPool();
  const { length } = pool.bytes;
  for (let round = 0; round < 1000; round++) pool.free(pool.allocate(100), 100);
  expect(pool.bytes).toHaveLength(length);
});
