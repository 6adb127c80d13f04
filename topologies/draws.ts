/** A seeded draw, uniform on [0, 1). */
export type Uniform = () => number;

export function drawBelow(count: number, uniform: Uniform): number {
  return Math.floor(uniform() * count);
}

/** The numbers below `count`, in random order. */
export function drawOrder(count: number, uniform: Uniform): Int32Array {
  const order = new Int32Array(count);
  for (let next = 0; next < count; next++) {
    const place = drawBelow(next + 1, uniform);
    order[next] = order[place];
    order[place] = next;
  }
  return order;
}
