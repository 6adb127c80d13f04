import { percent } from '../../support/numbers.js';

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

/** In whole points, unless that would read as all or none. */
export function points(share: number): string {
  return percent(share, share < 0.02 ? 1 : 0).replace(' %', '\u00a0%');
}

const ORDINALS = new Intl.PluralRules('en', { type: 'ordinal' });
const SUFFIXES: Record<string, string> = { one: 'st', two: 'nd', few: 'rd' };

export function ordinal(place: number): string {
  return `${place.toLocaleString('en-US')}${SUFFIXES[ORDINALS.select(place)] ?? 'th'}`;
}
