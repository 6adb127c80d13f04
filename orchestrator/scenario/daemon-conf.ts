// Reads a user's bitcoin.conf. The daemon never sees the file, only the lines made from it here, so it cannot read one in
// another way than the guard did. They keep their order and their section, so the daemon's own rules say which wins.

import { InputError } from '../support/errors.js';
import { printable, quoted } from '../support/wording.js';

/** Whole names, in any letter case, and why Earshot keeps each group to itself. */
const RESERVED: readonly (readonly [RegExp, string])[] = [
  [/^(chain|regtest|testnet\d*|signet.*)$/, 'daemons run on regtest only'],
  [/^(addnode|connect|seednode|networkactive|onlynet)$/, "a daemon's only links are those of the graph"],
  [/^(dns|dnsseed|forcednsseed|fixedseeds)$/, 'daemons use no seeds and no DNS'],
  [/^(bind|whitebind|port|listen|externalip|discover)$/, 'daemons listen on loopback only, where Earshot says'],
  [/^(upnp|natpmp|pcp)$/, 'daemons map no ports'],
  [/^(proxy.*|onion|listenonion|tor.*|i2p.*|cjdns.*)$/, 'daemons use no proxy, Tor, I2P or CJDNS'],
  [/^(zmq.*|ipc.*|rest)$/, 'daemons offer no other service'],
  [/^(rpc.*|server)$/, 'RPC is on loopback, by a cookie in a private folder'],
  [/^v2transport$/, 'Earshot must be able to read the links'],
  [/^(includeconf|conf|confrw.*|rwconf.*|settings|loadblock|asmap)$/, 'a conf may include no other file'],
  [/^(datadir|blocksdir|walletdir|wallet|pid|debuglogfile)$/, "a daemon's files stay in its own temporary folder"],
  [/^(.*notify|signer)$/, 'a conf may run no command'],
  [/^(daemon|daemonwait|printtoconsole|help.*|h|version)$/, 'Earshot starts and watches each daemon itself'],
  [/^mocktime$/, "a daemon's timers must follow the real clock"],
];

/** Reserved options at the value that Earshot gives them anyway. */
const AGREED = {
  on: /^(regtest|listen|server|printtoconsole)$/,
  off: /^(testnet\d*|signet|connect|dns|dnsseed|forcednsseed|fixedseeds|discover|upnp|natpmp|pcp|listenonion|v2transport|daemon|daemonwait|rest|proxy|onion)$/,
};

/** The name of an option that holds a secret, or a URL with a login in it. */
const SECRET = /^[^=]*(pass|pwd|secret|auth|cookie|credential|user|mnemonic|(token|key|seed)=)|:\/\/[^/]*@/i;

export interface Conf {
  /** Those that apply on regtest, as `name=value` or `regtest.name=value`. */
  readonly lines: readonly string[];
  readonly notices: readonly string[];
}

