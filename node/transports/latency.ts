import type { Random } from '../random/random.js';

/** The one-way delay of a link. */
export type Latency =
  | { readonly kind: 'fixed'; readonly ms: number }
  | { readonly kind: 'uniform'; readonly minMs: number; readonly maxMs: number }
  | { readonly kind: 'regional'; readonly year: 2015 | 2019 };

export const REGIONS = ['north-america', 'europe', 'south-america', 'asia-pacific', 'japan', 'australia'] as const;

/** The figures that the SimBlock simulator publishes: each region's share of nodes, and mean delays between regions. */
export const REGIONAL = {
  2015: {
    shares: [0.3869, 0.5159, 0.0113, 0.0574, 0.0119, 0.0166],
    meanMs: [
      [36, 119, 255, 310, 154, 208],
      [119, 12, 221, 242, 266, 350],
      [255, 221, 137, 347, 256, 269],
      [310, 242, 347, 99, 172, 278],
      [154, 266, 256, 172, 9, 163],
      [208, 350, 269, 278, 163, 22],
    ],
  },
  2019: {
    shares: [0.3316, 0.4998, 0.009, 0.1177, 0.0224, 0.0195],
    meanMs: [
      [32, 124, 184, 198, 151, 189],
      [124, 11, 227, 237, 252, 294],
      [184, 227, 88, 325, 301, 322],
      [198, 237, 325, 85, 58, 198],
      [151, 252, 301, 58, 12, 126],
      [189, 294, 322, 198, 126, 16],
    ],
  },
} as const;

function drawDelayMs(latency: Latency, fromRegion: number, toRegion: number, random: Random): number {
  if (latency.kind === 'fixed') return latency.ms;
  if (latency.kind === 'uniform') return latency.minMs + random.uniform() * (latency.maxMs - latency.minMs);
  // A Pareto draw whose expectation is the table's mean.
  const meanMs = REGIONAL[latency.year].meanMs[fromRegion][toRegion];
  return (meanMs - 5) / (1 - random.uniform()) ** (5 / meanMs);
}

export function meanDelayMs(latency: Latency | undefined): number {
  if (!latency) return 0;
  if (latency.kind === 'fixed') return latency.ms;
  if (latency.kind === 'uniform') return (latency.minMs + latency.maxMs) / 2;
  const { shares, meanMs } = REGIONAL[latency.year];
  let sum = 0;
  for (const [from, row] of meanMs.entries()) {
    for (const [to, ms] of row.entries()) sum += shares[from] * shares[to] * ms;
  }
  return sum;
}

/** The delay on one direction of one link. No message overtakes another. */
export class DelayLine {
  readonly #latency: Latency;
  readonly #fromRegion: number;
  readonly #toRegion: number;
  #lastArrivalMs = 0;

  constructor(latency: Latency, fromRegion: number, toRegion: number) {
    this.#latency = latency;
    this.#fromRegion = fromRegion;
    this.#toRegion = toRegion;
  }

  arrivalMs(nowMs: number, random: Random): number {
    const delayMs = drawDelayMs(this.#latency, this.#fromRegion, this.#toRegion, random);
    this.#lastArrivalMs = Math.max(this.#lastArrivalMs, nowMs + delayMs);
    return this.#lastArrivalMs;
  }
}

/** One message's delay. */
export function linkDelayMs(
  latency: Latency,
  regions: ArrayLike<number> | undefined,
  from: number,
  to: number,
  random: Random,
): number {
  if (latency.kind === 'fixed') return latency.ms;
  return drawDelayMs(latency, regionOf(regions, from), regionOf(regions, to), random);
}

/** `regions` is per node. An end that is no node, such as the supernode's, sits where most servers do. */
function regionOf(regions: ArrayLike<number> | undefined, node: number): number {
  return node < 0 ? REGIONS.indexOf('europe') : (regions?.[node] ?? 0);
}

export function delayLineOf(
  latency: Latency,
  regions: ArrayLike<number> | undefined,
  from: number,
  to: number,
): DelayLine {
  return new DelayLine(latency, regionOf(regions, from), regionOf(regions, to));
}
