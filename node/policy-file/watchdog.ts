// Stops a user's file that hangs or fills the memory. A thread that is stuck cannot help itself, so a second thread
// watches it through shared memory. That one is part of the same process, and so never outlives it.
import { EventEmitter } from 'node:events';
import { closeSync } from 'node:fs';
import { getHeapStatistics } from 'node:v8';
import { isMainThread, Worker } from 'node:worker_threads';
import { type Alarm, type Shared, type Watched, watchThread } from './watchdog-thread.js';

/** V8 ends the process when its heap is full, so the file is stopped this far before. */
const HEAP_RESERVE = { share: 0.2, bytes: 64 * 2 ** 20 };
const TURN_MS = 100;

/**
 * Both events come on the main thread, perhaps in the middle of a call, so a listener must do its work at once.
 * `slow` means that a call has held the event loop up for seconds. After `fatal`, the process exits with 1.
 */
export const watchdog = new EventEmitter<{ slow: [place: string]; fatal: [message: string] }>().setMaxListeners(0);

const cell = (): Int32Array => new Int32Array(new SharedArrayBuffer(4));
const shared: Shared = {
  calls: cell(),
  file: cell(),
  inCall: cell(),
  ceilingMib: cell(),
  wantsCeiling: cell().fill(1),
};
const { calls, file, inCall, ceilingMib, wantsCeiling } = shared;
const watches = new Map<string, { number: number; placeOfStack(stack?: string): string }>();
let thread: Worker | undefined;
let depth = 0;
/** Those with async work under way, which answer for the time between calls. */
const working: Watch[] = [];

/** Watches the calls into one file, each of which stands between `enter` and `leave`. */
export class Watch {
  readonly #number: number;

  constructor(watched: Watched, placeOfStack: (stack?: string) => string) {
    thread ??= startThread();
    const key = JSON.stringify(watched);
    if (!watches.has(key)) thread.postMessage(watched);
    this.#number = watches.get(key)?.number ?? watches.size;
    watches.set(key, { number: this.#number, placeOfStack });
  }

  enter(): void {
    if (depth++ === 0) this.#beginCall();
  }

  leave(): void {
    if (--depth > 0) return;
    if (working.length > 0) working[0].#beginCall();
    else inCall[0] = 0;
  }

  /** For async work, whose code runs outside any call. A turn of the event loop counts as a call that returned. */
  async during<Result>(work: () => Promise<Result>): Promise<Result> {
    const turn = (): void => {
      this.enter();
      this.leave();
    };
    const turning = setInterval(turn, TURN_MS).unref();
    working.unshift(this);
    turn();
    try {
      return await work();
    } finally {
      clearInterval(turning);
      working.splice(working.indexOf(this), 1);
      turn();
    }
  }

  #beginCall(): void {
    inCall[0] = 1;
    file[0] = this.#number;
    calls[0]++;
    if (wantsCeiling[0]) setCeiling();
  }
}

function setCeiling(): void {
  const { used_heap_size: used, heap_size_limit: limit } = getHeapStatistics();
  const room = (1 - HEAP_RESERVE.share) * limit - HEAP_RESERVE.bytes - used;
  ceilingMib[0] = (process.memoryUsage.rss() + room) / 2 ** 20;
  wantsCeiling[0] = 0;
}

function startThread(): Worker {
  Object.assign(globalThis, { earshotAlarm: onAlarm });
  const workerData = { ...shared, onMainThread: isMainThread };
  // As text, since a role is one file with nothing beside it.
  const worker = new Worker(`(${watchThread})(require)`, { eval: true, execArgv: [], workerData });
  worker.unref();
  return worker;
}

/** It runs on top of whatever the main thread is doing, so the stack shows the line if the file runs there. */
function onAlarm({ path, problem, onMainThread }: Alarm): void {
  const place = onMainThread ? [...watches.values()][file[0]].placeOfStack(new Error().stack) : path;
  if (!problem) return void watchdog.emit('slow', place);
  watchdog.emit('fatal', `${place}: ${problem}`);
  console.error(`error: ${place}: ${problem}`);
  // Node would add that it waits for the debugger, which it does not.
  process.once('exit', () => closeSync(2));
  process.exit(1);
}
