import { freemem, totalmem } from 'node:os';
import { performance } from 'node:perf_hooks';
import { getHeapStatistics } from 'node:v8';

const MIB = 2 ** 20;
/** The clock is read every so many steps, and at each step while they are slow, since a slow one may allocate much. */
const STEPS_PER_CHECK = 32;
/** What a hook's call or a loop's turn counts as. Other steps are mostly calls of small helpers. */
export const LONG_STEP = 4;
const SLOW_MS = 1;
const MEASURE_EVERY_MS = 20;
const MAX_CALL = { seconds: 5, bytes: 512 * MIB };
/** V8 ends the process when its heap is full, so the policy is stopped this far before. */
const HEAP_RESERVE = { share: 0.1, bytes: 64 * MIB };
/** A policy's many processes can fill the machine before any fills its heap. Those that have grown so much stop. */
const MACHINE_RESERVE = { share: 0.03, grownBytes: 128 * MIB };

const ALLOCATION_ADVICE =
  'Keep state about a transaction in a WeakMap. If the policy keeps little, use a smaller graph, or fewer --threads or --hosts.';

interface Use {
  readonly wallMs: number;
  readonly cpuMs: number;
  readonly bytes: number;
}

export function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** Watches the time and the memory that a policy takes, of which a count of its steps says nothing. */
export class ResourceWatch {
  /** The steps that may pass before `check` is due. */
  stepsLeft = 0;
  /** The first measurement during the present call into the policy. Each call clears it. */
  duringCall: Use | undefined = undefined;
  #checkedMs = 0;
  #measuredMs = Number.NEGATIVE_INFINITY;
  #firstBytes: number | undefined;

  /** Returns the problem, if there is one. */
  check(): string | undefined {
    const nowMs = performance.now();
    this.stepsLeft = nowMs - this.#checkedMs > SLOW_MS ? 1 : STEPS_PER_CHECK;
    this.#checkedMs = nowMs;
    return nowMs - this.#measuredMs < MEASURE_EVERY_MS ? undefined : this.#measure(nowMs);
  }

  #measure(wallMs: number): string | undefined {
    this.#measuredMs = wallMs;
    const { used_heap_size: heap, heap_size_limit: limit, external_memory: buffers } = getHeapStatistics();
    const now = { wallMs, cpuMs: cpuMs(), bytes: heap + buffers };
    this.#firstBytes ??= now.bytes;
    this.duringCall ??= now;
    const then = this.duringCall;
    if (now.bytes - then.bytes > MAX_CALL.bytes) {
      return `The policy allocates without end: one call took over ${MAX_CALL.bytes / MIB} MiB.`;
    }
    if (limit - heap < HEAP_RESERVE.share * limit + HEAP_RESERVE.bytes) {
      return `Node's heap of ${Math.round(limit / MIB)} MiB filled up while the policy ran. ${ALLOCATION_ADVICE}`;
    }
    if (now.bytes - this.#firstBytes > MACHINE_RESERVE.grownBytes && isMachineFull()) {
      return `The machine's memory filled up while the policy ran. ${ALLOCATION_ADVICE}`;
    }
    // Wall time alone would count a suspended process, and CPU time alone the other threads.
    if (Math.min(wallMs - then.wallMs, now.cpuMs - then.cpuMs) < 1000 * MAX_CALL.seconds) return undefined;
    return `The policy is stuck: one call has run for ${MAX_CALL.seconds} s.`;
  }
}

/** Only Linux counts the file cache as free. */
function isMachineFull(): boolean {
  return process.platform === 'linux' && freemem() < MACHINE_RESERVE.share * totalmem();
}
