import { setImmediate } from 'node:timers/promises';

const BREATH_MS = 25;

/** Lets signals, timers and sockets through during long work: `if (breath.due) await breath.take()`. */
export class Breath {
  #takenMs = performance.now();

  get due(): boolean {
    return performance.now() - this.#takenMs > BREATH_MS;
  }

  async take(): Promise<void> {
    await setImmediate();
    this.#takenMs = performance.now();
  }
}
