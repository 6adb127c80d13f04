import type { Suspects } from '../../supernode/estimator.js';

/** Where a node stands: how many suspects score higher, and how many the same, itself included. */
export interface Standing {
  readonly above: number;
  /** 0 for a node that is not a suspect. */
  readonly tied: number;
}

export function standingOf({ nodes, scores }: Suspects, node: number): Standing {
  let place = 0;
  while (place < nodes.length && nodes[place] !== node) place++;
  if (place === nodes.length) return { above: nodes.length, tied: 0 };
  let above = 0;
  let tied = 0;
  for (let other = 0; other < scores.length; other++) {
    if (scores[other] > scores[place]) above++;
    else if (scores[other] === scores[place]) tied++;
  }
  return { above, tied };
}

/** The chance of being among the first `places` when ties are broken at random. For one place, that is detection. */
export function creditOf({ above, tied }: Standing, places = 1): number {
  return tied === 0 ? 0 : Math.min(1, Math.max(0, places - above) / tied);
}

/** The nodes that share the top score. */
export function leadersOf({ nodes, scores }: Suspects): number[] {
  let leaders: number[] = [];
  let best = Number.NEGATIVE_INFINITY;
  for (let place = 0; place < nodes.length; place++) {
    if (scores[place] > best) {
      best = scores[place];
      leaders = [];
    }
    if (scores[place] === best) leaders.push(nodes[place]);
  }
  return leaders;
}

/** The first `count` suspects, best first. Ties keep the estimator's order. */
export function topSuspects({ nodes, scores }: Suspects, count: number): { node: number; score: number }[] {
  const top: { node: number; score: number }[] = [];
  for (let place = 0; place < nodes.length; place++) {
    let at = top.length;
    while (at > 0 && top[at - 1].score < scores[place]) at--;
    if (at >= count) continue;
    top.splice(at, 0, { node: nodes[place], score: scores[place] });
    if (top.length > count) top.pop();
  }
  return top;
}
