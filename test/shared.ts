import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** Reference values and third-party graphs are not ours to ship. They lie beside the checkout, when they are there. */
export const sharedPath = (name) => fileURLToPath(new URL(`../../shared/${name}`, import.meta.url));
export const hasShared = existsSync(sharedPath('reference'));

/** Vitest runs this once, before any test. */
export function setup() {
  if (hasShared) return;
  const absent = `${sharedPath('')} is absent, so the tests against reference rates and third-party graphs cannot run.`;
  if (process.env.CI) throw new Error(`${absent} CI does not pass without them.`);
  console.warn(`SKIPPED: ${absent}`);
}
