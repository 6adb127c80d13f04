import { fstatSync, writeFileSync } from 'node:fs';
import { printError, RunError } from '../support/errors.js';
import { fileProblem } from '../support/wording.js';

/** A reader such as `head` may leave early, and a terminal may hang up. The run still has its record to finish. */
const READER_LEFT = ['EPIPE', 'ECONNRESET'];

/** Calls back, once, when standard output has lost something that its reader wanted. */
export function onLostOutput(lost: (error: RunError) => void): void {
  const listener = (error: NodeJS.ErrnoException): void => {
    if (READER_LEFT.includes(error.code ?? '') || process.stdout.isTTY) return;
    process.stdout.off('error', listener);
    lost(new RunError(`Cannot write to standard output: ${fileProblem(error)}`));
  };
  process.stdout.on('error', listener);
}

/** A result that was not written is a failure. The command goes on, since it may have files to finish. */
export function guardOutput(): void {
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  // Node takes a short write to a file for a whole one, so a disk that fills up would cut the result in silence.
  if (fstatSync(process.stdout.fd).isFile()) process.stdout._write = writeWhole;
  onLostOutput((error) =>
    process.once('exit', () => {
      const code = printError(error);
      process.exitCode ||= code;
    }),
  );
}

function writeWhole(bytes: Buffer, _encoding: string, done: (error?: Error) => void): void {
  try {
    writeFileSync(process.stdout.fd, bytes);
  } catch (error) {
    done(error as Error);
    return;
  }
  done();
}
