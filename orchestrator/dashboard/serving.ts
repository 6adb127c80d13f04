import { once } from 'node:events';
import { messageOf } from '../errors.js';
import type { Reporter } from '../reporter.js';
import type { Board } from './board.js';
import type { PageOptions } from './flags.js';
import { type Obey, servePage } from './server.js';

/** Serves the board while `work` lasts. Every open page is then told how it ended. */
export async function whileServing<T>(
  board: Board,
  obey: Obey,
  options: PageOptions & { readonly announce: (url: string) => void },
  reporter: Reporter,
  work: () => Promise<T>,
): Promise<T> {
  const server = await servePage(board, obey, options, reporter);
  try {
    options.announce(server.url);
    return await work();
  } catch (error) {
    board.end('failed', messageOf(error));
    throw error;
  } finally {
    await server.close();
  }
}

/** For a command that goes on until Ctrl-C. Work that it cuts short has not failed. */
export async function untilStopped(signal: AbortSignal, work: () => Promise<unknown>): Promise<void> {
  try {
    await work();
    if (!signal.aborted) await once(signal, 'abort');
  } catch (error) {
    if (!signal.aborted) throw error;
  }
}

export function printAddress(url: string): void {
  process.stdout.write(`Open ${url}\n`);
  process.stderr.write('Press Ctrl-C to stop.\n');
}
