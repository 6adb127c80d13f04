import type { Adopt } from '../../../../node/transports/transport.js';
import type { Message, Transaction } from '../../../../node/wire/messages.js';
import { ANONYMOUS } from '../../../../supernode/observation.js';
import type { DaemonOpening, Host } from '../../../servers/daemon/host.js';
import { NetworkedDaemon } from '../../../servers/daemon/networked-daemon.js';
import type { BaseRole } from './base-role.js';
import { HostedLink, HostedServer, type LinkEnd } from './hosted-server.js';
import type { Fault, RelaySetup } from './protocol.js';

type DialServer = (server: number, adopt: Adopt) => void;

/** A real daemon as one of a host's servers. */
export class HostedDaemon extends HostedServer implements Host {
  /** It is there once `start` has resolved. */
  relay!: NetworkedDaemon;

  static async start(role: BaseRole, opening: DaemonOpening, dialServer: DialServer): Promise<HostedDaemon> {
    const hosted = new HostedDaemon(role, opening.node);
    hosted.relay = await NetworkedDaemon.start(hosted, opening, (server, connect) =>
      dialServer(server, (socket) => {
        const link = new HostedLink(hosted, ANONYMOUS, 0, socket, connect);
        link.delay = hosted.delayBetween(ANONYMOUS, server);
        hosted.links.add(link);
      }),
    );
    return hosted;
  }

  get hearsRefusals(): boolean {
    return this.role.adversary.hearsRefusals;
  }

  connect(link: HostedLink, inbound: boolean): LinkEnd {
    return this.relay.connect(link, inbound);
  }

  override start(relay: RelaySetup, place: number): void {
    super.start(relay, place);
    const { relaysOthers, runsToEnd, addresses, policies } = relay;
    this.relay.begin({
      relaysOthers: relaysOthers[place],
      runsToEnd,
      servers: addresses?.servers ?? [],
      turn: place / policies.length,
    });
  }

  stop(): void {
    this.relay.end();
  }

  broadcast(transaction: Transaction): void {
    this.relay.broadcast(transaction);
  }

  wallMs(): number {
    return this.clock.wallMs();
  }

  wtxidOf(txid: string): string | undefined {
    return this.role.transactions.wtxids.get(txid);
  }

  txidOf(wtxid: string): string | undefined {
    return this.role.transactions.txids.get(wtxid);
  }

  isUnderWay(txid: string): boolean {
    return this.role.transactions.get(txid) !== undefined;
  }

  namesTransaction(message: Message): boolean {
    return this.role.transactions.txidsIn(message).length > 0;
  }

  involve(txid: string): boolean {
    this.role.transactions.get(txid)?.nodes.add(this.place);
    return this.isUnderWay(txid);
  }

  lagged(delayMs: number): void {
    this.role.daemonLag.add(delayMs);
  }

  linkLost(reason: string): void {
    this.role.linkLost(reason);
  }

  fail(fault: Fault): void {
    this.role.fail(fault);
  }
}
