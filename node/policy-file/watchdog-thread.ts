/** What a thread that runs users' files shares with the thread that watches it. Each holds one number. */
export interface Shared {
  /** How many calls have begun, and the number of the file that the latest went into. */
  readonly calls: Int32Array;
  readonly file: Int32Array;
  readonly inCall: Int32Array;
  /** The size that the process would have with the thread's heap nearly full. A thread alone can read its heap. */
  readonly ceilingMib: Int32Array;
  readonly wantsCeiling: Int32Array;
}

export interface Watched {
  readonly path: string;
  /** How long one call may take. */
  readonly seconds: number;
  /** Whether time counts in which the process is idle. A policy is idle only if the reader of its log holds it up. */
  readonly countsIdleTime: boolean;
  readonly ifStuck: string;
  readonly ifFull: string;
}

export interface Alarm {
  readonly path: string;
  /** Absent if the call is only slow so far. */
  readonly problem?: string;
  readonly onMainThread: boolean;
}

/** All that the watching thread runs. It gets there as text, so it can use nothing from outside itself. */
export function watchThread(load: NodeJS.Require): void {
  const { parentPort, workerData }: typeof import('node:worker_threads') = load('node:worker_threads');
  const { freemem, totalmem }: typeof import('node:os') = load('node:os');
  const { calls, file, inCall, ceilingMib, wantsCeiling, onMainThread }: Shared & Alarm = workerData;
  /** Time is counted in ticks, so that a process that was suspended blames nobody. */
  const TICKS = { perSecond: 10, slow: 30, toExit: 100 };
  /** Many processes can fill the machine before any fills its heap. Those that have grown so much stop. */
  const MACHINE_RESERVE = { share: 0.03, grownMib: 128 };

  const files: Watched[] = [];
  const sizeMib = (): number => process.memoryUsage.rss() / 2 ** 20;
  const cpuSeconds = (): number => (process.cpuUsage().user + process.cpuUsage().system) / 1e6;
  const firstMib = sizeMib();
  let call = { number: 0, ticks: 0, cpuSeconds: 0 };

  const isFull = (): boolean => {
    const mib = sizeMib();
    // Only Linux counts the file cache as free.
    const mayFillMachine = process.platform === 'linux' && mib - firstMib > MACHINE_RESERVE.grownMib;
    return mib > ceilingMib[0] || (mayFillMachine && freemem() < MACHINE_RESERVE.share * totalmem());
  };

  /** Only the inspector can make a busy thread run something else. It opens no port for this. */
  const interrupt = (alarm: Alarm): void => {
    const { Session }: typeof import('node:inspector') = load('node:inspector');
    const session = new Session();
    session.connectToMainThread();
    session.post('Runtime.evaluate', { expression: `earshotAlarm(${JSON.stringify(alarm)})` });
    session.disconnect();
  };

  const stop = (path: string, problem: string): void => {
    clearInterval(ticking);
    // Nothing interrupts a call that has left JavaScript.
    setTimeout(
      () => {
        load('node:fs').writeSync(2, `error: ${path}: ${problem}\n`);
        process.kill(process.pid, 'SIGKILL');
      },
      (1000 * TICKS.toExit) / TICKS.perSecond,
    );
    interrupt({ path, problem, onMainThread });
  };

  const tick = (): void => {
    const watched = files[file[0]];
    const isNew = calls[0] !== call.number;
    if (!watched || !(isNew || inCall[0])) return;
    const { path, seconds, countsIdleTime, ifStuck, ifFull } = watched;
    if (isNew) call = { number: calls[0], ticks: 0, cpuSeconds: cpuSeconds() };
    else call.ticks++;
    const isLate = call.ticks >= seconds * TICKS.perSecond;
    if (isFull()) stop(path, `The memory filled up while this file ran. ${ifFull}`);
    else if (isLate && (countsIdleTime || cpuSeconds() - call.cpuSeconds >= seconds / 2)) {
      stop(path, `One call has run for ${seconds} s. ${ifStuck}`);
    } else if (call.ticks === TICKS.slow && onMainThread) interrupt({ path, onMainThread });
    wantsCeiling[0] = 1;
  };

  parentPort?.on('message', (watched: Watched) => files.push(watched));
  const ticking = setInterval(tick, 1000 / TICKS.perSecond);
}
