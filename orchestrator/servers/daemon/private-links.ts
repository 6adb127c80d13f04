// The private links of a daemon whose clock stands still. Its stand-in for Tor opens one at each jump of the clock, so
// that the daemon, which dials in real time, cannot run ahead of what its peers do.
import { setTimeout as sleep } from 'node:timers/promises';
import type { TcpLink } from '../../../node/transports/tcp.js';
import type { LinkHandler } from '../../../node/transports/transport.js';
import type { Link, Message } from '../../../node/wire/messages.js';
import { isBlank } from '../../../node/wire/private-offer.js';
import { fillAddressBook, MOST_ADDRESSES } from './address-book.js';
import type { Rpc } from './rpc.js';
import { type Dial, SocksStandIn } from './socks.js';

/** A dial is awaited for the least time, and so many times as long as the daemon has lately taken to make one. */
const PATIENCE = { leastMs: 15, times: 6 };
/** The weight of the latest dial in that mean. */
const LATEST = 0.1;
const VERSION_TIMEOUT_MS = 5000;

/** What it needs of its daemon. */
interface Owner {
  onPrivateLink(link: Link): LinkHandler;
  /** Resolves once the daemon has looked at each of its links. */
  pass(): Promise<void>;
}

export class PrivateLinks {
  readonly #proxy: SocksStandIn;
  readonly #waiting: (Dial & { readonly afterMs: number })[] = [];
  #dialled = (): void => {};
  /** When the daemon last had a reason to dial. Absent once it has been waited for in vain. */
  #stirredMs: number | undefined;
  #meanDialMs = 0;

  static async listen(): Promise<PrivateLinks> {
    return new PrivateLinks(await SocksStandIn.listen());
  }

  private constructor(proxy: SocksStandIn) {
    this.#proxy = proxy;
    proxy.onDial = (dial) => {
      this.#waiting.push({ ...dial, afterMs: performance.now() - (this.#stirredMs ?? performance.now()) });
      this.#dialled();
    };
  }

  get port(): number {
    return this.#proxy.port;
  }

  /** Many, since a daemon that draws an address to which it has a link sleeps in real time. */
  giveAddresses(rpc: Rpc): Promise<void> {
    return fillAddressBook(rpc, this.#proxy.servers, [...Array(MOST_ADDRESSES).keys()]);
  }

  /** Notes that the daemon may be about to dial. */
  stir(): void {
    this.#stirredMs = performance.now();
  }

  /** Opens one private link, if the daemon has dialled. With `awaitsDial` it is given the time to. */
  async openNext(owner: Owner, awaitsDial: boolean): Promise<void> {
    for (;;) {
      if (awaitsDial) await this.#untilDialled();
      const dial = this.#waiting.shift();
      if (!dial || (await this.#open(dial, owner))) return;
    }
  }

  /** The daemon's ordinary dials come here too, and each holds an outbound slot while it waits. */
  async openAll(owner: Owner): Promise<void> {
    for (const dial of this.#waiting.splice(0)) await this.#open(dial, owner);
  }

  close(): void {
    this.#proxy.close();
    for (const { grant } of this.#waiting.splice(0)) grant().close('the daemon is stopped');
  }

  async #untilDialled(): Promise<void> {
    if (this.#waiting.length > 0 || this.#stirredMs === undefined) return;
    const dialled = new Promise<void>((resolve) => (this.#dialled = resolve));
    await Promise.race([dialled, sleep(PATIENCE.leastMs + PATIENCE.times * this.#meanDialMs)]);
    if (this.#waiting.length === 0) this.#stirredMs = undefined;
  }

  /** False for an ordinary link, which is closed. */
  async #open({ grant, afterMs }: Dial & { afterMs: number }, owner: Owner): Promise<boolean> {
    const [stream, grantedMs] = [grant(), performance.now()];
    const heard = await firstMessagesOn(stream, owner);
    if (heard.length === 0 || !isBlank(heard[0])) {
      stream.close('not private');
      return false;
    }
    this.#stirredMs = grantedMs;
    this.#meanDialMs += LATEST * (Math.min(afterMs, 10 * PATIENCE.leastMs) - this.#meanDialMs);
    const stranger = owner.onPrivateLink(stream);
    stream.attach(stranger);
    for (const message of heard) stranger.receive(message);
    // A private link answers no ping, so whole passes stand in for that. The first may begin before its socket is read.
    await owner.pass();
    await owner.pass();
    return true;
  }
}

async function firstMessagesOn(stream: TcpLink, owner: Owner): Promise<Message[]> {
  const [heard, lastMs] = [[] as Message[], performance.now() + VERSION_TIMEOUT_MS];
  let isOpen = true;
  stream.attach({ receive: (message) => heard.push(message), closed: () => (isOpen = false) });
  while (heard.length === 0 && isOpen && performance.now() < lastMs) await owner.pass();
  return heard;
}
