import { watchdog } from '../../node/policy-file/watchdog.js';
import { roughTime } from '../support/numbers.js';
import { type JobProgress, keepingNotices, type Reporter, SILENT } from '../support/reporter.js';
import { printable } from '../support/wording.js';
import { TimeLeft } from './time-left.js';

const REDRAW_MS = 100;
/** A log gets a line now and then, where a terminal gets one line that changes. */
const LOG_EVERY_MS = 5000;
/** A terminal signals the whole process group and npm passes the signal on, so one Ctrl-C can come twice. */
const SAME_SIGNAL_MS = 1000;
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

class ProgressLine {
  #stage = '';
  #job = { name: '', share: 0, timeLeft: new TimeLeft() };
  #shownMs = 0;
  #visible = false;
  /** What stands above the progress line, and how many of its lines are on the screen. */
  #above = { lines: [] as string[], shown: 0 };

  show(text: string): void {
    const { isTTY, rows, columns } = process.stderr;
    const lines = text.split('\n').map((line) => line.slice(0, (columns || 80) - 1));
    // Lines that have scrolled off the screen could not be replaced.
    if (!isTTY || lines.length + 2 > (rows || 24)) return;
    this.clear();
    this.#above.lines = lines;
    this.#drawAbove();
  }

  #drawAbove(): void {
    const above = this.#above;
    if (above.shown === 0) process.stderr.write(above.lines.map((line) => `${line}\n`).join(''));
    above.shown = above.lines.length;
  }

  update(stage: string, done: number, total: number, job?: JobProgress): void {
    const nowMs = performance.now();
    const { isTTY, columns } = process.stderr;
    const { name, share } = job ?? { name: stage, share: done / total };
    // A stage whose count falls has begun again.
    if (name !== this.#job.name || (!job && share < this.#job.share)) {
      this.#job = { name, share, timeLeft: new TimeLeft() };
    }
    this.#job.share = Math.max(this.#job.share, share);
    this.#job.timeLeft.add(nowMs, this.#job.share);
    if (stage !== this.#stage && isTTY && this.#visible) this.#shownMs = 0;
    this.#stage = stage;
    if (done >= total) this.#clearLine();
    if (done >= total || nowMs - this.#shownMs < (isTTY ? REDRAW_MS : LOG_EVERY_MS)) return;
    this.#shownMs = nowMs;
    const leftMs = this.#job.timeLeft.estimateMs();
    const left = leftMs === undefined ? '' : `, about ${roughTime(leftMs)} left`;
    const line = printable(`${stage}: ${progressText(done, total, this.#job.share, job !== undefined)}${left}`);
    this.#drawAbove();
    process.stderr.write(isTTY ? `\r${line.slice(0, (columns || 80) - 1)}\x1b[K` : `${line}\n`);
    this.#visible = isTTY;
  }

  clear(): void {
    this.#clearLine();
    if (this.#above.shown > 0) process.stderr.write(`\x1b[${this.#above.shown}A\x1b[J`);
    this.#above.shown = 0;
  }

  #clearLine(): void {
    if (this.#visible) process.stderr.write('\r\x1b[K');
    this.#visible = false;
  }
}

function progressText(done: number, total: number, share: number, ofJob: boolean): string {
  const percent = `${Math.min(99, Math.floor(100 * share + 1e-9))} %${ofJob ? ' of the work' : ''}`;
  if (total === 1 || !Number.isInteger(done)) return percent;
  return `${done.toLocaleString('en-US')} of ${total.toLocaleString('en-US')} (${percent})`;
}

/** For work that keeps nothing, so that Ctrl-C may end it at once. */
export const NOTICES_ONLY: Reporter = {
  ...SILENT,
  notice: (message) => console.error(printable(`notice: ${message}`)),
};

/** Does work with progress and notices on stderr. Ctrl-C aborts the reporter's signal, and a second one exits. */
export async function withTerminal<T>(work: (reporter: Reporter) => Promise<T>): Promise<T> {
  const line = new ProgressLine();
  const controller = new AbortController();
  const say = (text: string): void => {
    line.clear();
    process.stderr.write(`${printable(text)}\n`);
  };
  let abortedMs = 0;
  const stop = (): void => {
    if (controller.signal.aborted) {
      if (performance.now() - abortedMs > SAME_SIGNAL_MS) process.exit(1);
      return;
    }
    abortedMs = performance.now();
    say('Stopping, and keeping what is finished. Press Ctrl-C again to quit at once.');
    controller.abort();
  };
  const listen = (): void => {
    for (const signal of SIGNALS) process.on(signal, stop);
  };
  let listening: NodeJS.Immediate | undefined;
  const ignore = (): void => {
    clearImmediate(listening);
    for (const signal of SIGNALS) process.off(signal, stop);
  };
  // No handler can run during a call, and a signal that has none ends the process.
  const onSlow = (place: string): void => {
    ignore();
    listening = setImmediate(listen);
    reporter.notice(`${place} is taking seconds over one call. During such a call, Ctrl-C quits at once.`);
  };
  const [progress, show, clear] = [line.update.bind(line), line.show.bind(line), line.clear.bind(line)];
  const notice = (message: string): void => say(`notice: ${message}`);
  const reporter = keepingNotices({ notice, progress, show, signal: controller.signal });
  listen();
  watchdog.on('slow', onSlow).on('fatal', clear);
  try {
    return await work(reporter);
  } finally {
    clear();
    ignore();
    watchdog.off('slow', onSlow).off('fatal', clear);
  }
}

/** Like `withTerminal`, for work that still returns something after Ctrl-C. The command then exits with 1. */
export function failingIfStopped<T>(work: (reporter: Reporter) => Promise<T>): Promise<T> {
  return withTerminal(async (reporter) => {
    const result = await work(reporter);
    if (reporter.signal.aborted) process.exitCode = 1;
    return result;
  });
}
