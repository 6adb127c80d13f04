// Reads a user's bitcoin.conf. The daemon never sees the file, only the arguments made from it here, so it cannot
// read a line in another way than the guard did.

import { InputError } from '../support/errors.js';
import { printable, quoted } from '../support/wording.js';

/** Whole names, in any letter case, and why Earshot keeps each group to itself. */
const RESERVED: readonly (readonly [RegExp, string])[] = [
  [/^(chain|regtest|testnet\d*|signet.*)$/, 'daemons run on regtest only'],
  [/^(addnode|connect|seednode|networkactive|onlynet)$/, "a daemon's only links are those of the graph"],
  [/^(dns|dnsseed|forcednsseed|fixedseeds)$/, 'daemons use no seeds and no DNS'],
  [/^(bind|whitebind|port|listen|externalip|discover)$/, 'daemons listen on loopback only, where Earshot says'],
  [/^(upnp|natpmp|pcp)$/, 'daemons map no ports'],
  [/^(proxy.*|onion|listenonion|tor.*|i2p.*|cjdns.*|privatebroadcast)$/, 'daemons use no proxy, Tor, I2P or CJDNS'],
  [/^(zmq.*|ipc.*|rest)$/, 'daemons offer no other service'],
  [/^(rpc.*|server)$/, 'RPC is on loopback, by a cookie in a private folder'],
  [/^v2transport$/, 'Earshot must be able to read the links'],
  [/^(includeconf|conf|settings|loadblock|asmap)$/, 'a conf may include no other file'],
  [/^(datadir|blocksdir|walletdir|wallet|pid|debuglogfile)$/, "a daemon's files stay in its own temporary folder"],
  [/^(.*notify|signer)$/, 'a conf may run no command'],
  [/^(daemon|daemonwait|printtoconsole|help.*|h|version)$/, 'Earshot starts and watches each daemon itself'],
  [/^mocktime$/, "a daemon's timers must follow the real clock"],
];

/** Reserved options at the value that Earshot gives them anyway. */
const AGREED =
  /^((regtest|listen|server|printtoconsole)=1|chain=regtest|(connect|dns|dnsseed|forcednsseed|fixedseeds|discover|upnp|natpmp|listenonion|v2transport|daemon)=0)$/;

/** The conf's options for regtest as arguments. One that would undo Earshot's own is refused by its line. */
export function confOptions(path: string, text: string): string[] {
  const [general, regtest]: string[][] = [[], []];
  let section = '';
  for (const [index, whole] of text.split(/\r\n?|\n/).entries()) {
    const line = whole.replace(/#.*/s, '').trim();
    const refuse = (problem: string): InputError => new InputError(`${printable(path)}, line ${index + 1}: ${problem}`);
    if (line === '') continue;
    const [, heading] = /^\[(\w+)\]$/.exec(line) ?? [];
    if (heading) {
      section = heading;
      continue;
    }
    const [, prefix, name, value] = /^(?:(\w+)\.)?(\w[\w-]*)\s*=\s*(\P{Cc}*)$/u.exec(line) ?? [];
    if (!name || (prefix && section)) {
      throw refuse(`${quoted(line)} is not an option. Write name=value, with no dash before it.`);
    }
    const chain = (prefix ?? section).toLowerCase();
    if ((chain !== '' && chain !== 'regtest') || AGREED.test(`${name}=${value}`)) continue;
    const reason = reasonToRefuse(name.toLowerCase());
    if (reason) throw refuse(`${name} cannot be set, since ${reason}. Remove the line.`);
    (chain === '' ? general : regtest).push(`-${name}=${value}`);
  }
  // In a conf the chain's section wins, and then the first line. Among arguments the last does.
  return [...general.reverse(), ...regtest.reverse()];
}

/** `nolisten=1` is `listen=0`, and `nodnsseed=0` is `dnsseed=1`. */
function reasonToRefuse(name: string): string | undefined {
  return RESERVED.find(([names]) => names.test(name) || names.test(name.replace(/^no/, '')))?.[1];
}
