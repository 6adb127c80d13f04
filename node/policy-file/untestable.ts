// A policy that read `tx.fee` would find nothing and stay idle, and its result would seem to have tested it.
import { Neighbour } from '../core/peer-table.js';
import { PolicyError } from '../core/policy.js';
import { TxEntry } from '../core/tx-entry.js';

const FEES = ['fee', 'fees', 'feeRate', 'feerate', 'feeFilter', 'feefilter', 'minFee'];
const RELATIVES = ['parent', 'parents', 'ancestors', 'children', 'descendants', 'inputs', 'package'];
const REPLACEMENTS = ['replaces', 'replaced', 'replacedBy', 'isReplacement', 'conflicts'];
const BLOCKS = ['block', 'confirmed', 'confirmations'];

export const UNTESTABLE_HOOK = /^on\w*(Block|Reorg|Confirm|Fee|Bump|Replace|Package|Parent|Child|Orphan)/;

export function untestable(name: string): string {
  return (
    `${name} cannot be tested here: a policy's node has no fees, parents, replacements or blocks. ` +
    'These need a real build, as in --policy daemon:path=…'
  );
}

/** Makes it an error to read one of these of a transaction or a peer, unless the policy has set it itself. */
export function refuseUntestableReads(): void {
  for (const [noun, { prototype }, keys] of [
    ['tx', TxEntry, [...FEES, ...RELATIVES, ...REPLACEMENTS, ...BLOCKS]],
    ['peer', Neighbour, FEES],
  ] as const) {
    for (const key of keys.filter((key) => !(key in prototype))) {
      Object.defineProperty(prototype, key, {
        get() {
          throw new PolicyError(untestable(`${noun}.${key}`));
        },
        set(value: unknown) {
          Object.defineProperty(this, key, { value, writable: true, enumerable: true, configurable: true });
        },
      });
    }
  }
}
