import { cpus } from 'node:os';

const WINDOW_MS = 4000;
/** Other programs that take this share of the cores make a paced run clearly longer. */
const BUSY_SHARE = 1 / 3;

/** CPU time since some start: that of all cores, idle or not, the part in use, and the run's own part of that. */
export interface CpuSample {
  readonly atMs: number;
  readonly totalMs: number;
  readonly busyMs: number;
  readonly ownMs: number;
}

export function sampleCpu(ownSeconds: number): CpuSample {
  let [busyMs, idleMs] = [0, 0];
  for (const { times } of cpus()) {
    busyMs += times.user + times.sys;
    // Niced work gives way to the run.
    idleMs += times.idle + times.nice + times.irq;
  }
  return { atMs: performance.now(), totalMs: busyMs + idleMs, busyMs, ownMs: 1000 * ownSeconds };
}

/** Tells, once, that a run which paces itself shares the machine with other work. */
export class OtherLoad {
  #earlier: CpuSample | undefined;
  #told = false;

  /** Returns the notice, when there is one to give. */
  observe(sample: CpuSample): string | undefined {
    const earlier = this.#earlier ?? sample;
    this.#earlier = earlier;
    if (this.#told || sample.atMs - earlier.atMs < WINDOW_MS) return undefined;
    this.#earlier = sample;
    const share =
      (sample.busyMs - earlier.busyMs - (sample.ownMs - earlier.ownMs)) / (sample.totalMs - earlier.totalMs);
    if (!(share >= BUSY_SHARE)) return undefined;
    this.#told = true;
    return (
      `Other programs are using ${Math.round(100 * share)} % of this machine's CPU, so the run slows its clock to ` +
      'keep time. It takes longer, and its fidelity says whether that was enough.'
    );
  }
}
