import type { LinkType } from '../server.js';
import { RPC_WRONG_ARGUMENTS, type Rpc, RpcError } from './rpc.js';

export type OutboundType = Exclude<LinkType, 'inbound'>;

/** Core's names for them, in `addconnection` and `getpeerinfo`. */
export const CONNECTION_TYPES: Readonly<Record<OutboundType, string>> = {
  outbound: 'outbound-full-relay',
  manual: 'manual',
  'blocks-only': 'block-relay-only',
  'addresses-only': 'addr-fetch',
  feeler: 'feeler',
  reconciling: 'outbound-full-recon',
};

/** Has the daemon dial a link of just this type. It throws an `RpcError` if the build lacks the type, or has no room. */
export async function dial(type: OutboundType, address: string, rpc: Rpc): Promise<unknown> {
  if (type === 'manual') return rpc.call('addnode', address, 'onetry');
  try {
    // From Core 27 on, the call must also say that the transport is not encrypted.
    return await rpc.call('addconnection', address, CONNECTION_TYPES[type], false);
  } catch (error) {
    if (!(error instanceof RpcError && error.code === RPC_WRONG_ARGUMENTS)) throw error;
    return rpc.call('addconnection', address, CONNECTION_TYPES[type]);
  }
}

/** Has the daemon dial a link of this type, or else the nearest that its build can. `getpeerinfo` shows which it was. */
export async function dialNearest(type: OutboundType, address: string, rpc: Rpc): Promise<unknown> {
  try {
    return await dial(type, address, rpc);
  } catch (error) {
    if (!(error instanceof RpcError) || type === 'manual') throw error;
    return dialNearest(type === 'outbound' ? 'manual' : 'outbound', address, rpc);
  }
}

/** The types that this build's help lists. */
export async function outboundTypesOf(rpc: Rpc): Promise<OutboundType[]> {
  const help = await rpc.call<string>('help', 'addconnection');
  const types = Object.keys(CONNECTION_TYPES) as OutboundType[];
  return types.filter((type) => type === 'manual' || help.includes(`"${CONNECTION_TYPES[type]}"`));
}
