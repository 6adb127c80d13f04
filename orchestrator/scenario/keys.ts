// Loaded at every start of the command, so it imports no code.

/** One experiment, as a user states it. Each key is the flag of the same name, and specs are still text. */
export interface Scenario {
  readonly topology: string;
  readonly orient: 'given' | 'balanced';
  readonly reconcileLinks?: number;
  readonly latency?: string;
  readonly swallow?: number;
  readonly churn?: string;
  readonly unreachable?: number;
  readonly clients?: number;
  readonly outbound?: number;
  readonly policy: string;
  readonly adoption?: number;
  readonly others?: string;
  readonly adversary: string;
  /** Absent unless it was given, since only the eavesdropper has one. It then has 1. */
  readonly theta?: number;
  readonly maxConnections?: number;
  readonly allTimestamps: boolean;
  readonly estimator: string[];
  readonly transactions: number;
  readonly practice?: number;
  readonly until: string;
  readonly rate?: number;
  readonly sources: 'random' | 'each' | 'servers' | 'unreachable' | 'clients';
  readonly onlyAdopters?: boolean;
  readonly wallet: number;
  readonly paymentGap?: string;
  readonly redial?: number;
  readonly seed: number;
  readonly relaySeed?: number;
  readonly runtime: (typeof RUNTIME_NAMES)[number];
  readonly hosts?: number | 'each';
  readonly speed?: number;
  readonly threads?: number;
  readonly baseImage?: string;
  readonly out?: string;
}

export const DEFAULTS = {
  topology: 'regular:n=64,d=8',
  orient: 'given',
  policy: 'diffusion',
  adversary: 'eavesdropper',
  transactions: 200,
  seed: 1,
  sources: 'random',
  wallet: 1,
  runtime: 'processes',
  until: 'end',
  allTimestamps: false,
} as const;

/** Long enough that two payments share no flush of Core's, and short enough to wait out on sockets. */
export const PAYMENT_GAP = '1min';

export const RUNTIME_NAMES = ['processes', 'virtual', 'compose', 'swarm'] as const;

type Flag = readonly [argument: string, help: string];

