// What whole floods in virtual time take on each thread, fitted to runs of core-31 on up to 110,000 nodes.
const BYTES = { link: 550, node: 2500 };
/** The share of that which stays in Node's heap after a collection. */
const HEAP_SHARE = 0.45;

export function floodBytes(nodes: number, links: number): number {
  return BYTES.node * nodes + BYTES.link * links;
}

export function floodHeapBytes(nodes: number, links: number): number {
  return HEAP_SHARE * floodBytes(nodes, links);
}

export function inGibibytes(bytes: number): string {
  return `${(bytes / 2 ** 30).toFixed(1)} GiB`;
}
