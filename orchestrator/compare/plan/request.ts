import { checkOnSockets, runtimeOf } from '../../runtimes/index.js';
import { type AdversaryFiles, adversaryIn, compileAdversaries } from '../../scenario/adversary.js';
import { refuseKeys } from '../../scenario/combinations.js';
import { FileCache } from '../../scenario/file-cache.js';
import type { Scenario } from '../../scenario/keys.js';
import { commandFor, shellWord } from '../../scenario/keys.js';
import { specsSimulate } from '../../scenario/policy.js';
import { parseScenario, parseValues } from '../../scenario/scenario.js';
import { readTopologySpec } from '../../scenario/topology.js';
import { readVariation, withSetting } from '../../study/vary.js';
import { InputError, messageOf } from '../../support/errors.js';
import { quoted } from '../../support/wording.js';
import { COMPARE_DEFAULTS, DAEMON_DEFAULTS, DAEMON_LOOKS, LOOKS, type Look } from '../defaults.js';
import { type Attack, attackNamed, daemonAttacks, defaultAttacks, type Omission, PLAIN_ATTACKS } from './attacks.js';

export interface CompareOptions {
  readonly confirm?: boolean;
  /** How many transactions each confirmation sends. */
  readonly confirmTransactions?: string | number;
}

/** A policy under test. */
export interface Candidate {
  readonly spec: string;
  /** Under `--sweep`: the spec that was given, and this one's value. */
  readonly swept?: { readonly policy: string; readonly value: string };
}

/** A comparison's input, checked, with the defaults filled in. */
export interface Request {
  /** What all arms share. It has estimators only if the user named some. */
  readonly values: ReturnType<typeof parseValues>;
  readonly untilGiven: boolean;
  /** Absent with `--transactions`. The shared values then have those of the last look. */
  readonly looks?: readonly Look[];
  readonly baseline: string;
  readonly policies: readonly string[];
  readonly sweep?: { readonly parameter: string; readonly values: readonly string[] };
  readonly thetas: readonly number[];
  /** Empty unless the user replaced the standard attacks. */
  readonly adversaries: readonly string[];
  readonly adversaryFiles: AdversaryFiles;
  readonly files: FileCache;
  /** Whether every side can run in virtual time. */
  readonly simulates: boolean;
  readonly attacks: readonly Attack[];
  readonly leftOut: readonly Omission[];
  /** The user asked for figures that only a network gives, so every attack is made whatever the audit finds. */
  readonly insistsOnNetwork: boolean;
  readonly confirm: boolean;
  readonly confirmTransactions?: number;
  /** What `--confirm` runs on, in place of virtual time. */
  readonly sockets: Pick<Scenario, 'hosts' | 'speed'>;
}

