// What an audit learns of a new protocol from the servers themselves, so that its peers can speak it back.
import { type Message, MSG_DANDELION_TX, type Transaction, type UnknownMessage } from '../../../node/wire/messages.js';
import { ownMessage } from '../../../node/wire/own-message.js';
import { UPKEEP } from '../../servers/daemon/offers.js';

/** Core's requests that the grammar has already. */
const IN_GRAMMAR = /^(mempool|filterload|filterclear)$/;
const MOST_WORDS = 40;

/** The ways in which a payload may hold a transaction. */
const FORMS = {
  whole: ({ raw }: Transaction) => raw,
  txid: ({ txid }: Transaction) => Buffer.from(txid, 'hex').reverse(),
  wtxid: ({ txid, wtxid = txid }: Transaction) => Buffer.from(wtxid, 'hex').reverse(),
};

/** A message with a gap for a transaction. */
interface Pattern {
  readonly before: Uint8Array;
  readonly form?: keyof typeof FORMS;
  readonly after?: Uint8Array;
}

function isNewWord(word: string): boolean {
  return !UPKEEP.test(word) && !IN_GRAMMAR.test(word);
}

export function isOwnMessage(message: Message): message is UnknownMessage {
  return message.command === 'unknown' && isNewWord(message.name);
}

function patternOf({ payload }: UnknownMessage, named: Transaction | undefined): Pattern {
  const bytes = Buffer.from(payload);
  for (const form of named ? (Object.keys(FORMS) as (keyof typeof FORMS)[]) : []) {
    const part = FORMS[form](named as Transaction);
    const at = bytes.indexOf(part);
    if (at >= 0) return { before: bytes.subarray(0, at), form, after: bytes.subarray(at + part.length) };
  }
  return { before: bytes };
}

export class Vocabulary {
  /** What the servers have said before their `verack`. */
  readonly offers = new Map<string, UnknownMessage>();
  /** By command. One that no server has sent has no pattern. */
  readonly #words = new Map<string, Pattern | undefined>();
  #stem: ((transaction: Transaction) => Message[]) | undefined;

  /** `guesses` are commands that a server may understand, though it never sends them. */
  constructor(guesses: readonly string[] = []) {
    for (const word of guesses.filter(isNewWord).slice(0, MOST_WORDS / 2)) this.#words.set(word, undefined);
  }

  get words(): string[] {
    return [...this.#words.keys()];
  }

  get hasStems(): boolean {
    return this.#stem !== undefined;
  }

  /** `named` is the first transaction that the message names. */
  learn(message: Message, named: Transaction | undefined, inHandshake: boolean): void {
    if (message.command === 'dandeliontx' || message.command === 'proxytx') {
      const { command, data } = message;
      const offer = (txid: string): Message => ({ command: 'inv', items: [{ type: MSG_DANDELION_TX, txid }] });
      this.#stem = (tx) => [...(command === 'proxytx' ? [] : [offer(tx.txid)]), { command, tx, data }];
    }
    if (!isOwnMessage(message) || (this.#words.size >= MOST_WORDS && !this.#words.has(message.name))) return;
    if (inHandshake && this.offers.size < MOST_WORDS)
      this.offers.set(`${message.name} ${Buffer.from(message.payload.subarray(0, 16)).toString('hex')}`, message);
    const pattern = patternOf(message, named);
    this.#words.set(message.name, pattern);
    // A new command that carries a whole transaction is a stem by another name.
    if (pattern.form === 'whole') this.#stem ??= (tx) => [this.say(message.name, tx)];
  }

  /** The message as a server last sent it, but about this transaction. */
  say(word: string, transaction: Transaction): Message {
    const pattern = this.#words.get(word);
    if (!pattern) return ownMessage(word, transaction.txid);
    const { before, form, after = Buffer.of() } = pattern;
    const payload = form ? Buffer.concat([before, FORMS[form](transaction), after]) : before;
    return { command: 'unknown', name: word, payload };
  }

  /** Hands it over as the servers hand over their own stems. */
  stem(tx: Transaction): Message[] {
    return this.#stem?.(tx) ?? [{ command: 'proxytx', tx }];
  }
}
