// The handshake that an adversary chooses for a link.
import * as z from 'zod';
import { PolicyError } from '../node/core/policy.js';
import { decodePayload } from '../node/wire/codec.js';
import { OLDEST_PROTOCOL_VERSION } from '../node/wire/handshake.js';
import type { Message, VersionMessage } from '../node/wire/messages.js';
import type { Introduction } from './adversaries/api.js';

const MOST_OFFERS = 50;
const MOST_OFFER_BYTES = 1000;
const int32 = z.int32().min(0);

function offerOf({ command, payload }: { command: string; payload: readonly number[] }): Message {
  return decodePayload(command, Buffer.from(payload)) as Message;
}

function isDecodable(offer: { command: string; payload: number[] }): boolean {
  try {
    return offerOf(offer) !== undefined;
  } catch {
    return false;
  }
}

const offerSchema = z
  .strictObject({
    command: z.string().regex(/^(?!version$|verack$)[ -~]{1,12}$/, 'expected a command other than version and verack'),
    payload: z.array(z.int().min(0).max(255)).max(MOST_OFFER_BYTES),
  })
  .refine(isDecodable, 'the payload does not fit the command');

export const introductionSchema = z.strictObject({
  relay: z.boolean().optional(),
  protocol: int32.min(OLDEST_PROTOCOL_VERSION).optional(),
  services: z.int().min(0).optional(),
  userAgent: z
    .string()
    .regex(/^[ -~]{0,256}$/, 'expected up to 256 characters of plain ASCII')
    .optional(),
  startHeight: int32.optional(),
  aheadSeconds: z.int().min(-1e9).max(1e9).optional(),
  wtxids: z.boolean().optional(),
  offers: z.array(offerSchema).max(MOST_OFFERS).optional(),
});

export function checkedIntroduction(given: unknown): Introduction {
  const { data, error } = introductionSchema.safeParse(given);
  if (data) return data;
  const [{ path, message }] = error.issues;
  throw new PolicyError(
    `open was given a wrong handshake${path.length > 0 ? ` in ${path.join('.')}` : ''}. ${message}.`,
  );
}

/** `honest` is the `version` that a node would send. */
export function versionWith(honest: VersionMessage, chosen: Introduction): VersionMessage {
  return {
    ...honest,
    relay: chosen.relay ?? honest.relay,
    protocol: chosen.protocol ?? honest.protocol,
    services: BigInt(chosen.services ?? honest.services),
    userAgent: chosen.userAgent ?? honest.userAgent,
    startHeight: chosen.startHeight ?? honest.startHeight,
    unixSeconds: honest.unixSeconds + BigInt(chosen.aheadSeconds ?? 0),
  };
}

/** What follows the `version`. */
export function offersIn({ wtxids = true, offers = [] }: Introduction): Message[] {
  return [...(wtxids ? [{ command: 'wtxidrelay' } as const] : []), ...offers.map(offerOf)];
}
