import type { TransportLink } from '../../../../node/transports/transport.js';
import type { Transaction } from '../../../../node/wire/messages.js';
import type { RelaySetup } from './protocol.js';

/** What a host needs of one of its servers, whatever runs inside it. */
export interface Server {
  /** Takes one end of a link to the node `far`, or to the supernode. */
  link(far: number, link: TransportLink, inbound: boolean): void;
  readonly links: ReadonlySet<ServerLink>;
  /** Forgets all transactions and timers. The links stay. */
  stop(): void;
  /** Begins a run. `place` is the server's own in the lists of `relay`. */
  start(relay: RelaySetup, place: number): void;
  /** Sends a transaction of its own. */
  broadcast(transaction: Transaction): void;
}

export interface ServerLink {
  readonly far: number;
  /** Past its handshake. */
  readonly ready: boolean;
  /** While either node is away the socket stays open, and the server is told that its peer has left. */
  setPresent(present: boolean): void;
}
