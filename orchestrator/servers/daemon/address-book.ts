// The addresses from which a daemon draws the recipients of a private broadcast. They are made-up onion names.
import { createHash } from 'node:crypto';
import { RPC_WRONG_ARGUMENTS, type Rpc, RpcError } from './rpc.js';

const ONION_VERSION = 3;
const ONION_PORT = 18_444;
const BASE32 = 'abcdefghijklmnopqrstuvwxyz234567';
/** Onion names that come by `addpeeraddress` share about a thousand places in Core's book. */
export const MOST_ADDRESSES = 256;
const ATTEMPTS = 16;

/** A well-formed onion name whose key is a hash of the text. */
function onionOf(text: string): string {
  const key = createHash('sha256').update(text).digest();
  const version = Buffer.of(ONION_VERSION);
  const checksum = createHash('sha3-256').update('.onion checksum').update(key).update(version).digest();
  const bits = [...key, ...checksum.subarray(0, 2), ...version]
    .map((byte) => byte.toString(2).padStart(8, '0'))
    .join('');
  return `${bits.replace(/.{5}/g, (digit) => BASE32[Number.parseInt(digit, 2)])}.onion`;
}

/**
 * Gives the daemon one name for each server, or for the first of them if they are too many, and notes the names in
 * `names`. The book refuses a name whose place is taken, and that server then gets another.
 */
export async function fillAddressBook(
  rpc: Pick<Rpc, 'callEach'>,
  names: Map<string, number>,
  servers: readonly number[],
): Promise<void> {
  let lacking = servers.slice(0, MOST_ADDRESSES);
  for (let attempt = 0; lacking.length > 0; attempt++) {
    const onions = lacking.map((server) => onionOf(`earshot ${server} ${attempt}`));
    // The daemon may dial a name before it has answered.
    for (const [at, onion] of onions.entries()) names.set(onion, lacking[at]);
    const answers = await rpc.callEach<{ success: boolean; error?: string }>(
      'addpeeraddress',
      onions.map((onion) => [onion, ONION_PORT]),
    );
    lacking = lacking.filter((_, at) => !answers[at].success);
    if (lacking.length === 0 || attempt < ATTEMPTS) continue;
    const { error = 'no reason given' } = answers.find(({ success }) => !success) ?? {};
    throw new RpcError(
      `addpeeraddress refused every onion name for ${lacking.length} of the servers (${error})`,
      RPC_WRONG_ARGUMENTS,
    );
  }
}
