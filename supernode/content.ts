// Between messages as the wire has them and as an adversary's code sees them.
import { PolicyError } from '../node/core/policy.js';
import { decodePayload } from '../node/wire/codec.js';
import {
  commandOf,
  type Message,
  MSG_DANDELION_TX,
  MSG_TX,
  requestFor,
  type Transaction,
} from '../node/wire/messages.js';
import { commandProblem, copyOf, dataProblem, isTxid, ownMessage, readOwnMessage } from '../node/wire/own-message.js';
import type { Content, Heard } from './adversaries/api.js';
import { VIA_STEM, viaOf } from './observation.js';

/** These two stand where a command would. No command has a space. */
export const HANG_UP = 'hang up';
export const STEM_OFFER = 'stem inv';

const KEYS = ['txids', 'stem', 'data', 'payload'];
const HANDSHAKE = ['version', 'verack', 'wtxidrelay', 'sendaddrv2'];

export function dataOf(message: Message): Uint8Array | undefined {
  if (message.command === 'unknown') return readOwnMessage(message).data;
  return 'tx' in message ? copyOf(message.data) : undefined;
}

export function heardOf(message: Message, txids: readonly string[]): Heard {
  return { command: commandOf(message), txids, stem: viaOf(message, 0) === VIA_STEM, data: dataOf(message) };
}

function refuse(problem: string): never {
  throw new PolicyError(`send ${problem}`);
}

/** The transactions that the adversary knows of, each with its bytes if it has them. */
export type Known = ReadonlyMap<string, Transaction | undefined>;

/** The `known` txids need no check. It gives nothing for a transaction that is over, and so cannot be sent. */
export function messageOf(command: string, content: Content = {}, known?: Known): Message | undefined {
  const { txids = [], stem, data, payload } = content;
  for (const key in content) if (!KEYS.includes(key)) refuse(`has no ${key}. It takes { ${KEYS.join(', ')} }.`);
  if (!Array.isArray(txids) || !txids.every((txid) => known?.has(txid) || isTxid(txid)))
    refuse('needs txids as a list of those that a hook was given.');
  if (!payload && (command === 'inv' || command === 'getdata' || command === 'notfound')) {
    if (txids.length === 0 || data) refuse(`needs txids for ${command}, and no data.`);
    if (command === 'getdata' && txids.length === 1 && !stem) return requestFor(txids[0]);
    return { command, items: txids.map((txid) => ({ type: stem ? MSG_DANDELION_TX : MSG_TX, txid })) };
  }
  if (!payload && (command === 'tx' || command === 'dandeliontx' || command === 'proxytx')) {
    if (txids.length !== 1 || stem || (data && command === 'tx'))
      refuse(`needs one txid for ${command}, and ${command === 'tx' ? 'nothing else' : 'at most data besides'}.`);
    const [tx, problem] = [known?.get(txids[0]), dataProblem(data)];
    if (problem) refuse(problem);
    if (tx) return { command, tx, data: copyOf(data) };
    if (known?.has(txids[0]) === false) return undefined;
    refuse(`lacks the bytes for ${command}. The supernode has them with knowsTxids, or once it has fetched them.`);
  }
  const problem = dataProblem(payload ?? data) ?? (payload ? undefined : commandProblem(command));
  if (problem) refuse(problem);
  if (!payload)
    return txids.length > 1 ? refuse(`takes one txid for ${command}.`) : ownMessage(command, txids[0], data);
  if (HANDSHAKE.includes(command) || !/^[ -~]{1,12}$/.test(command)) refuse(`cannot use the command ${command}.`);
  try {
    return decodePayload(command, Buffer.from(payload)) as Message;
  } catch (error) {
    return refuse(`was given a payload that is no ${command}: ${(error as Error).message}`);
  }
}