/** Every key of a scenario, under its heading in the help. */
export const FLAG_GROUPS = {
  Network: {
    topology: ['<spec>', 'regular:n=64,d=8, bitcoin:n=1000, tree:d=4[,depth=5], line:n=9, bitcoin-2015 or a file'],
    orient: ['<how>', 'who dials: given, or balanced so that every node dials where it can'],
    reconcileLinks: ['<share>', 'share of the links to mark as reconcile links, on which erlay compares sketches'],
    latency: ['<spec>', '50ms, uniform:min=20ms,max=200ms or regional:year=2015'],
    swallow: ['<share>', 'share of the servers that take transactions and never relay them'],
    churn: ['<spec>', 'mean times for which nodes stay and are away: up=10min,down=1min'],
    unreachable: ['<count>', 'added nodes that accept no connection and relay'],
    clients: ['<count>', 'added nodes that accept no connection and do not relay'],
    outbound: ['<count>', "how many servers each of those dials (default: a bitcoin topology's outbound, or 8)"],
  },
  Policy: {
    policy: [
      '<spec>',
      'a built-in such as diffusion:mean=1s or trickle:step=200ms, a file such as ./my-policy.ts, or daemon:path=FILE[,conf=FILE]',
    ],
    adoption: ['<share>', 'share of the nodes that run --policy'],
    others: ['<spec>', 'with --adoption, the policy of the rest (default: diffusion)'],
  },
  Adversary: {
    adversary: [
      '<spec>',
      'eavesdropper[:start=unknown,links=0.5,servers=0.5], prober[:every=100ms,from=start], reconnect[:every=500ms], announcer[:hold=true], spies:p=0.1[,drop=true,place=hubs], sybils:n=20,share=0.15, a file such as ./mine.ts, a sum such as eavesdropper+spies:p=0.1, or snapshot:at=3s',
    ],
    theta: ['<links>', "the eavesdropper's links to each server (default: 1)"],
    maxConnections: ['<count>', 'the eavesdropper gets only the slots that a server has free below this'],
    allTimestamps: ['', "record all θ of a server's announcements, not just the first"],
    estimator: [
      '<name>',
      'how to guess the source: a built-in or a file such as ./mine.ts; repeat it for several (default: first-timestamp, and under announcer learned too)',
    ],
  },
  Transactions: {
    transactions: ['<count>', 'how many to send'],
    practice: [
      '<count>',
      'further ones for learned to train on, in virtual time or on daemons (default on daemons: half as many, at least 250)',
    ],
    until: ['<rule>', 'when relay of a transaction stops: end, reports:K or time:1s'],
    rate: ['<number>', 'transactions per policy second on one living network'],
    sources: ['<how>', 'who sends: random, each honest node in turn, or only servers, unreachable or clients'],
    onlyAdopters: ['', 'with --adoption, only the nodes that run --policy send'],
    wallet: ['<count>', 'payments that each sender makes, and that the adversary knows to belong together'],
    paymentGap: ['<time>', `the time between a wallet's payments, such as 1d (default: ${PAYMENT_GAP})`],
    redial: ['<share>', "share of a sender's outbound links that it draws anew between two payments"],
    seed: ['<number>', 'seeds every draw'],
    relaySeed: ['<number>', 'seeds the policies and the latency alone (default: --seed)'],
  },
  Runtime: {
    runtime: ['<name>', 'processes, virtual, compose or swarm'],
    hosts: ['<count>', 'processes that hold the servers: a number, or each (default: each, up to 256 servers)'],
    speed: ['<number>', 'policy seconds per wall second (default: as fast as stays faithful)'],
    threads: ['<count>', 'threads for virtual time and estimation (default: one per core)'],
    baseImage: ['<image>', "the containers' base image (default: the official Node image)"],
    out: ['<folder>', 'a new or empty folder for the record (default: runs/TIME-NAME)'],
  },
} as const satisfies Record<string, { [Key in keyof Scenario]?: Flag }>;

export const SCENARIO_KEYS = Object.values(FLAG_GROUPS).flatMap(Object.keys) as (keyof Scenario)[];

export function flagOf(key: string): string {
  return `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** `maxConnections` for `max-connections`, `MAX_CONNECTIONS` and the like. An unknown key stays as it is. */
export function canonicalKey(typed: string, known: readonly string[] = SCENARIO_KEYS): string {
  const plain = typed
    .replace(/[-_\s]/g, '')
    .toLowerCase()
    .replace('θ', 'theta');
  return known.find((key) => key.toLowerCase() === plain) ?? typed;
}

/** Stated even at their defaults, so that a reader sees the experiment. */
const ALWAYS = ['topology', 'policy', 'transactions', 'seed', 'runtime'];
/** A record is never overwritten, and threads change no result. */
const NEVER = ['out', 'threads'];

/** One word of a shell's command. Control characters are spelt out, as `$'…'` allows, so that it can be shown. */
export function shellWord(text: string): string {
  if (/^[\w@%+:,./-][\w@%+=:,./-]*$/.test(text)) return text;
  if (!/\p{Cc}/u.test(text)) return `'${text.replaceAll("'", "'\\''")}'`;
  const octal = (control: string): string =>
    Array.from(Buffer.from(control), (byte) => `\\${byte.toString(8).padStart(3, '0')}`).join('');
  return `$'${text.replace(/['\\]/g, '\\$&').replace(/\p{Cc}/gu, octal)}'`;
}

/** The command that runs this scenario, from the folder in which it was first run. */
export function commandFor(scenario: Scenario): string {
  const defaults: Partial<Scenario> = DEFAULTS;
  const words = SCENARIO_KEYS.flatMap((key) => {
    const value = scenario[key];
    if (value === undefined || NEVER.includes(key) || (value === defaults[key] && !ALWAYS.includes(key))) return [];
    return value === true ? [flagOf(key)] : [value].flat().flatMap((item) => [flagOf(key), shellWord(String(item))]);
  });
  return ['earshot', 'run', ...words].join(' ');
}
