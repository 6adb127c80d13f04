// What the orchestrator asks of its roles over socket.io. Both sides come from one build, so this is no stable format.

import type { PolicyProgram } from '../../../../node/policy-file/program.js';
import type { DelaysData } from '../../../../node/time/delays.js';
import type { Segment } from '../../../../node/time/timeline.js';
import type { Latency } from '../../../../node/transports/latency.js';
import type { Introduction } from '../../../../supernode/adversaries/api.js';
import type { Allowance, Target } from '../../../../supernode/running.js';
import type { Arrival } from '../../../experiment/wiretap.js';
import type { Chain } from '../../../servers/daemon/chain.js';
import type { CommandCounts, DaemonOpening } from '../../../servers/daemon/host.js';
import type { Usage } from './usage.js';

export interface Opening {
  readonly nodes: readonly number[];
  readonly seed: string;
  /** Part of every link's path, so that only this run's processes can link to its nodes. */
  readonly key: string;
  /** Those of a host's nodes that are real daemons. */
  readonly daemons?: readonly DaemonOpening[];
}

export interface Dialling {
  /** By host. */
  readonly urls: Readonly<Record<number, string>>;
  readonly key: string;
  /** For a host: the dialler, the listener and its host. For a supernode: a count, the server and its host. */
  readonly links: readonly (readonly [number, number, number])[];
  /** The handshakes of the last links to each server. */
  readonly furtherLinks: readonly Introduction[];
}

export interface Start {
  readonly first: Segment;
  readonly offsetMs: number;
  readonly tickMs: number;
  readonly adversary: AdversarySetup;
  /** Under `--until reports`: so many reports from one host alone prove that the stop comes within `marginMs`. */
  readonly stopAfter?: { readonly reports: number; readonly marginMs: number };
  /** Absent for a supernode. */
  readonly relay?: RelaySetup;
}

/** What a role needs of the adversary. */
export interface AdversarySetup {
  readonly seed: string;
  readonly programs: readonly PolicyProgram[];
  readonly drops: boolean;
  readonly hearsRefusals: boolean;
  readonly allowance: Allowance;
  /** Whether some servers hang up as they see fit. Otherwise the loss of a lasting link fails the run. */
  readonly meetsHangUps: boolean;
  /** For a shard of a supernode that does more than listen: its servers. */
  readonly targets?: readonly Target[];
}

/** What a host's servers run. */
export interface RelaySetup {
  readonly seed: string;
  readonly programs: readonly PolicyProgram[];
  /** Per node of this host. */
  readonly policies: readonly number[];
  readonly relaysOthers: readonly boolean[];
  /** The far ends of its reconciling links. */
  readonly reconciling?: readonly (readonly number[])[];
  /** Only for a policy that opens private links: the servers that take them, and the url of each one's host. */
  readonly addresses?: { readonly servers: readonly number[]; readonly urls: readonly string[] };
  /** False when `--until` may stop a transaction early. */
  readonly runsToEnd: boolean;
  /** `regions` is per node of the graph. */
  readonly latency?: { readonly model: Latency; readonly regions: readonly number[] };
  readonly churn?: { readonly upMs: number; readonly downMs: number; readonly nodes: number; readonly seed: string };
}

/** Every role hears of a transaction a round before it is sent. Messages about any other are dropped. */
export interface Registration {
  readonly tx: number;
  readonly txid: string;
  /** These two only where there are daemons. */
  readonly wtxid?: string;
  readonly fingerprint?: string;
  /** The transaction itself, for a supernode that has it from the start. */
  readonly hex?: string;
  readonly spies?: readonly number[];
  /** Under churn: the source comes online at this policy time. */
  readonly wake?: { readonly node: number; readonly atMs: number };
}

export interface Launch {
  readonly source: number;
  readonly hex: string;
  readonly atMs: number;
}

export interface Poll {
  readonly offsetMs: number;
  readonly segments: readonly Segment[];
  readonly register: readonly Registration[];
  readonly launch: readonly Launch[];
  /** Pairs of a transaction and the policy time at which to forget it. */
  readonly stop: readonly number[];
  /** For a supernode that acts: pairs of a transaction and the policy time from which the adversary knows of it. */
  readonly known?: readonly number[];
  /** For the same: what the spies have heard. Its `txs` are those for which the listener is a spy. */
  readonly overheard?: readonly Tapped[];
}

/** A message that reached the adversary. */
export interface Tapped extends Omit<Arrival, 'timeMs' | 'linkAgeMs' | 'data'> {
  readonly wallMs: number;
  /** Absent on a link that lasts. */
  readonly linkAgeMs?: number;
  /** In hex. */
  readonly data?: string;
  /** The transactions that it names, with -1 for one that is over. Empty if it names none. */
  readonly txs: readonly number[];
}

/** What happened since the last poll, mostly in flat rows of numbers. Times are the run's wall time. */
export interface News {
  /** tx, time */
  readonly starts: number[];
  /** tx, node, from, time, 1 on a stem */
  readonly receipts: number[];
  readonly tapped: Tapped[];
  /** The bytes of each message between nodes that is a policy's own and names no transaction. */
  readonly unnamed: number[];
  /** tx, mentions sent less mentions received, change in the number of busy hosts, the `TRAFFIC_COUNTS` */
  readonly traffic: number[];
}

export interface PollReply extends News {
  readonly lateness: DelaysData;
  readonly lag: DelaysData;
  readonly daemonLag?: DelaysData;
  /** What daemons have sent to other nodes since the last poll. */
  readonly commands?: CommandCounts;
  readonly usage: Usage;
}

/** Ends of links past their handshake. */
export interface LinkCount {
  readonly peers: number;
  readonly supernode: number;
}

export interface Role {
  /** Does nothing: each answer carries the role's clock. */
  ping(nothing: null): null;
  /** Returns the url at which a host listens. */
  open(opening: Opening): Promise<string>;
  dial(dialling: Dialling): Promise<null>;
  count(nothing: null): LinkCount;
  start(start: Start): Usage;
  poll(poll: Poll): PollReply;
}

/** What a host that has daemons does besides. */
export interface DaemonHost {
  mine(coins: number): Promise<Chain>;
  /** Returns the fee that they all relay. */
  loadChain(chain: Chain): Promise<number>;
  /** Fails unless each daemon's own list of peers agrees with the graph. Returns how many links have another type. */
  checkPeers(nothing: null): Promise<number>;
}

export interface Fault {
  readonly name: string;
  readonly message: string;
  /** It may only be the sign of another process's death, which makes the better message. */
  readonly secondary?: boolean;
}

/** The role's own clock when the request came and when the answer left. */
export type Answer<Value> = { readonly cameMs: number; readonly leftMs: number } & (
  | { readonly value: Value }
  | { readonly fault: Fault }
);

export function emptyNews(): News {
  return { starts: [], receipts: [], tapped: [], unnamed: [], traffic: [] };
}

/** In place of a link's number: the supernode will close it again. */
export const SHORT = -1;

/** `number` counts the supernode's links to one server. */
export function linkPath(key: string, to: number, from: number, number = 0): string {
  return `/${key}/${to}/${from}/${number}`;
}