export async function readRequest(
  input: Readonly<Record<string, unknown>>,
  options: CompareOptions = {},
): Promise<Request> {
  const {
    baseline: baselineSpec = COMPARE_DEFAULTS.baseline,
    policy = [],
    adversary = [],
    theta,
    sweep,
    ...rest
  } = input;
  const { confirm = false } = options;
  if (typeof baselineSpec !== 'string' || baselineSpec.trim() === '') {
    throw new InputError('--baseline takes one policy, such as diffusion or core-31.');
  }
  const baseline = parseValues({ policy: baselineSpec }).policy;
  const policies = readSpecs('policy', policy);
  if (policies.length === 0) {
    throw new InputError('Name what to compare with the baseline, as in --policy core-31 or --policy ./my-policy.ts.');
  }
  const simulates = specsSimulate(baseline, ...policies, rest.others);
  if (!simulates && confirm) {
    throw new InputError('--confirm does not apply: a daemon runs on sockets already, and never in virtual time.');
  }
  if (sweep !== undefined && !specsSimulate(...policies)) {
    throw new InputError('--sweep does not apply: a daemon has no parameters. Repeat --policy, with a conf for each.');
  }
  const { topology, runtime } = simulates ? COMPARE_DEFAULTS : DAEMON_DEFAULTS;
  const given = Object.fromEntries(Object.entries(rest).filter(([, value]) => value !== undefined));
  const looks = given.transactions === undefined ? (simulates ? LOOKS : DAEMON_LOOKS) : undefined;
  const values = parseValues({ topology, runtime, transactions: looks?.at(-1)?.transactions, ...given });
  if (readTopologySpec(values.topology).kind === 'infinite') {
    throw new InputError(
      'A verdict needs delivery, which an infinite tree lacks. Give it a depth, as in tree:d=4,depth=5.',
    );
  }
  const { keepsRealTime } = runtimeOf(values);
  const thetas = readThetas(theta ?? 1);
  const adversaries = readSpecs('adversary', adversary);
  const files = new FileCache();
  const adversaryFiles = await compileAdversaries(adversaries, files);
  const attacks =
    adversaries.length > 0
      ? adversaries.map((spec) => attackNamed(spec, thetas, adversaryFiles))
      : standardFor(simulates, thetas, values);
  if (confirm && attacks.every(({ rate }) => rate)) {
    throw new InputError('--confirm does not apply: this attack covers hours, which is too long for sockets.');
  }
  const dear = keepsRealTime && simulates && adversaries.length === 0 ? attacks.splice(PLAIN_ATTACKS) : [];
  checkSenders(values, attacks, confirm);
  // A run refuses θ and its kin in the same words, if no adversary has any use for them.
  if (attacks.every(({ thetas }) => thetas[0] === undefined)) {
    parseScenario(
      { ...values, adversary: attacks[0].adversary, theta: theta === undefined ? undefined : thetas[0] },
      adversaryFiles,
    );
  }
  return {
    values: {
      ...values,
      ...(confirm && !keepsRealTime && { hosts: undefined, speed: undefined }),
      others: values.others ?? (values.adoption === undefined ? undefined : baseline),
    },
    untilGiven: given.until !== undefined,
    looks,
    ...{ baseline, policies, sweep: readSweep(sweep), thetas, adversaries, adversaryFiles, files, simulates, attacks },
    leftOut: dear.map(({ name }) => ({
      attack: name,
      reason: 'time on sockets is dear, and --adversary did not name it',
    })),
    insistsOnNetwork:
      [given.transactions, given.estimator, given.until, sweep].some((each) => each !== undefined) ||
      adversaries.length > 0 ||
      confirm ||
      (values.others ?? baseline) !== baseline,
    confirm,
    confirmTransactions: readConfirmTransactions(options, keepsRealTime),
    sockets: { hosts: values.hosts, speed: values.speed },
  };
}

function standardFor(simulates: boolean, thetas: readonly number[], { unreachable }: Request['values']): Attack[] {
  return simulates ? defaultAttacks(thetas) : daemonAttacks(thetas, Boolean(unreachable));
}

/**
 * What a policy must face before it is called better, if the user asked for less: the user's attacks and the standard
 * ones, with the default estimators on whole floods. Where time is dear, a policy faces them in virtual time.
 */
export function checkOf(request: Request): Request | undefined {
  const { values, untilGiven, thetas, adversaries, attacks, simulates, leftOut } = request;
  if (adversaries.length === 0 && leftOut.length === 0 && !values.estimator && !untilGiven) return undefined;
  const standard = standardFor(simulates, thetas, values);
  const own = adversaries.length > 0 ? attacks : [];
  const inVirtualTime = { runtime: 'virtual', hosts: undefined, speed: undefined, baseImage: undefined } as const;
  return {
    ...request,
    values: { ...values, estimator: undefined, until: 'end', ...(simulates && inVirtualTime) },
    untilGiven: false,
    attacks: [...own, ...standard.filter(({ name }) => own.every((attack) => attack.name !== name))],
  };
}

function readSpecs(key: 'policy' | 'adversary', given: unknown): string[] {
  return [...new Set([given].flat().map((spec) => parseValues({ [key]: spec })[key]))];
}

function readThetas(given: unknown): number[] {
  const items = [given].flat().flatMap((item) => (typeof item === 'string' ? item.split(',') : [item]));
  // 1,000 is one number to some and two to others.
  if (items.length === 0 || items.some((item) => /^0\d/.test(String(item)))) {
    throw new InputError(`--theta cannot be ${quoted(String(given))}: expected a list such as 1,4,16.`);
  }
  return [...new Set(items.map((theta) => parseValues({ theta }).theta as number))].sort((a, b) => a - b);
}

