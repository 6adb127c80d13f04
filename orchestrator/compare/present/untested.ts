// What a verdict does not cover, worked out from what ran.

import { idleHooksText } from '../../audit/present/tried.js';
import { type Coverage, joinedCoverage } from '../../experiment/trial.js';
import { manualLinksText } from '../../servers/daemon/limits.js';
import { roughTime } from '../../support/numbers.js';
import { listed } from '../../support/wording.js';
import type { PolicyAudit } from '../audits.js';
import type { MeasuredArm } from '../measure/queue.js';
import { type Attack, defaultAttacks } from '../plan/attacks.js';
import type { PlannedFinding } from '../plan/findings.js';
import { AUDIT } from '../result.js';

const WITHOUT_AUDIT =
  'The audit did not finish, so peers that set a filter, choose their handshake or push a transaction may not have been tried.';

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

/** Such as "The attacks a and b were left out." Nothing where there are none. */
function sentenceOn(noun: string, names: readonly string[], fate: string): string | false {
  const [plural, verb] = names.length > 1 ? ['s', 'were'] : ['', 'was'];
  return names.length > 0 && `The ${noun}${plural} ${listed(names)} ${verb} ${fate}.`;
}

/** Whole sentences. */
export function untestedOf(
  measured: readonly MeasuredArm[],
  { audit, problem }: PolicyAudit,
  findings: readonly PlannedFinding[],
  thetas: readonly number[],
): string[] {
  const ofAudit = [problem !== undefined && WITHOUT_AUDIT, ...(audit?.untested ?? [])];
  if (measured.length === 0) return ofAudit.filter((sentence) => sentence !== false);
  const runs = measured.flatMap(({ detection, floods }) => [detection, floods]);
  const coverage = runs.reduce<Coverage | undefined>((all, run) => joinedCoverage(all, run.coverage), undefined);
  const timers = Object.entries(coverage?.longTimers ?? {}).flatMap(([place, { delayMs, fired }]) =>
    fired ? [] : `of ${roughTime(delayMs)} at ${place}`,
  );
  const manualLinks = Math.max(...runs.map(({ summary }) => summary.sockets?.manualLinks ?? 0));
  const wasMade = (attack: string): boolean => measured.some(({ arm }) => arm.attack === attack);
  const unmade = new Set(findings.map(({ attack }) => attack).filter((attack) => attack !== AUDIT && !wasMade(attack)));
  const partial = findings.filter(({ attack, beyondReach }) => wasMade(attack) && beyondReach.length > 0);
  return [
    sentenceOn('attack', [...unmade, ...attacksLeftOut(measured, thetas)], 'left out'),
    ...partial.map(({ attack, beyondReach }) => `The attack ${attack} could not repeat ${listed(beyondReach)}.`),
    idleHooksText((coverage?.idleHooks ?? []).filter((hook) => audit?.idleHooks.includes(hook) ?? true)),
    sentenceOn('timer', timers.sort(), 'cut off on the network, since no transaction was watched for so long'),
    manualLinks > 0 && manualLinksText(manualLinks),
    // The network may have called those hooks.
    ...ofAudit.filter((sentence) => sentence !== idleHooksText(audit?.idleHooks ?? [])),
  ].filter((sentence) => sentence !== false);
}
