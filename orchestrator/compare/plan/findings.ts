// From an audit's findings to attacks on a network.

import { readFile } from 'node:fs/promises';
import { isAbsolute } from 'node:path';
import { partsOf } from '../../../supernode/signs/measures.js';
import { isBeyondNetworks } from '../../audit/present/reach.js';
import type { Finding } from '../../audit/result.js';
import { runtimeOf } from '../../runtimes/index.js';
import { sha256 } from '../../support/sealed.js';
import type { PolicyAudit } from '../audits.js';
import { AUDIT } from '../result.js';
import { type Attack, FINDING } from './attacks.js';
import type { Request } from './request.js';

/** In virtual time, the transactions a second that come nearest to a condition. The first that applies counts. */
const RATES: readonly (readonly [condition: string, rate: number])[] = [
  // The first look then covers over five hours.
  ['uptime=hours', 0.01],
  ['uptime=days', 0.01],
  ['age=old', 0.01],
  ['age=last', 0.05],
  ['when=long', 0.05],
  ['watch=hours', 0.05],
  ['watch=days', 0.05],
  ['load=idle', 0.05],
  ['load=light', 0.3],
];
/**
 * No chain carries so much for long, and under it any patch that clears a backlog sooner would seem to be worse. So only
 * a sign that singles out own transactions is tried at this rate.
 */
const HEAVY = { loads: ['busy', 'flood'], rate: 12 };
/** Any network has these by itself. */
const ON_ANY_NETWORK = /^(delivery=.*|returns=yes|uptime=seconds|broadcast=early)$/;
/** One in virtual time has these too. */
const IN_VIRTUAL_TIME = /^(load=(idle|light)|company=outbound-only)$/;
/** With these, a peer does more than a node of the network does. */
const ADVERSARIAL = [
  /^(age|churns|feeFilter|bloom|relay|protocol|services|agent|height|clock|blocks)=/,
  /^act=(ask|ask-stem|refuse|mempool|getaddr|ping|pong|addr|getheaders|headers|sendcmpct|feefilter|misbehave)$/,
];

/** A finding, as a comparison deals with it. */
export interface PlannedFinding {
  readonly finding: Finding;
  /** The name of its attack. Findings with one adversary share it, and one that no network can meet has `audit`. */
  readonly attack: string;
  /** What that attack does not repeat, such as `load=flood`. */
  readonly beyondReach: readonly string[];
}

const named = (drawn: Readonly<Record<string, string>>): string[] =>
  Object.entries(drawn).map(([trait, value]) => `${trait}=${value}`);

function beyondReachOf({ habit, conditions, beyondAdversary }: Finding, keepsRealTime: boolean): string[] {
  const takesHours = named(habit).filter((trait) => RATES.some(([condition]) => condition === trait));
  const lacking = named(conditions).filter(
    (condition) => !ON_ANY_NETWORK.test(condition) && (keepsRealTime || !IN_VIRTUAL_TIME.test(condition)),
  );
  return [...beyondAdversary, ...takesHours, ...lacking];
}

function attackOf(finding: Finding, name: string, request: Request): Attack {
  const { adversary, habit, conditions, exposesOwn } = finding;
  const { keepsRealTime } = runtimeOf(request.values);
  const given = [...named(habit), ...named(conditions)];
  // Short links for hours would cost too much.
  const applies = ([condition]: (typeof RATES)[number]): boolean =>
    given.includes(condition) && (!condition.startsWith('uptime') || !habit.age || habit.age === 'old');
  const heavyRate = exposesOwn && HEAVY.loads.includes(conditions.load) ? HEAVY.rate : undefined;
  return {
    name,
    // Otherwise a plus in the folder's name could pass for that of a sum.
    adversary: isAbsolute(adversary) ? adversary : `./${adversary}`,
    thetas: request.thetas.slice(0, 1),
    underLoad: true,
    ...(!keepsRealTime && { rate: RATES.find(applies)?.[1] ?? heavyRate }),
    ...(!keepsRealTime && conditions.company === 'outbound-only' && { unreachablePerServer: 2 }),
  };
}

/** Per policy's label its findings, and the attacks that follow from them all. */
export async function planFindings(
  audits: readonly PolicyAudit[],
  request: Request,
): Promise<{ findings: Map<string, PlannedFinding[]>; attacks: Attack[] }> {
  const [findings, attacks] = [new Map<string, PlannedFinding[]>(), new Map<string, Attack>()];
  for (const { label, spec, audit } of audits) {
    const own: PlannedFinding[] = [];
    for (const finding of audit?.findings ?? []) {
      const beyondReach = beyondReachOf(finding, runtimeOf(request.values).keepsRealTime);
      if (isBeyondNetworks(finding)) {
        own.push({ finding, attack: AUDIT, beyondReach });
        continue;
      }
      const fresh = attackOf(finding, `${FINDING}-${attacks.size + 1}`, request);
      const digest = sha256((await readFile(finding.adversary, 'utf8')).replace(/^\/\/.*\n/gm, ''));
      const key = [digest, fresh.rate, fresh.unreachablePerServer].join();
      const attack = attacks.get(key) ?? fresh;
      attacks.set(key, { ...attack, digest, against: [...(attack.against ?? []), spec] });
      own.push({ finding, attack: attack.name, beyondReach });
    }
    findings.set(label, own);
  }
  return { findings, attacks: [...attacks.values()] };
}

/**
 * The findings that are harm by themselves, since no network repeats them. Either senders show the sign and the
 * baseline's do not, or a peer learns of an arrival sooner than listening does, by means that no adversary has. A sign
 * that a network does measure speaks for others of its command, as an offer of a stem does for any peer that gets one.
 * It cannot speak for what happens in a story.
 */
export function unmeasuredHarmsIn(findings: readonly PlannedFinding[]): PlannedFinding[] {
  const commandOf = ({ finding }: PlannedFinding): string => partsOf(finding.sign).command;
  // Nobody can act on a transaction that does not yet exist.
  const exposing = findings.filter(({ finding: { exposesOwn, habit } }) => exposesOwn && habit.when !== 'before');
  const measured = exposing.filter(({ beyondReach }) => beyondReach.length === 0).map(commandOf);
  const hearing = findings.filter(({ finding }) => finding.beatsListening && finding.beyondAdversary.length > 0);
  const unmeasured = exposing.filter((planned) => planned.attack === AUDIT || !measured.includes(commandOf(planned)));
  return [...new Set([...unmeasured, ...hearing])];
}

/**
 * The attacks that meet a change, where the nodes of a network meet none among themselves: those that repeat a finding
 * in full, or that may show how much senders give away. Nothing where any attack may meet one.
 */
export function attacksThatMeet(all: readonly PlannedFinding[], { audit, problem }: PolicyAudit): string[] | undefined {
  const findings = all.filter(({ attack }) => attack !== AUDIT);
  const isOrdinary = ({ finding }: PlannedFinding): boolean =>
    !named(finding.habit).some((trait) => ADVERSARIAL.some((pattern) => pattern.test(trait)));
  if (problem || audit?.hasMore || findings.length === 0 || findings.some(isOrdinary)) return undefined;
  return findings
    .filter(({ finding, beyondReach }) => beyondReach.length === 0 || finding.exposesOwn)
    .map(({ attack }) => attack);
}
