import { randomStream } from '../../../../node/random/random.js';
import { forEachTransaction, type Message, revealsHolder } from '../../../../node/wire/messages.js';
import { SUPERNODE } from '../../../../supernode/observation.js';
import { Supernode } from '../../../../supernode/supernode.js';
import { inParallel } from '../../../support/async.js';
import { BaseRole, DIAL_WIDTH, dialFailure } from './base-role.js';
import { type Dialling, type LinkCount, linkPath, type Opening, type Role, type Start } from './protocol.js';
import type { Usage } from './usage.js';

/** One shard of the supernode. All of a server's θ links end in the same shard. It is never told a source. */
export class SupernodeRole extends BaseRole implements Role {
  #supernode: Supernode | undefined;
  #allTimestamps = false;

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
    this.#allTimestamps = start.allTimestamps;
    return super.start(start);
  }

  #heard(server: number, message: Message): void {
    forEachTransaction(message, (txid) => {
      const entry = this.transactions.change(txid);
      if (!entry) return;
      entry.balance--;
      entry.reporters ??= new Set();
      if (!revealsHolder(message) || entry.reporters.has(server)) return;
      if (!this.#allTimestamps) entry.reporters.add(server);
      this.transactions.news.reports.push(entry.tx, server, SUPERNODE, this.clock.wallMs());
    });
  }
}
