import { defineAdversary, param } from './api.js';

/** Has no link and no node. It learns which nodes hold the transaction at one moment. */
export default defineAdversary({
  name: 'snapshot',
  params: { at: param.duration('3s') },
  means: ({ at }) => ({
    snapshotAtMs: at,
    words: {
      short: 'snapshot',
      strength: 'One look at which nodes hold the transaction',
      method: 'At one moment, the adversary learns which nodes hold it.',
    },
  }),
});
