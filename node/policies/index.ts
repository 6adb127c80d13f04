import type { Policy } from '../policy-api.js';
import diffusion from './diffusion.js';
import trickle from './trickle.js';

export const builtInPolicies: readonly Policy[] = [diffusion, trickle];
