import { type Rpc, RpcError } from './rpc.js';

export const FULL_RELAY = 'outbound-full-relay';
export const RECONCILING = 'outbound-full-recon';

/** Has the daemon dial a link of this type, or else the nearest that its build can. `getpeerinfo` shows which it was. */
export async function dialAs(type: string, address: string, rpc: Rpc): Promise<unknown> {
  for (const each of new Set([type, FULL_RELAY])) {
    // From Core 27 on, the call must also say that the transport is not encrypted.
    for (const more of [[false], []]) {
      try {
        return await rpc.call('addconnection', address, each, ...more);
      } catch (error) {
        if (!(error instanceof RpcError)) throw error;
      }
    }
  }
  return rpc.call('addnode', address, 'onetry');
}
