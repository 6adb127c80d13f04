// A baseline's looks are the same for every patch, so they are kept for the next.

import { inputsOf } from '../../run/inputs.js';
import { runtimeOf } from '../../runtimes/index.js';
import { Cache } from '../../support/cache.js';
import { type Arm, identityOf } from '../plan/arms.js';
import type { Measurement } from './measure.js';

const BASELINES = new Cache('baselines', "the baseline's results");

/** Looks on sockets depend on the moment, and are always run. A finding's adversary has a new path each time. */
function cacheKeyOf(arm: Arm): string | undefined {
  return arm.baseline && arm.look && !arm.isFinding && !runtimeOf(arm.scenario).keepsRealTime
    ? identityOf(arm) + inputsOf([arm])
    : undefined;
}

export function readCached(arm: Arm): Measurement | undefined {
  const key = cacheKeyOf(arm);
  return key === undefined ? undefined : (BASELINES.read(key) as Measurement | undefined);
}

export async function writeCached(arm: Arm, measurement: Measurement, notice: (text: string) => void): Promise<void> {
  const key = cacheKeyOf(arm);
  if (key) await BASELINES.write(key, measurement, notice);
}
