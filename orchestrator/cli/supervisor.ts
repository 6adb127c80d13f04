// A process that is inside a loop cannot handle a signal, and an estimator's file runs on the main thread. So a command
// that names one runs in a child process, which this one ends if it no longer answers.

import { fork } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { constants } from 'node:os';
import { SIGNALS } from './terminal.js';

const MARKER = 'EARSHOT_SUPERVISED';
/** After a signal, the child has this long to show that it can still stop in good order. */
const ANSWER_MS = 3000;
const NAMES_FILE = /estimator.*\.[cm]?[jt]s\b/s;

function textOf(argument: string): string {
  try {
    return /\.(ya?ml|json)$/i.test(argument) ? readFileSync(argument, 'utf8') : '';
  } catch {
    return '';
  }
}

function namesEstimatorFile(args: readonly string[]): boolean {
  const flags = args.map((argument, place) => (argument === '--estimator' ? argument + args[place + 1] : argument));
  return [...flags, ...args.slice(1, 2).map(textOf)].some((text) => NAMES_FILE.test(text));
}

/** Whether a child process has taken the command over. */
export function superviseIfNeeded(args: readonly string[]): boolean {
  if (process.env[MARKER]) {
    delete process.env[MARKER];
    process.on('message', () => process.send?.('alive')).on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
    process.channel?.unref();
    return false;
  }
  if (!namesEstimatorFile(args)) return false;
  const child = fork(process.argv[1], args, { env: { ...process.env, [MARKER]: '1' } });
  let [answered, asking] = [true, undefined as NodeJS.Timeout | undefined];
  const ask = (): void => {
    if (!answered) {
      process.stderr.write('\nThe estimator did not return, so the command was ended. Look for a loop in its file.\n');
      child.kill('SIGKILL');
    }
    answered = false;
    child.send('ask', () => {});
  };
  for (const signal of SIGNALS) {
    process.on(signal, () => {
      child.kill(signal);
      if (!asking) ask();
      asking ??= setInterval(ask, ANSWER_MS);
    });
  }
  child.on('message', () => (answered = true));
  child.on('exit', (code, signal) => process.exit(code ?? (asking ? 1 : 128 + constants.signals[signal ?? 'SIGKILL'])));
  return true;
}
