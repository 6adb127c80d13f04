/** The best of several readings, since the process may be preempted between the two clocks. */
const HRTIME_ORIGIN_MS = Math.max(
  ...Array.from({ length: 8 }, () => Number(process.hrtime.bigint()) / 1e6 - performance.now()),
);
/** Only recent times are ever converted. */
const MAX_SEGMENTS = 2000;

/** The monotonic clock that all processes and containers of one machine share. */
export function machineMs(): number {
  return HRTIME_ORIGIN_MS + performance.now();
}

/** From `wallMs` on, policy time runs at `speed`. */
export interface Segment {
  readonly wallMs: number;
  readonly policyMs: number;
  readonly speed: number;
}

/** Policy time as a function of wall time. Every process of a run holds the same one, so its speed can change. */
export class Timeline {
  readonly #segments: Segment[];

  constructor(first: Segment) {
    this.#segments = [first];
  }

  get last(): Segment {
    return this.#segments[this.#segments.length - 1];
  }

  add(segment: Segment): void {
    if (this.#segments.push(segment) > MAX_SEGMENTS) this.#segments.splice(0, MAX_SEGMENTS / 2);
  }

  changeSpeed(fromWallMs: number, speed: number): Segment {
    const wallMs = Math.max(fromWallMs, this.last.wallMs);
    this.add({ wallMs, policyMs: this.policyAt(wallMs), speed });
    return this.last;
  }

  policyAt(wallMs: number): number {
    const segment = this.#segmentAt(wallMs);
    return segment.policyMs + (wallMs - segment.wallMs) * segment.speed;
  }

  wallAt(policyMs: number): number {
    const segment = this.#segments.findLast((candidate) => candidate.policyMs <= policyMs) ?? this.#segments[0];
    return segment.wallMs + (policyMs - segment.policyMs) / segment.speed;
  }

  #segmentAt(wallMs: number): Segment {
    let index = this.#segments.length - 1;
    while (index > 0 && this.#segments[index].wallMs > wallMs) index--;
    return this.#segments[index];
  }
}
