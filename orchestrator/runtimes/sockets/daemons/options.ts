// Earshot's own options for a daemon. `scenario/daemon-conf.ts` keeps a user's conf from undoing them.
import { join } from 'node:path';
import { LOOPBACK } from '../../../../node/transports/tcp.js';

export const CONF_FILE = 'earshot.conf';

export interface Ports {
  readonly p2p: number;
  readonly rpc: number;
}

/** Every version takes these. They come last, and so win. */
export function ownArguments(folder: string, { p2p, rpc }: Ports): string[] {
  return [
    '-regtest',
    `-datadir=${folder}`,
    `-conf=${join(folder, CONF_FILE)}`,
    '-connect=0',
    '-dns=0',
    '-dnsseed=0',
    '-discover=0',
    '-listenonion=0',
    '-listen=1',
    `-bind=${LOOPBACK}:${p2p}`,
    `-port=${p2p}`,
    '-server=1',
    `-rpcbind=${LOOPBACK}`,
    `-rpcallowip=${LOOPBACK}`,
    `-rpcport=${rpc}`,
    '-printtoconsole=1',
    '-nodebuglogfile',
  ];
}

/** A daemon skips the options of a file that its version lacks, and the user's arguments win over the rest. */
export function ownConf(links: number): string {
  const isolation = ['upnp=0', 'natpmp=0', 'fixedseeds=0', 'v2transport=0'];
  const thrift = ['dbcache=4', 'maxsigcachesize=1', 'par=1', 'rpcthreads=1', 'disablewallet=1', 'persistmempool=0'];
  // Regtest turns these on, and they are slow.
  const checks = ['checkmempool=0', 'checkblockindex=0', 'checkaddrman=0'];
  // Newer versions let only half of the inbound slots relay transactions.
  const room = [`maxconnections=${2 * links + 32}`, 'rpcservertimeout=1000000'];
  return `${[...isolation, ...thrift, ...checks, ...room].join('\n')}\n`;
}
