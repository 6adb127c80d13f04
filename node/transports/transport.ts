import type { Server } from 'node:net';
import type { Delays } from '../time/delays.js';
import type { Link, Message } from '../wire/messages.js';

export interface LinkHandler {
  /** A stream of Bitcoin's own also gives the message's size on the wire. */
  receive(message: Message, bytes?: number): void;
  closed(reason: string): void;
}

/** One end of a link that has just opened. Whatever its peer does can only close this link. */
export interface TransportLink extends Link {
  /** Must be called in the turn in which the link opened. */
  attach(handler: LinkHandler): void;
}

export type Adopt = (link: TransportLink) => void;

/**
 * Opens links between processes, each of which carries messages in order. A node sees only a `Link`, so virtual time
 * needs no more than that: its links are in memory.
 */
export interface Transport {
  /** From sending a message to handling it, on a sample of writes. */
  readonly lag: Delays;
  /** Turns that sample on. Only processes that share a clock can measure lag. */
  samplesLag: boolean;
  /** `route` gets the path that a dialler asked for, and returns nothing to refuse it. */
  listen(
    host: string,
    port: number,
    route: (path: string) => Adopt | undefined,
  ): Promise<{ url: string; server: Server }>;
  /** Resolves once `adopt` has the open link. */
  dial(url: string, adopt: Adopt): Promise<void>;
}
const FIXES: Readonly<Record<string, string>> = {
  EMFILE: 'This process ran out of file descriptors. Raise the limit with `ulimit -n`, or use more --hosts.',
  ENFILE: 'The system ran out of file descriptors. Raise its limit, or use a smaller graph or θ.',
  EADDRINUSE: 'The port is taken. Choose another with --port, or 0 for any free one.',
  EADDRNOTAVAIL: 'The address is not one of this machine, or it has run out of ports for outgoing connections.',
  EACCES: 'It is not permitted. Use a port above 1023.',
  ECONNREFUSED: 'Nothing listens there. Start that node first.',
};

/** The cause of a failure to listen or dial, with the fix where one is known. */
export function socketProblem(error: unknown): string {
  const { code, message } = error as NodeJS.ErrnoException;
  return FIXES[code ?? ''] ?? `${message || code}.`;
}
