import { join } from 'node:path';
import { audit } from '../../../orchestrator/index.js';
import { PACKAGE_ROOT } from '../../../orchestrator/support/files.js';
import { scratch } from '../../cli.js';
import { scratchFile } from '../scenarios.js';

export const history = (name) => join(PACKAGE_ROOT, 'examples/history', name);

/** Two thirds of the default budget, which is quicker and the harder test. */
export const audited = (policy, baseline, more = {}) =>
  audit({ policy, baseline, transactions: 2600, out: join(scratch(), 'audit'), ...more });

export const sentencesOf = ({ findings }, kind) =>
  findings.filter((finding) => finding.kind === kind).map(({ sentence }) => sentence);

/** Diffusion with more hooks, or with another `onTransaction`. `own` holds its own transactions. */
export const diffusionWith = (hooks, state = '', keys = '') =>
  scratchFile(
    'patch.js',
    `export default {
      name: 'patch', ${keys}
      start(node) {
        const own = new WeakSet();
        const spread = (tx, from) => {
          if (!from) own.add(tx);
          for (const peer of node.peers) node.announce(tx, peer, node.random.exponential(1000));
        };
        ${state}
        return { onTransaction: spread, ${hooks} };
      },
    };`,
  );
