import type { Random } from '../random/random.js';
import { drawNonce, Handshake } from './handshake.js';
import { announcementOf, type Link, type Message, type Transaction } from './messages.js';
import { asksFor, blankIntroduction } from './private-offer.js';

/** The dialler's end of a private link. It offers one transaction, and hangs up when a `pong` shows that it arrived. */
export class PrivateSender {
  ready = false;
  readonly #link: Link;
  readonly #transaction: Transaction;
  readonly #random: Random;
  readonly #handshake: Handshake;

  constructor(link: Link, transaction: Transaction, random: Random) {
    this.#link = link;
    this.#transaction = transaction;
    this.#random = random;
    this.#handshake = new Handshake(link, false, blankIntroduction(drawNonce(random)));
  }

  deliver(message: Message): void {
    const link = this.#link;
    if (!this.ready) {
      this.ready = this.#handshake.receive(message);
      if (this.ready) link.send(announcementOf(this.#transaction.txid));
    } else if (asksFor(this.#transaction, message)) {
      link.send({ command: 'tx', tx: this.#transaction });
      link.send({ command: 'ping', nonce: drawNonce(this.#random) });
    } else if (message.command === 'pong') link.close('delivered');
  }

  /** Churn passes over a link so short-lived, and nothing is kept of it. */
  setPresent(): void {}
  disconnect(): void {}
}
