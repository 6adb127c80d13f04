/** Two clocks are assumed to drift apart by no more than 50 µs a second. */
const DRIFT = 50e-6;

/** One request and its answer. `sentMs` and `backMs` are on the orchestrator's clock, the others on the role's. */
export interface Exchange {
  readonly sentMs: number;
  readonly cameMs: number;
  readonly leftMs: number;
  readonly backMs: number;
}

/** The range that must hold a clock's offset, since no message arrives before it was sent. */
class Range {
  lowMs = Number.NEGATIVE_INFINITY;
  highMs = Number.POSITIVE_INFINITY;
  atMs = 0;

  overlaps({ lowMs, highMs }: Pick<Range, 'lowMs' | 'highMs'>): boolean {
    return lowMs <= this.highMs && this.lowMs <= highMs;
  }

  narrow(other: Pick<Range, 'lowMs' | 'highMs' | 'atMs'>): void {
    const driftMs = DRIFT * Math.max(0, other.atMs - this.atMs);
    this.lowMs -= driftMs;
    this.highMs += driftMs;
    // A clock that jumped starts afresh.
    const agrees = this.overlaps(other);
    this.lowMs = agrees ? Math.max(this.lowMs, other.lowMs) : other.lowMs;
    this.highMs = agrees ? Math.min(this.highMs, other.highMs) : other.highMs;
    this.atMs = Math.max(this.atMs, other.atMs);
  }
}

const OWN_CLOCK = { lowMs: 0, highMs: 0 };

/** What to add to each role's clock to get the orchestrator's. Every answer of a role sharpens it. */
export class Clocks {
  readonly #ranges: Range[];

  constructor(roles: number) {
    this.#ranges = Array.from({ length: roles }, () => new Range());
  }

  get machines(): number {
    return new Set(this.#ranges).size;
  }

  /** The most by which two roles' corrected clocks can differ. */
  get uncertaintyMs(): number {
    const [widest, next] = [...new Set(this.#ranges)]
      .map((range) => (range.overlaps(OWN_CLOCK) ? 0 : (range.highMs - range.lowMs) / 2))
      .sort((a, b) => b - a);
    return next === undefined ? 0 : widest + next;
  }

  observe(role: number, { sentMs, cameMs, leftMs, backMs }: Exchange): void {
    this.#ranges[role].narrow({ lowMs: sentMs - cameMs, highMs: backMs - leftMs, atMs: backMs });
  }

  /** Machines' monotonic clocks differ by their uptimes, so roles whose ranges overlap share one, and one offset. */
  groupByMachine(): void {
    const machines: Range[] = [];
    for (const [role, range] of this.#ranges.entries()) {
      const local = range.overlaps(OWN_CLOCK);
      const machine = machines.find((known) => known.overlaps(range) && known.overlaps(OWN_CLOCK) === local);
      if (machine) machine.narrow(range);
      else machines.push(range);
      this.#ranges[role] = machine ?? range;
    }
  }

  offsetMs(role: number): number {
    const range = this.#ranges[role];
    return range.overlaps(OWN_CLOCK) ? 0 : (range.lowMs + range.highMs) / 2;
  }
}
