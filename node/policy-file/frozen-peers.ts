import type { Peer } from '../core/policy.js';

// A node's list outlasts a trial, and so does its copy.
const copies = new WeakMap<readonly Peer[], readonly Peer[]>();
const originals = new WeakMap<object, readonly Peer[]>();

/** For a policy file, which would corrupt the node's own list by sorting or popping it. */
export function frozenCopyOf(peers: readonly Peer[]): readonly Peer[] {
  let copy = copies.get(peers);
  if (!copy) {
    copy = Object.freeze(peers.slice());
    copies.set(peers, copy);
    originals.set(copy, peers);
  }
  return copy;
}

/** The list that this is a frozen copy of, or else the value itself. */
export function unfrozen(value: unknown): unknown {
  return originals.get(value as object) ?? value;
}
