// The specs of when relay stops, and of the network's conditions.

import { param, parseDuration } from '../../node/core/params.js';
import { meanDelayMs } from '../../node/transports/latency.js';
import type { Setup, Until } from '../experiment/setup.js';
import { InputError } from '../support/errors.js';
import { readSettings, readValue, required, splitSpec, unknownName } from './spec.js';

const TIME = param.duration('0');
const POSITIVE_TIME = param.duration('1s', { positive: true });

export function readUntil(spec: string): Until {
  const { name, settings } = splitSpec(spec);
  if (name === 'end') {
    readSettings('--until end', settings, {});
    return { kind: name };
  }
  if (name === 'reports') {
    return { kind: name, count: readValue('The K of --until reports:K', settings, param.integer(1, { min: 1 }).parse) };
  }
  if (name === 'time') return { kind: name, ms: readValue('The T of --until time:T', settings, parseDuration) };
  if (/^\d/.test(name)) throw new InputError('--until needs a word before its number, as in reports:10 or time:3s.');
  throw unknownName('--until rule', name, ['end', 'reports', 'time']);
}

/** Nothing when links take no time. */
export function readLatency(spec: string | undefined): Setup['latency'] {
  const latency = spec === undefined ? undefined : readAnyLatency(spec);
  return meanDelayMs(latency) > 0 ? latency : undefined;
}

function readAnyLatency(spec: string): Setup['latency'] {
  const { name, settings } = splitSpec(spec);
  if (/^[-+.\d]/.test(name)) return { kind: 'fixed', ms: readValue('--latency', spec, parseDuration) };
  if (name === 'fixed') {
    return {
      kind: name,
      ...readSettings(name, settings, { ms: required(param.number(0, { min: 0 }), 'fixed:ms=50') }),
    };
  }
  if (name === 'uniform') {
    const { min, max } = readSettings(name, settings, { min: TIME, max: required(TIME, 'uniform:min=20ms,max=200ms') });
    if (min > max) throw new InputError('The uniform latency has its min above its max. Swap them.');
    return { kind: name, minMs: min, maxMs: max };
  }
  if (name === 'regional') {
    const { year } = readSettings(name, settings, { year: param.choice('2015', '2019') });
    return { kind: name, year: year === '2015' ? 2015 : 2019 };
  }
  throw unknownName('latency', name, ['fixed', 'uniform', 'regional']);
}

export function readChurn(spec: string | undefined): Setup['churn'] {
  if (spec === undefined) return undefined;
  const time = required(POSITIVE_TIME, 'up=10min,down=1min');
  const { up, down } = readSettings('--churn', spec, { up: time, down: time });
  return { upMs: up, downMs: down };
}
