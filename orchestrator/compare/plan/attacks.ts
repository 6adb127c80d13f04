import { type AdversaryFiles, adversaryIn } from '../../scenario/adversary.js';

/** One way of attacking every policy. */
export interface Attack {
  /** That of a standard attack, or else the adversary's spec. */
  readonly name: string;
  readonly adversary: string;
  /** Rising. It holds only `undefined` for an adversary that has no θ. */
  readonly thetas: readonly (number | undefined)[];
  /** The graph has at least this many unreachable nodes for each server. */
  readonly unreachablePerServer?: number;
  /** It runs on a living network even in virtual time, since only there do batches and a node's past exist. */
  readonly underLoad?: boolean;
  /** It has a living network at this rate, whatever the user's. */
  readonly rate?: number;
  /** It knows that so many transactions in a row have one sender. */
  readonly wallet?: number;
  /** It is scored from a part of the record of `SHARED_ADVERSARY`. */
  readonly shared?: boolean;
  /** It needs a run of daemons of its own, which is slow. So it comes last, and only if nothing has settled the verdict. */
  readonly waitsForLastLook?: boolean;
  /** Present where it comes from a finding: the specs of the policies that it is made against. */
  readonly against?: readonly string[];
  /** With those, a hash of its adversary's code. The comments hold figures, which differ from audit to audit. */
  readonly digest?: string;
}

/** Why an attack was not made, as a clause that follows "because". */
export interface Omission {
  readonly attack: string;
  readonly reason: string;
}

/** So many of the standard attacks only listen, on the graph as it is. They are all that is made where time is dear. */
export const PLAIN_ATTACKS = 2;

/** Its figure is that of a wallet's transactions together. */
export const LINKED = 'linked';

/** With a number, the name of an attack that comes from a finding. */
export const FINDING = 'finding';

const MANY_LINKS = 'many-links';
/** Each link to a daemon costs real time, and eight already show a timer for each. */
const MANY = { policies: 16, daemons: 8 };

/** `thetas` rise. */
export function standardAttacks(thetas: readonly number[], many = MANY.policies): Attack[] {
  const [lowest, highest] = [thetas.slice(0, 1), thetas.slice(-1)];
  return [
    { name: 'eavesdropper', adversary: 'eavesdropper', thetas },
    { name: 'spies', adversary: 'spies:p=0.1', thetas: [undefined] },
    { name: 'active', adversary: 'eavesdropper+spies:p=0.1,drop=true', thetas: highest },
    { name: 'prober', adversary: 'prober', thetas: lowest },
    { name: 'announce', adversary: 'announcer', thetas: lowest },
    { name: 'unreachable', adversary: 'eavesdropper+spies:p=0.1', thetas: lowest, unreachablePerServer: 2 },
    { name: 'reconnect', adversary: 'reconnect', thetas: lowest, underLoad: true },
    { name: LINKED, adversary: 'eavesdropper+spies:p=0.1,fixed=true', thetas: lowest, underLoad: true, wallet: 10 },
    { name: MANY_LINKS, adversary: 'eavesdropper', thetas: [Math.max(many, ...highest)] },
    // Idle time costs little, so few transactions and few new links cover hours.
    { name: 'uptime', adversary: 'reconnect:every=1min,watch=30min', thetas: lowest, rate: 0.05 },
  ];
}

/** The standard attacks, less any that another would repeat at these θ. */
export function defaultAttacks(thetas: readonly number[], many = MANY.policies): Attack[] {
  return standardAttacks(thetas, many).filter(({ name }) => name !== MANY_LINKS || Math.max(...thetas) < many);
}

/** The hubs are exactly a tenth of a small graph, and the same for every transaction, as `linked` needs. */
const SHARED_SPIES = 'spies:p=0.1,place=hubs';
/** Each new link costs a real daemon a handshake, so they come half as often as in virtual time. */
const SHARED_RECONNECT = 'reconnect:every=1s';
/** It uses at once every means that leaves the relay as it is. */
export const SHARED_ADVERSARY = `${SHARED_RECONNECT}+announcer+${SHARED_SPIES}`;

/** Daemons take real time, so their attacks share one run. Spies that drop change the relay, and so come last and apart. */
export function daemonAttacks(thetas: readonly number[], hasUnreachable: boolean): Attack[] {
  // Each unreachable sender is one more daemon, and a few of them would show nothing.
  const attacks = defaultAttacks(thetas, MANY.daemons).filter(
    ({ rate, unreachablePerServer }) => !rate && (hasUnreachable || !unreachablePerServer),
  );
  const [apart] = attacks.splice(
    attacks.findIndex(({ name }) => name === 'active'),
    1,
  );
  const partOf = (adversary: string): string =>
    adversary
      .replace(/spies:.*/, SHARED_SPIES)
      .replace('prober', 'prober:every=1s,from=start')
      .replace('reconnect', SHARED_RECONNECT);
  return [
    ...attacks.map((attack) => ({ ...attack, adversary: partOf(attack.adversary), shared: true })),
    { ...apart, waitsForLastLook: true },
  ];
}

/** What each standard attack does, to follow "the adversary". */
const METHODS: Readonly<Record<string, string | undefined>> = {
  eavesdropper: 'keeps θ links to every server, and notes who announces when',
  spies: 'runs a tenth of the servers, and notes what their peers tell them',
  active: 'eavesdrops, and runs a tenth of the servers, which pass nothing on',
  prober: 'eavesdrops, and keeps asking every server for the transaction',
  announce: 'eavesdrops, announces the transaction to every server, and notes who does not ask for it',
  unreachable: 'eavesdrops and runs spies, against senders that accept no connection',
  reconnect: 'keeps coming back to every server as a new peer, and reads whole batches',
  [LINKED]: "eavesdrops and runs fixed spies, and joins the evidence of a wallet's transactions",
  [MANY_LINKS]: 'eavesdrops with many links to every server',
  uptime: 'keeps coming back as a new peer for hours, and watches each transaction for half an hour',
};

/** Nothing for an adversary that the user named. */
export function attackLine(attack: string): string | undefined {
  if (new RegExp(`^${FINDING}-\\d+$`).test(attack))
    return `Under ${attack}, the adversary eavesdrops, and is the peer that the audit found.`;
  return Object.hasOwn(METHODS, attack) ? `Under ${attack}, the adversary ${METHODS[attack]}.` : undefined;
}

/** What `--adversary` names: an adversary, which attacks at every θ if it has one, or a standard attack. */
export function attackNamed(spec: string, thetas: readonly number[], files?: AdversaryFiles): Attack {
  const standard = standardAttacks(thetas).find(({ name, adversary }) => name === spec && adversary !== spec);
  if (standard) return standard;
  const { supernode, shortLinks } = adversaryIn({ adversary: spec }, files);
  return { name: spec, adversary: spec, thetas: supernode ? thetas : [undefined], underLoad: shortLinks > 0 };
}