function readSweep(given: unknown): Request['sweep'] {
  if (given === undefined) return undefined;
  const [text, second] = [given].flat();
  if (second !== undefined)
    throw new InputError('--sweep varies one parameter. Give it once, and the rest in --policy.');
  const { key: parameter, values } = readVariation(
    '--sweep',
    text,
    'a parameter and two or more values, as in inbound=1s,2s,5s',
  );
  return { parameter, values };
}

function readConfirmTransactions(
  { confirm, confirmTransactions }: CompareOptions,
  keepsRealTime: boolean,
): number | undefined {
  if (confirmTransactions === undefined) return undefined;
  if (!confirm)
    throw new InputError('--confirm-transactions does not apply without --confirm. Add that, or leave it out.');
  if (keepsRealTime) {
    throw new InputError('--confirm-transactions does not apply: the arms are on sockets already. Use --transactions.');
  }
  try {
    return parseValues({ transactions: confirmTransactions }).transactions;
  } catch (error) {
    throw new InputError(messageOf(error).replace('--transactions', '--confirm-transactions'));
  }
}

export function candidatesOf({ policies, sweep }: Request): Candidate[] {
  if (!sweep) return policies.map((spec) => ({ spec }));
  return policies.flatMap((policy) =>
    sweep.values.map((value) => ({
      spec: parseValues({ policy: withSetting(policy, sweep.parameter, value) }).policy,
      swept: { policy, value },
    })),
  );
}

/** Refuses what is said of senders, where no arm could heed it. */
function checkSenders(values: Request['values'], attacks: readonly Attack[], confirm: boolean): void {
  const scenario = values as Scenario;
  if (confirm) checkOnSockets(scenario);
  if (values.wallet === 1 && !attacks.some(({ wallet }) => wallet))
    refuseKeys(scenario, ['paymentGap', 'redial'], 'each sender pays once', 'add --adversary linked');
  if (!attacks.some(({ shared }) => shared)) return;
  const keys = ['paymentGap', 'onlyAdopters', ...(values.sources === 'each' ? [] : (['sources'] as const))] as const;
  refuseKeys(
    scenario,
    keys,
    'the attacks on daemons share one run, in which all nodes send in turn',
    'name an --adversary',
  );
}

/** What the arms of one attack at one θ share. Its policy and its relay seed are no arm's yet. */
export function scenarioUnder(
  { values, adversaryFiles }: Request,
  { adversary, wallet = 1 }: Attack,
  theta: number | undefined,
): Scenario {
  const timed = adversaryIn({ adversary }, adversaryFiles).snapshotAtMs === undefined;
  return parseScenario(
    {
      ...values,
      ...(theta === undefined && { maxConnections: undefined, allTimestamps: undefined }),
      estimator: values.estimator ?? (timed ? COMPARE_DEFAULTS.estimator : undefined),
      adversary,
      theta,
      wallet: values.wallet > 1 ? values.wallet : wallet,
      ...(values.wallet === 1 && wallet === 1 && { paymentGap: undefined, redial: undefined }),
    },
    adversaryFiles,
  );
}

/** The command that repeats the comparison. */
export function commandOf(request: Request): string {
  const { values, untilGiven, baseline, policies, sweep, thetas, adversaries, attacks, sockets } = request;
  const theta = attacks.some((attack) => attack.thetas[0] !== undefined) ? thetas.join() : undefined;
  const flags = commandFor({
    ...values,
    ...sockets,
    policy: policies,
    adversary: adversaries,
    theta,
    transactions: request.looks ? undefined : values.transactions,
  } as unknown as Scenario);
  return [
    flags.replace('earshot run', () => `earshot compare --baseline ${shellWord(baseline)}`),
    untilGiven && values.until === 'end' && '--until end',
    sweep && `--sweep ${shellWord(`${sweep.parameter}=${sweep.values.join()}`)}`,
    request.confirm && '--confirm',
    request.confirmTransactions && `--confirm-transactions ${request.confirmTransactions}`,
  ]
    .filter(Boolean)
    .join(' ');
}
