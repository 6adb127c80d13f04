import type { PassesOn } from './api.js';

/** Passes nothing on. It fetches the transaction once as a stem and once in the open, as a node would. */
export function dropping(): PassesOn {
  const fetched = new Set<boolean>();
  return ({ command, txids, stem }, peer) => {
    if (command === 'inv' && !fetched.has(stem)) {
      fetched.add(stem);
      peer.send('getdata', { txids, stem });
    }
    return false;
  };
}
