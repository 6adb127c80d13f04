import { once } from 'node:events';
import { Agent, type IncomingMessage, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { LOOPBACK } from '../../../node/transports/tcp.js';

const TIMEOUT_MS = 60_000;

export const RPC_IN_WARMUP = -28;
/** Core's code for any error that has no other, as when it answers with a call's help. */
export const RPC_WRONG_ARGUMENTS = -1;
export const RPC_NOT_FOUND = -5;
export const RPC_NO_SUCH_METHOD = -32601;

/** The daemon's own refusal of a call. */
export class RpcError extends Error {
  constructor(
    message: string,
    readonly code: number,
  ) {
    super(message);
  }
}

export type Call = readonly [method: string, ...params: unknown[]];
type Reply = { readonly result: unknown; readonly error?: { code: number; message: string } | null };

/** JSON-RPC to one daemon on loopback, a call at a time. */
export class Rpc {
  readonly #agent = new Agent({ keepAlive: true, maxSockets: 1 });
  readonly #port: number;
  readonly #cookie: string;

  constructor(port: number, cookie: string) {
    this.#port = port;
    this.#cookie = cookie;
  }

  async call<Result>(method: string, ...params: unknown[]): Promise<Result> {
    const [result] = await this.callEach<Result>(method, [params]);
    return result;
  }

  async sendTransaction(raw: Uint8Array): Promise<void> {
    const anyFeeRate = 0;
    await this.call('sendrawtransaction', Buffer.from(raw).toString('hex'), anyFeeRate);
  }

  /** One request that calls the method with each list of parameters, in order. */
  callEach<Result>(method: string, lists: readonly (readonly unknown[])[]): Promise<Result[]> {
    return this.callAll(lists.map((params) => [method, ...params]));
  }

  /** One request that makes these calls, in order. */
  async callAll<Result>(calls: readonly Call[]): Promise<Result[]> {
    const call = request({ host: LOOPBACK, port: this.#port, method: 'POST', auth: this.#cookie, agent: this.#agent });
    call.setTimeout(TIMEOUT_MS, () => call.destroy(new Error(`no answer within ${TIMEOUT_MS / 1000} s`)));
    call.end(JSON.stringify(calls.map(([method, ...params], id) => ({ id, method, params }))));
    const [response] = (await once(call, 'response')) as [IncomingMessage];
    // A later error also ends the response, which is where it is handled.
    call.on('error', () => {});
    const body = await text(response);
    if (response.statusCode !== 200) throw new Error(`HTTP ${response.statusCode} ${body.slice(0, 200)}`);
    return (JSON.parse(body) as Reply[]).map(({ result, error }) => {
      if (error) throw new RpcError(error.message, error.code);
      return result as Result;
    });
  }
}
