// What a policy file gets from `import … from 'earshot'`. The built-in policies use nothing else.
export { type Param, param } from '../core/params.js';
export {
  definePolicy,
  type OwnMessage,
  type Peer,
  type Policy,
  type PolicyNode,
  type Relay,
  type Timer,
  type Timing,
  type Tx,
} from '../core/policy.js';
export type { Random } from '../random/random.js';
