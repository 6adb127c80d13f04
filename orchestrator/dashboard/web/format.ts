import type { Setting } from '../protocol.js';

export function percent(share: number): string {
  const digits = share > 0 && share < 0.001 ? 2 : share > 0 && share < 0.02 ? 1 : 0;
  return `${(100 * share).toFixed(digits)}\u00a0%`;
}

export function seconds(ms: number): string {
  return `${(ms / 1000).toFixed(2)}\u00a0s`;
}

function shortened(label: string, length: number): string {
  const characters = [...label.slice(0, 2 * length + 2)];
  return characters.length > length ? `${characters.slice(0, length - 1).join('')}…` : label;
}

/** Isolated, so that a right-to-left label cannot reorder the sentence round it. */
export function nodeName(label: string, length = 28): string {
  if (/^\d+$/.test(label)) return `node ${shortened(label, length)}`;
  // The snapshot's ids are Python's pairs of an address and a port, which is nearly always Bitcoin's own.
  const [, address, port] = /^\('([\d.]+)', (\d+)\)$/.exec(label) ?? [];
  const name = address ? `${address}${port === '8333' ? '' : `:${port}`}` : label;
  return `\u2068${shortened(name, length)}\u2069`;
}

export function listenerName({ adversary, theta, spyShare }: Setting): string {
  if (adversary === 'snapshot') return 'snapshot';
  return adversary === 'spies' ? `${percent(spyShare)} spies` : `θ\u00a0=\u00a0${theta}`;
}
