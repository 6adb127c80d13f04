import type { Random } from '../random/random.js';
import { drawNonce, Handshake } from '../wire/handshake.js';
import type { Link, Message, VersionMessage } from '../wire/messages.js';
import { Audience } from './peer-table.js';
import type { RelayNode } from './relay-node.js';
import type { Neighbour } from './tx-entry.js';

// These are wall-clock times: they judge the peer's health, which does not follow the policy's speed.
const HANDSHAKE_TIMEOUT_MS = 60_000;
const SILENCE_TIMEOUT_MS = 20 * 60_000;
/** Core pings every 2 minutes. Here only a silent link is pinged, at a random time, to keep pings out of the timing. */
const PING_AFTER_MS = 5 * 60_000;

/** The life of one connection around relay: handshake, keep-alive and absence. */
export class Connection {
  readonly #node: RelayNode;
  readonly #link: Link;
  readonly #inbound: boolean;
  readonly #random: Random;
  #handshake: Handshake | undefined;
  #audience: Audience;
  #peer: Neighbour | undefined;
  #present = true;
  #silentMs = 0;
  #pingAtMs = 0;

  constructor(
    node: RelayNode,
    link: Link,
    inbound: boolean,
    ours: VersionMessage,
    random: Random,
    audience = Audience.Lasting,
  ) {
    this.#audience = audience;
    this.#node = node;
    this.#link = link;
    this.#inbound = inbound;
    this.#random = random;
    this.#handshake = new Handshake(link, inbound, ours);
  }

  get ready(): boolean {
    return this.#handshake === undefined;
  }

  receive(message: Message): void {
    if (this.#handshake) {
      if (!this.#handshake.receive(message)) return;
      if (this.#handshake.theirs?.relay === false) this.#audience = Audience.None;
      this.#handshake = undefined;
      this.setPresent(this.#present);
    } else if (message.command === 'ping') this.#link.send({ command: 'pong', nonce: message.nonce });
    else if (message.command === 'wtxidrelay' || message.command === 'sendaddrv2') {
      this.#link.close(`${message.command} after verack`);
    } else if (this.#peer) this.#node.receive(this.#peer, message);
    this.#silentMs = 0;
  }

  /** Takes the peer away from the node, or gives it back as a new one. */
  setPresent(present: boolean): void {
    this.#present = present;
    if (present && this.ready) this.#peer ??= this.#node.addPeer(this.#link, this.#inbound, this.#audience);
    else if (this.#peer) {
      this.#node.removePeer(this.#peer);
      this.#peer = undefined;
    }
  }

  /** Tells the connection how much wall time has passed. */
  age(elapsedMs: number): void {
    if (this.#silentMs === 0) this.#pingAtMs = PING_AFTER_MS * (1 + 2 * this.#random.uniform());
    this.#silentMs += elapsedMs;
    if (!this.ready) {
      if (this.#silentMs >= HANDSHAKE_TIMEOUT_MS) this.#link.close('no handshake within 60 s');
    } else if (this.#silentMs >= SILENCE_TIMEOUT_MS) this.#link.close('20 minutes of silence');
    else if (this.#silentMs >= this.#pingAtMs) {
      this.#pingAtMs = Number.POSITIVE_INFINITY;
      this.#link.send({ command: 'ping', nonce: drawNonce(this.#random) });
    }
  }
}
