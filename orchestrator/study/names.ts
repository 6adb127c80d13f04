// What a figure calls a study's keys and values.

import { percent } from '../support/numbers.js';
import { counted } from '../support/wording.js';

interface Naming {
  readonly axis: string;
  /** For a panel's title or a legend. */
  value(text: string): string;
}

const count =
  (noun: string, rest = '') =>
  (text: string) =>
    `${counted(Number(text), noun)}${rest}`;
const share = (rest: string) => (text: string) => (Number.isNaN(Number(text)) ? text : percent(Number(text))) + rest;
const SENDERS = new Map([
  ['servers', 'listening sender'],
  ['unreachable', 'unreachable sender'],
  ['clients', 'sender that does not relay'],
  ['random', 'any sender'],
  ['each', 'each sender in turn'],
]);

const NAMINGS = new Map<string, Naming>([
  ['policy', { axis: 'Policy', value: String }],
  ['estimator', { axis: 'Estimator', value: String }],
  ['adversary', { axis: 'Adversary', value: String }],
  ['topology', { axis: 'Topology', value: String }],
  ['adversary.p', { axis: 'Share of spies, p', value: share(' spies') }],
  ['theta', { axis: 'Links to each server, θ', value: (text) => `θ = ${text}` }],
  ['topology.n', { axis: 'Servers, n', value: count('server') }],
  ['topology.outbound', { axis: 'Outbound links of each node', value: count('outbound link', ' at each node') }],
  ['outbound', { axis: 'Outbound links', value: count('outbound link') }],
  ['unreachable', { axis: 'Unreachable nodes', value: count('unreachable node') }],
  ['clients', { axis: 'Clients', value: count('client') }],
  ['wallet', { axis: 'Number of payments', value: count('payment') }],
  ['paymentGap', { axis: 'Time between payments', value: (text) => `payments ${text} apart` }],
  [
    'redial',
    {
      axis: 'Share of links redialled',
      value: (text) => (Number(text) === 0 ? 'fixed peers' : share(' new peers')(text)),
    },
  ],
  ['sources', { axis: 'Sender', value: (text) => SENDERS.get(text) ?? text }],
  ['adoption', { axis: 'Share of adopters', value: share(' adoption') }],
  ['swallow', { axis: 'Share of servers that never relay', value: share(' never relay') }],
  ['rate', { axis: 'Transactions a second', value: count('transaction', ' a second') }],
]);

/** Any other key is called by its own words, as in "Policy's inbound" and "Max connections". */
export function axisName(key: string): string {
  const words = key.replace('.', "'s ").replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
  return NAMINGS.get(key)?.axis ?? capitalised(words);
}

export function valueName(key: string, value: string | number): string {
  return NAMINGS.get(key)?.value(String(value)) ?? `${uncapitalised(axisName(key))} ${value}`;
}

const capitalised = (text: string): string => text[0].toUpperCase() + text.slice(1);
export const uncapitalised = (text: string): string => text[0].toLowerCase() + text.slice(1);
