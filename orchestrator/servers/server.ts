import type { LinkHandler } from '../../node/transports/transport.js';
import type { Link, Transaction } from '../../node/wire/messages.js';
import type { FullNode } from './daemon/full-node.js';

/** As the server sees a link: the peer dialled an `inbound` one, and the server all others. */
export type LinkType = 'inbound' | 'outbound' | 'manual' | 'blocks-only' | 'addresses-only' | 'feeler' | 'reconciling';

export interface StartOptions {
  /** Seeds its transactions, and its own draws if it repeats. */
  readonly seed: string;
  /** How many it must be able to make. */
  readonly transactions: number;
  /** Its clock then moves only in jumps, and what fell due during one happens at its end. */
  readonly jumps: boolean;
  /** It offers Bloom filters, and so answers `mempool`, where that is a setting. */
  readonly offersBloom: boolean;
  /** Its mempool is as small as can be, so that it is soon full. */
  readonly hasSmallMempool?: boolean;
}

/**
 * One server alone, a policy's node or a real daemon, whose clock stands still until it is moved.
 * Call one method at a time. What is sent on a link reaches the server by the next `catchUp`.
 */
export interface Server {
  /** Those that `connect` takes. */
  readonly linkTypes: readonly LinkType[];
  /** Whole sentences on what this server cannot be made to do. */
  readonly shortcomings: readonly string[];
  /** Only a build has fees, blocks and a wallet. */
  readonly full?: FullNode;
  /** Takes a link that the server opens unbidden, to broadcast privately. */
  onPrivateLink: (link: Link) => LinkHandler;
  /** Milliseconds since its start. */
  now(): number;
  /** A new transaction that it would accept. It does not have it yet. */
  transaction(): Transaction;
  connect(type: LinkType, peer: LinkHandler): Promise<Link>;
  /** Gives it a transaction of its own. */
  submit(transaction: Transaction): Promise<void>;
  /** Resolves once it has dealt with all that it was sent. */
  catchUp(): Promise<void>;
  /** The same, and its peers have also heard all that it has to say by now. */
  settle(): Promise<void>;
  /**
   * Resolves once the timers that are due have fired. Call it before the first transaction. A build dials in real time,
   * so its next private link may come a jump late, unless that is waited for with `awaitsDial`.
   */
  advanceTo(timeMs: number, awaitsDial?: boolean): Promise<void>;
  /** Rids it of the transactions so far, as far as that can be done, once its peers have left. */
  clear(): Promise<void>;
  stop(): void;
}

/** The server crashed, stalled or refused. The message follows its name in a sentence. */
export class ServerFailure extends Error {
  override name = 'RunError';
}
