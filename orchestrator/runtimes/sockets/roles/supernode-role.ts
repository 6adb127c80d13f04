import { randomStream } from '../../../../node/random/random.js';
import { forEachTransaction, type Message, requestFor, revealsHolder } from '../../../../node/wire/messages.js';
import { isProbing, ProbeRounds } from '../../../../supernode/adversaries/prober.js';
import { SketchRequests } from '../../../../supernode/adversaries/sketch-requests.js';
import { SUPERNODE, viaOf } from '../../../../supernode/observation.js';
import { Supernode } from '../../../../supernode/supernode.js';
import { inParallel } from '../../../support/async.js';
import { BaseRole, DIAL_WIDTH, dialFailure, type RoleTransaction } from './base-role.js';
import {
  type Dialling,
  type LinkCount,
  linkPath,
  type Opening,
  type Poll,
  type PollReply,
  type Role,
  type Start,
} from './protocol.js';
import type { Usage } from './usage.js';

/** One shard of the supernode. All of a server's θ links end in the same shard. It is never told a source. */
export class SupernodeRole extends BaseRole implements Role {
  #supernode: Supernode | undefined;
  #laterReports = false;
  #sketchRequests: SketchRequests | undefined;
  #probeEveryMs: number | undefined;

  async open({ seed }: Opening): Promise<string> {
    this.#supernode = new Supernode(this.transport, randomStream(seed, 'supernode'), {
      heard: (server, message) => this.#heard(server, message),
      lost: (_server, reason) => this.linkLost(reason),
    });
    return '';
  }

  async dial({ urls, key, links }: Dialling): Promise<null> {
    const supernode = this.#supernode as Supernode;
    await inParallel(links, DIAL_WIDTH, ([count, server, host]) =>
      supernode.connect(server, urls[host] + linkPath(key, server, SUPERNODE), count),
    ).catch(dialFailure);
    return null;
  }

  count(): LinkCount {
    return { peers: 0, supernode: this.#supernode?.readyLinks ?? 0 };
  }

  override start(start: Start): Usage {
    this.#laterReports = start.laterReports;
    this.#probeEveryMs = start.probeEveryMs;
    const usage = super.start(start);
    const { probeEveryMs, sketchedServers = [] } = start;
    const send = (server: number, message: Message): void => this.#supernode?.probe(server, message);
    this.#sketchRequests =
      probeEveryMs && sketchedServers.length > 0
        ? new SketchRequests(this.clock, probeEveryMs, sketchedServers, send)
        : undefined;
    return usage;
  }

  override poll(poll: Poll): PollReply {
    const reply = super.poll(poll);
    const { probe = [] } = poll;
    for (let at = 0; at < probe.length; at += 2) {
      const entry = this.transactions.numbered(probe[at]);
      if (entry) this.#probesFor(entry)?.beginAt(Math.max(probe[at + 1], this.clock.now()));
    }
    return reply;
  }

  #probesFor(entry: RoleTransaction): ProbeRounds | undefined {
    if (entry.probes || this.#probeEveryMs === undefined) return entry.probes;
    const supernode = this.#supernode as Supernode;
    const request = requestFor(entry.txid);
    const ask = (server: number): void => supernode.probe(server, request);
    entry.probes = new ProbeRounds(this.clock, this.#probeEveryMs, supernode.servers, ask);
    return entry.probes;
  }

  #heard(server: number, message: Message): void {
    if (message.command === 'sketch') this.#sketchRequests?.answered(server);
    if (isProbing(message)) return;
    forEachTransaction(message, (txid) => {
      const entry = this.transactions.change(txid);
      if (!entry) return;
      entry.balance--;
      entry.reporters ??= new Set();
      if (!revealsHolder(message) || entry.reporters.has(server)) return;
      if (!this.#laterReports) entry.reporters.add(server);
      this.transactions.news.reports.push(entry.tx, server, SUPERNODE, this.clock.wallMs(), viaOf(message, SUPERNODE));
      const probes = this.#probesFor(entry);
      probes?.heardFrom(server);
      probes?.beginAt(this.clock.now());
    });
  }
}
