import type { Random } from '../../node/random/random.js';

/** After this many cycles of staying and being away, nothing is left of a node's earlier state. */
const CYCLES_TO_FORGET = 10;

/** Nodes that leave and return, each after exponential times. It starts in its steady state. */
export class Churn {
  readonly away: Uint8Array;
  /** When `step` is next due. */
  nextMs = 0;
  readonly #random: Random;
  readonly #awayShare: number;
  readonly #meanGapMs: number;
  readonly #memoryMs: number;

  constructor(nodes: number, { upMs, downMs }: { upMs: number; downMs: number }, random: Random) {
    this.#random = random;
    this.#memoryMs = CYCLES_TO_FORGET * (upMs + downMs);
    this.#awayShare = downMs / (upMs + downMs);
    // Redrawing a random node's state at this pace gives each node the wanted rates of leaving and returning.
    this.#meanGapMs = 1 / (nodes * (1 / upMs + 1 / downMs));
    this.away = Uint8Array.from({ length: nodes }, () => Number(random.chance(this.#awayShare)));
    this.nextMs = random.exponential(this.#meanGapMs);
  }

  /** Returns the node that left or returned, if one did. */
  step(): number | undefined {
    const node = this.#random.integer(this.away.length);
    const before = this.away[node];
    this.away[node] = Number(this.#random.chance(this.#awayShare));
    this.nextMs += this.#random.exponential(this.#meanGapMs);
    return this.away[node] === before ? undefined : node;
  }

  /** Leaves out the changes that would leave no trace by this time. */
  skipToward(timeMs: number): void {
    this.nextMs = Math.max(this.nextMs, timeMs - this.#memoryMs);
  }

  /** A node comes online to send. Returns whether it was away. */
  bringBack(node: number): boolean {
    const wasAway = this.away[node] === 1;
    this.away[node] = 0;
    return wasAway;
  }
}
