// Every story, by the name that a finding gives it.

import { belowFilter } from './below-filter.js';
import { bump } from './bump.js';
import { child } from './child.js';
import { confirmed } from './confirmed.js';
import { evicted } from './evicted.js';
import { highFee } from './high-fee.js';
import { lowFee } from './low-fee.js';
import { mined } from './mined.js';
import { missed } from './missed.js';
import { packaged } from './package.js';
import { passedOver } from './passed-over.js';
import { payeeChild } from './payee-child.js';
import { reorganised } from './reorganised.js';
import { replaced } from './replaced.js';
import { replacing } from './replacing.js';
import { restarted } from './restarted.js';
import type { Story } from './story.js';
import { waiting } from './waiting.js';
import { walletBump } from './wallet-bump.js';
import { walletSend } from './wallet-send.js';
import { walletWait } from './wallet-wait.js';

export const STORIES: Readonly<Record<string, Story>> = {
  'high-fee': highFee,
  'low-fee': lowFee,
  'below-filter': belowFilter,
  evicted,
  child,
  'payee-child': payeeChild,
  package: packaged,
  bump,
  replacing,
  replaced,
  waiting,
  missed,
  mined,
  'passed-over': passedOver,
  confirmed,
  reorganised,
  restarted,
  'wallet-send': walletSend,
  'wallet-bump': walletBump,
  'wallet-wait': walletWait,
};

/** Nothing for a plain stretch. */
export function storyOf({ story }: { readonly story?: string }): Story | undefined {
  return STORIES[story as string];
}
