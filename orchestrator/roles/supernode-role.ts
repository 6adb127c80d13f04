import { inParallel } from '../../node/host/sockets.js';
import { randomStream } from '../../node/random.js';
import { forEachTransaction, type Message, revealsHolder } from '../../node/wire/messages.js';
import { Listener } from '../../supernode/listener.js';
import { BaseRole, DIAL_WIDTH, dialFailure } from './base-role.js';
import { type Dialling, type LinkCount, linkPath, type Opening, type Role, type Start, SUPERNODE } from './protocol.js';
import type { Usage } from './usage.js';

/** One shard of the supernode. All of a server's θ links end in the same shard. It is never told a source. */
export class SupernodeRole extends BaseRole implements Role {
  #listener: Listener | undefined;
  #allTimestamps = false;

  async open({ seed }: Opening): Promise<string> {
    this.#listener = new Listener(this.transport, randomStream(seed, 'supernode'), {
      heard: (server, message) => this.#heard(server, message),
      lost: (_server, reason) => this.linkLost(reason),
    });
    return '';
  }

  async dial({ urls, key, links }: Dialling): Promise<null> {
    const listener = this.#listener as Listener;
    await inParallel(links, DIAL_WIDTH, ([count, server, host]) =>
      listener.connect(server, urls[host] + linkPath(key, server, SUPERNODE), count),
    ).catch(dialFailure);
    return null;
  }

  count(): LinkCount {
    return { peers: 0, supernode: this.#listener?.readyLinks ?? 0 };
  }

  override start(start: Start): Usage {
    this.#allTimestamps = start.allTimestamps;
    return super.start(start);
  }

  #heard(server: number, message: Message): void {
    forEachTransaction(message, (txid) => {
      const entry = this.ledger.change(txid);
      if (!entry) return;
      entry.balance--;
      entry.reporters ??= new Set();
      if (!revealsHolder(message) || entry.reporters.has(server)) return;
      if (!this.#allTimestamps) entry.reporters.add(server);
      this.ledger.news.reports.push(entry.tx, server, SUPERNODE, this.clock.wallMs());
    });
  }
}
