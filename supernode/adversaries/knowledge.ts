import { type Means, param } from './api.js';

/** The settings that take knowledge away. */
export const knowledgeParams = { start: param.choice('known', 'unknown'), links: param.probability(1) };

export function knowledgeOf({ start, links }: { start: string; links: number }): Means {
  return { knowsStart: start === 'known', knownLinks: links };
}
