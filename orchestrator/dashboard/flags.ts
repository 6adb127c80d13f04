import { type Command, InvalidArgumentError } from 'commander';

/** Where the page is served. */
export interface PageOptions {
  readonly port?: number;
  readonly listen?: string;
}

function parsePort(text: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 65_535)
    throw new InvalidArgumentError('Give a number from 0 to 65535.');
  return Number(text);
}

export function addPageOptions(command: Command): Command {
  return command
    .option('--port <number>', "the page's port (default: a free one)", parsePort)
    .option('--listen <address>', 'the IP address on which the page is served (default: 127.0.0.1)');
}
