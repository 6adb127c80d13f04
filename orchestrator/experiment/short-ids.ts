import { randomStream } from '../../node/random/random.js';
import { shortIdsOf } from '../../node/reconciliation/short-id.js';
import { drawNonce } from '../../node/wire/handshake.js';

/** The same at both ends. Most links never need their salts, so those are drawn at the first use. */
export function shortIdsBetween(seed: string, near: number, far: number): (txid: string) => number {
  let shortIdOf: ((txid: string) => number) | undefined;
  const salt = (from: number, to: number): bigint => drawNonce(randomStream(seed, 'salt', from, to));
  return (txid) => {
    shortIdOf ??= shortIdsOf([salt(near, far), salt(far, near)]);
    return shortIdOf(txid);
  };
}
