// What an audit learns of a new protocol from the servers themselves, so that its peers can speak it back.
import { type Message, MSG_DANDELION_TX, type Transaction, type UnknownMessage } from '../../../node/wire/messages.js';
import { ownMessage } from '../../../node/wire/own-message.js';
import { isReconciliation } from '../../../node/wire/traffic.js';
import { UPKEEP } from '../../servers/daemon/offers.js';

/** Core's requests that the grammar has already. */
const IN_GRAMMAR = /^(mempool|filterload|filterclear)$/;
/** Those that carry blocks, which stories speak. They may name transactions. */
export const OF_BLOCKS = /^(block|cmpctblock|getblocktxn|blocktxn|merkleblock)$/;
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

interface StemForm {
  readonly command: string;
  readonly data?: Uint8Array;
}

function isNewWord(word: string): boolean {
  return !UPKEEP.test(word) && !IN_GRAMMAR.test(word) && !OF_BLOCKS.test(word);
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
  /** How a server last handed a stem over. */
  #stem: StemForm | undefined;
  /** Whether a server has sent a message of its own after a handshake. */
  hasOwnMessages = false;
  hasSketches = false;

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

  get stemForm(): StemForm {
    return this.#stem ?? { command: 'proxytx' };
  }

  /** Nothing for a word that no server has sent. */
  patternOf(word: string): Pattern | undefined {
    return this.#words.get(word);
  }

  /** `named` is the first transaction that the message names. */
  learn(message: Message, named: Transaction | undefined, inHandshake: boolean): void {
    if (message.command === 'dandeliontx' || message.command === 'proxytx')
      this.#stem = { command: message.command, data: message.data };
    this.hasSketches ||= isReconciliation(message);
    this.hasOwnMessages ||= !inHandshake && isOwnMessage(message);
    if (!isOwnMessage(message) || (this.#words.size >= MOST_WORDS && !this.#words.has(message.name))) return;
    if (inHandshake && this.offers.size < MOST_WORDS)
      this.offers.set(`${message.name} ${Buffer.from(message.payload.subarray(0, 16)).toString('hex')}`, message);
    const pattern = patternOf(message, named);
    this.#words.set(message.name, pattern);
    // A new command that carries a whole transaction is a stem by another name.
    if (pattern.form === 'whole') this.#stem ??= { command: message.name };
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
    const { command, data } = this.stemForm;
    if (command === 'proxytx') return [{ command, tx, data }];
    if (command !== 'dandeliontx') return [this.say(command, tx)];
    return [
      { command: 'inv', items: [{ type: MSG_DANDELION_TX, txid: tx.txid }] },
      { command, tx, data },
    ];
  }
}
