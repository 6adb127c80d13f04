import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** Reference values and third-party graphs are not ours to ship. They lie beside the checkout, when they are there. */
export const sharedPath = (name) => fileURLToPath(new URL(`../../shared/${name}`, import.meta.url));
export const hasShared = existsSync(sharedPath('reference'));
