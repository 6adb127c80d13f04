// Earshot's own options for a daemon. `scenario/daemon-conf.ts` keeps a user's conf from undoing them.
import { join } from 'node:path';
import { LOOPBACK } from '../../../node/transports/tcp.js';

export const CONF_FILE = 'earshot.conf';

export interface Ports {
  /** One for each network. A daemon gives the inbound peers of each port a timer of their own. */
  readonly p2p: readonly number[];
  readonly rpc: number;
  /** That of the stand-in for Tor, for a daemon that broadcasts privately. */
  readonly proxy?: number;
}

/** Every version takes these, and they win over any conf. */
export function ownArguments(folder: string, { p2p, rpc, proxy }: Ports): string[] {
  return [
    '-regtest',
    `-datadir=${folder}`,
    `-conf=${join(folder, CONF_FILE)}`,
    // Private broadcast needs the address book. It then holds only onion names, which lead to the stand-in alone.
    ...(proxy === undefined ? ['-connect=0'] : [`-onion=${LOOPBACK}:${proxy}`, '-onlynet=onion']),
    '-dns=0',
    '-dnsseed=0',
    '-discover=0',
    '-listenonion=0',
    '-listen=1',
    ...p2p.map((port) => `-bind=${LOOPBACK}:${port}`),
    `-port=${p2p[0]}`,
    '-server=1',
    `-rpcbind=${LOOPBACK}`,
    `-rpcallowip=${LOOPBACK}`,
    `-rpcport=${rpc}`,
    '-printtoconsole=1',
    '-nodebuglogfile',
  ];
}

/** The user's lines, and then Earshot's defaults for what those leave open. A daemon skips what its version lacks. */
export function confFor(lines: readonly string[], links: number): string {
  const isolation = ['upnp=0', 'natpmp=0', 'fixedseeds=0', 'v2transport=0'];
  const thrift = ['dbcache=4', 'maxsigcachesize=1', 'par=1', 'rpcthreads=1', 'disablewallet=1', 'persistmempool=0'];
  // Regtest turns these on, and they are slow.
  const checks = ['checkmempool=0', 'checkblockindex=0', 'checkaddrman=0'];
  // Newer versions let only half of the inbound slots relay transactions.
  const room = [`maxconnections=${2 * links + 32}`, 'rpcservertimeout=1000000'];
  const nameOf = (line: string): string => line.replace(/^(regtest\.)?(no)?|=.*/g, '');
  const defaults = [...thrift, ...checks, ...room].filter((line) => !lines.map(nameOf).includes(nameOf(line)));
  return `${[...isolation, ...lines, ...defaults].join('\n')}\n`;
}
