// What a verdict does not cover.

import { simulates } from '../../experiment/abilities.js';
import { type Coverage, joinedCoverage } from '../../experiment/trial.js';
import { manualLinksText } from '../../servers/daemon/limits.js';
import { roughTime } from '../../support/numbers.js';
import { listed } from '../../support/wording.js';
import type { MeasuredArm } from '../measure/queue.js';
import { type Attack, defaultAttacks } from '../plan/attacks.js';

const BEYOND_EVERY_RUN = [
  'a peer that announces a transaction to learn whether it is requested',
  'children and orphans',
  'replacements',
  'compact blocks',
  'eviction',
  "a real wallet's rebroadcast",
  'address gossip',
  'the encrypted transport',
];

/** The standard attacks that none of a policy's arms made, by that name or as the user's own adversary. */
function attacksLeftOut(measured: readonly MeasuredArm[], thetas: readonly number[]): string[] {
  const wasMade = ({ name, adversary, thetas: [theta], unreachablePerServer, wallet, rate }: Attack): boolean => {
    const isPlain = !unreachablePerServer && !wallet && !rate;
    return measured.some(
      ({ arm }) =>
        arm.attack === name || (isPlain && arm.scenario.adversary === adversary && arm.theta === (theta ?? null)),
    );
  };
  return defaultAttacks(thetas).flatMap((attack) => (wasMade(attack) ? [] : attack.name));
}

/** Such as "The hooks a and b were never called." Nothing where there are none. */
function sentenceOn(noun: string, names: readonly string[], fate: string): string | false {
  const [plural, verb] = names.length > 1 ? ['s', 'were'] : ['', 'was'];
  return names.length > 0 && `The ${noun}${plural} ${listed(names)} ${verb} ${fate}.`;
}

/** Whole sentences. */
export function untestedOf(measured: readonly MeasuredArm[], thetas: readonly number[]): string[] {
  const runs = measured.flatMap(({ detection, floods }) => [detection, floods]);
  const coverage = runs.reduce<Coverage | undefined>((all, run) => joinedCoverage(all, run.coverage), undefined);
  const timers = Object.entries(coverage?.longTimers ?? {}).flatMap(([place, { delayMs, fired }]) =>
    fired ? [] : `of ${roughTime(delayMs)} at ${place}`,
  );
  const manualLinks = Math.max(...runs.map(({ summary }) => summary.sockets?.manualLinks ?? 0));
  return [
    sentenceOn('attack', attacksLeftOut(measured, thetas), 'left out'),
    sentenceOn('hook', coverage?.idleHooks ?? [], 'never called'),
    sentenceOn('timer', timers.sort(), 'cut off, since no transaction was watched for so long'),
    manualLinks > 0 && manualLinksText(manualLinks),
    !simulates(measured[0].arm.experiment.setup) &&
      `No run exercises ${BEYOND_EVERY_RUN.slice(0, -1).join('; ')}; or ${BEYOND_EVERY_RUN.at(-1)}.`,
  ].filter((sentence) => sentence !== false);
}
