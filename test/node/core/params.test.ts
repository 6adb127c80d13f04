import { expect, it } from 'vitest';
import { param } from '../../../node/core/params.js';

const duration = param.duration('1s');

it.each([
  [
    duration,
    { '1.1s': 1100, '200 MS': 200, '10min': 600_000, '5us': 0.005, '1d': 864e5, '0': 0 },
    ['5', '-1s', '', '1e999s', '1w'],
  ],
  [param.duration('1s', { positive: true }), { '1ms': 1 }, ['0', '0s', '1e-9us']],
  [param.probability(0.5), { '0': 0, '1': 1, '.25': 0.25 }, ['1.01', '-0.1', '', '10%']],
  [param.number(1, { max: 5 }), { '-2.5': -2.5, '5e0': 5 }, ['6', 'NaN', '0x1']],
  [param.integer(1, { min: 1 }), { '1': 1, '1e3': 1000 }, ['0', '1.5', 'Infinity']],
  [param.choice('ring', 'line'), { LINE: 'line' }, ['tree']],
  [param.boolean(true), { false: false, True: true }, ['0', 'yes']],
])('reads a parameter, or says what was expected (%#)', (declared, good, bad) => {
  for (const [text, value] of Object.entries(good)) expect(declared.parse(text)).toBe(value);
  for (const text of bad) expect(() => declared.parse(text)).toThrow(/^expected /);
});
