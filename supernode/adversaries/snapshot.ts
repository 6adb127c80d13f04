import * as z from 'zod';
import { durationSpec, param } from '../../node/core/params.js';
import type { AdversaryKind } from './adversary.js';

const params = { at: param.duration('0') };

export const snapshotSchema = z.object({ kind: z.literal('snapshot'), atMs: z.number() });

/** Has no link and no node. It learns which nodes hold the transaction at one moment. */
export const snapshot: AdversaryKind<z.infer<typeof snapshotSchema>, typeof params> = {
  name: 'snapshot',
  params,
  required: 'at',
  example: 'snapshot:at=3s',
  read: ({ at }) => ({ kind: 'snapshot', atMs: at }),
  meansOf: ({ kind, atMs }) => ({
    name: kind,
    spec: `snapshot:at=${durationSpec(atMs)}`,
    knowsStart: true,
    knownLinks: 1,
    snapshotAtMs: atMs,
    defaultEstimator: 'rumor-centrality',
    words: {
      short: 'snapshot',
      strength: 'One look at which nodes hold the transaction',
      method: 'At one moment, the adversary learns which nodes hold it.',
    },
  }),
};
