import announcer from './announcer.js';
import type { Adversary } from './api.js';
import eavesdropper from './eavesdropper.js';
import handback from './handback.js';
import prober from './prober.js';
import reconnect from './reconnect.js';
import snapshot from './snapshot.js';
import spies from './spies.js';
import sybils from './sybils.js';

export const builtInAdversaries: readonly Adversary[] = [
  eavesdropper,
  spies,
  snapshot,
  prober,
  sybils,
  reconnect,
  announcer,
  handback,
];

/** A spec must give these settings. Their defaults are for copies, which run as they are. */
export const REQUIRED_SETTINGS: Readonly<Record<string, { key: string; example: string } | undefined>> = {
  spies: { key: 'p', example: 'spies:p=0.1' },
  snapshot: { key: 'at', example: 'snapshot:at=3s' },
};

/** The specs that a menu offers. */
export const adversaryExamples: readonly string[] = [
  'eavesdropper',
  'spies:p=0.1',
  'spies:p=0.1,drop=true',
  'spies:p=0.1,place=hubs',
  'eavesdropper+spies:p=0.1',
  'eavesdropper+spies:p=0.1,drop=true',
  'prober',
  'prober:from=start',
  'reconnect',
  'announcer',
  'sybils',
];
