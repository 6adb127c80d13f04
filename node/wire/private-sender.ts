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
  #onEnd: ((isConfirmed: boolean) => void) | undefined;
  #hasServed = false;

  constructor(link: Link, transaction: Transaction, random: Random, onEnd: (isConfirmed: boolean) => void) {
    this.#onEnd = onEnd;
    this.#link = link;
    this.#transaction = transaction;
    this.#random = random;
    this.#handshake = new Handshake(link, false, blankIntroduction(drawNonce(random)));
  }

  deliver(message: Message): void {
    const link = this.#link;
    if (!this.ready) {
      this.ready = this.#handshake.receive(message);
      if (this.#handshake.theirs?.relay === false) link.close('it takes no transactions');
      else if (this.ready) link.send(announcementOf(this.#transaction.txid));
    } else if (asksFor(this.#transaction, message)) {
      this.#hasServed = true;
      link.send({ command: 'tx', tx: this.#transaction });
      link.send({ command: 'ping', nonce: drawNonce(this.#random) });
    } else if (message.command === 'getdata') link.close('a request for something else');
    else if (message.command === 'pong' && this.#hasServed) {
      this.#end(true);
      link.close('delivered');
    }
  }

  /** Churn passes over a link so short-lived. */
  setPresent(): void {}

  disconnect(): void {
    this.#end(false);
  }

  #end(isConfirmed: boolean): void {
    const onEnd = this.#onEnd;
    this.#onEnd = undefined;
    onEnd?.(isConfirmed);
  }
}
