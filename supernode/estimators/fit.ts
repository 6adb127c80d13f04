import { isForest } from '../../topologies/measures.js';
import type { Setting } from '../estimator.js';

export const NEEDS_WHOLE_GRAPH =
  'it follows paths in the graph, and the adversary knows only some of the links. Use first-timestamp.';

export const NEEDS_START_TIME =
  'it counts steps from the broadcast, and the adversary does not know when that was. Use first-timestamp.';

export function hasCycles({ graph }: Setting): boolean {
  return Number.isFinite(graph.size) && !isForest(graph);
}

/** A notice that is given at most once, however many transactions call for it. */
export function noticeOnce(setting: Setting, message: string): () => void {
  let given = false;
  return () => {
    if (!given) setting.notice(message);
    given = true;
  };
}