/** Every line that would undo Earshot's own options is refused, in one message. */
export function readConf(path: string, text: string): Conf {
  const [lines, refusals, skipped] = [[] as string[], [] as string[], new Set<string>()];
  const shown = printable(path);
  const ignored: string[] = [];
  let [section, includesConf] = ['', false];
  for (const [index, whole] of text.split(/\r\n?|\n/).entries()) {
    const line = whole.replace(/#.*/s, '').trim();
    if (line === '') continue;
    const [, heading] = /^\[(\w+)\]$/.exec(line) ?? [];
    if (heading) {
      section = heading;
      continue;
    }
    const [, prefix, name, value] = /^(?:(\w+)\.)?(\w[\w-]*)\s*=\s*(\P{Cc}*)$/u.exec(line) ?? [];
    if (!name) {
      const start = quoted(line.replace(/=.+/s, '=…'));
      throw new InputError(
        `${shown}, line ${index + 1}: ${start} is not an option. Write name=value, with no dash before it.`,
      );
    }
    if (prefix && section) {
      ignored.push(
        `${shown}, line ${index + 1}: ${prefix}.${name} is left out, as the daemon would leave it, since a prefix is not read inside a section. To use it, write it under [regtest] with no prefix.`,
      );
      continue;
    }
    const chain = prefix ?? section;
    const reason = reasonToRefuse(name.toLowerCase());
    if (chain !== '' && chain !== 'regtest') skipped.add(chain);
    else if (!reason) lines.push(`${chain && `${chain}.`}${name}=${value}`);
    else if (!isAgreed(name, value)) {
      refusals.push(`line ${index + 1}: ${name} cannot be set, since ${reason}`);
      includesConf ||= name === 'includeconf';
    }
  }
  if (refusals.length > 0) {
    // To remove that line and no more would silently drop the settings that are to be tested.
    const advice = includesConf ? ', and copy in the options of the included file. Or give that file as conf=FILE' : '';
    throw new InputError(
      `${shown}, ${refusals.join('; ')}. Remove the line${refusals.length > 1 ? 's' : ''}${advice}.`,
    );
  }
  const notices = [
    ...ignored,
    ...[...skipped].map(
      (name) =>
        `${shown}: the section [${name}] is left out, since a daemon on regtest reads only [regtest], in lower case.`,
    ),
    ...(lines.some(whitelistsLoopback)
      ? [
          `${shown}: whitelist covers 127.0.0.1, so every peer is whitelisted, and the adversary too. With noban, which a bare line implies, no timer delays an announcement to them.`,
        ]
      : []),
  ];
  return { lines, notices };
}

export function nameIn(line: string): string {
  return line.replace(/^regtest\.|=.*/g, '');
}

/** The lines as a record keeps them. An option that the build ignores may hold anything, so only its name is kept. */
export function recordedConf(lines: readonly string[], ignored: readonly string[]): string {
  const isWithheld = (line: string): boolean => ignored.includes(nameIn(line)) || SECRET.test(line);
  return lines
    .map((line) => (isWithheld(line) ? `# ${nameIn(line)}: its value is not recorded\n` : `${line}\n`))
    .join('');
}

function isAgreed(name: string, value: string): boolean {
  if (name === 'chain') return value === 'regtest';
  const [plain, meant] = name.startsWith('no') ? [name.slice(2), { 0: '1', 1: '0' }[value]] : [name, value];
  return (meant === '1' && AGREED.on.test(plain)) || (meant === '0' && AGREED.off.test(plain));
}

/** Every peer of a daemon comes from this address. */
function whitelistsLoopback(line: string): boolean {
  const [, address, mask = '32'] = /^(?:regtest\.)?whitelist=(?:.*@)?([\d.]+)(?:\/(.+))?$/.exec(line) ?? [];
  if (!address) return false;
  const bitsOf = (dotted: string): string =>
    dotted.replace(/\d+\.?/g, (byte) => Number.parseInt(byte, 10).toString(2).padStart(8, '0'));
  const length = mask.includes('.') ? bitsOf(mask).replace(/0+$/, '').length : Number(mask);
  return bitsOf('127.0.0.1').startsWith(bitsOf(address).slice(0, length));
}

/** Whether these lines switch an option on. The chain's section wins, and in it the first line after any negation. */
export function isSwitchedOn(lines: readonly string[], name: string): boolean {
  for (const prefix of ['regtest.', '']) {
    const own = lines.filter((line) => line.startsWith(`${prefix}${name}=`) || line.startsWith(`${prefix}no${name}=`));
    const isZero = (line: string): boolean => !line.endsWith('=') && !Number.parseInt(line.replace(/.*?=/, ''), 10);
    const negated = own.findLastIndex((line) => line.startsWith(`${prefix}no`) && !isZero(line));
    const first = own[negated + 1];
    if (own.length > 0) return first !== undefined && (first.startsWith(`${prefix}no`) || !isZero(first));
  }
  return false;
}

/** `nolisten=1` is `listen=0`, and `nodnsseed=0` is `dnsseed=1`. */
function reasonToRefuse(name: string): string | undefined {
  return RESERVED.find(([names]) => names.test(name) || names.test(name.replace(/^no/, '')))?.[1];
}
