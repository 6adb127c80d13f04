import type { Setting } from '../protocol.js';

export function percent(share: number): string {
  const digits = share > 0 && share < 0.001 ? 2 : share > 0 && share < 0.02 ? 1 : 0;
  return `${(100 * share).toFixed(digits)}\u00a0%`;
}

export function seconds(ms: number): string {
  return `${(ms / 1000).toFixed(2)}\u00a0s`;
}

export function shortened(label: string, length = 28): string {
  const characters = [...label.slice(0, 2 * length + 2)];
  return characters.length > length ? `${characters.slice(0, length - 1).join('')}…` : label;
}

/** Isolated, so that a right-to-left label cannot reorder the sentence round it. */
export function nodeName(label: string): string {
  return /^\d+$/.test(label) ? `node ${shortened(label)}` : `\u2068${shortened(label)}\u2069`;
}

export function listenerName({ adversary, theta, spyShare }: Setting): string {
  if (adversary === 'snapshot') return 'snapshot';
  return adversary === 'spies' ? `${percent(spyShare)} spies` : `θ\u00a0=\u00a0${theta}`;
}
