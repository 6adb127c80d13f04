// The parts that the pages of a run and of a comparison share.

import { flagOf } from '../scenario/keys.js';
import type { RunSummary } from '../scoring/summary.js';
import type { Content } from '../support/html.js';
import { amount, duration, whole } from '../support/numbers.js';
import { counted } from '../support/wording.js';
import { banner } from './page.js';
import { commandsText } from './run-tables.js';
import { factsAsHtml } from './table.js';

/** They say where and how fast a result was made, and not what it is. */
const UNSHOWN_KEYS = ['out', 'threads'];

export function scenarioFacts(scenario: object): Content {
  const given = Object.entries(scenario).filter(
    ([key, value]) => value !== undefined && value !== false && !UNSHOWN_KEYS.includes(key),
  );
  return factsAsHtml(given.map(([key, value]) => [flagOf(key), [value].flat().join(', ')]));
}

/** Stands above the results, which cannot be trusted without it. */
export function distortionBanner(
  summaries: readonly RunSummary[],
  heading = 'The timing was distorted: do not rely on these results',
): Content {
  const distorted = summaries.filter(({ fidelity }) => fidelity.verdict === 'distorted');
  const reasons = new Set(distorted.flatMap(({ fidelity }) => fidelity.reasons));
  return distorted.length > 0 && banner('bad', heading, [...reasons]);
}

export const VIRTUAL_FIDELITY = 'In virtual time no timer is late and no message waits for the machine.';

export function fidelityFacts(summary: RunSummary): Content {
  const { runtime, processes, sockets } = summary;
  const { verdict, measured } = summary.fidelity;
  const spread = (delay?: { meanMs: number; p99Ms: number }): string | undefined =>
    delay && `mean ${duration(delay.meanMs)}, 99th percentile ${duration(delay.p99Ms)}`;
  return factsAsHtml([
    ['Timing', verdict],
    ['Runtime', runtime],
    ['Added to a hop', measured && `${duration(measured.hopMs)}, of ${duration(measured.toleranceMs)} allowed`],
    ['Timer lateness', spread(measured?.timerLateness)],
    ['Message lag', spread(measured?.messageLag)],
    ['Clock uncertainty', duration(measured?.clockUncertaintyMs)],
    ['Processes', sockets && `${whole(processes)} on ${counted(sockets.machines, 'machine')}`],
    ['Socket ends', whole(sockets?.socketEnds)],
    ['Policy seconds per wall second', amount(sockets?.speed)],
    ['Wall time', sockets && duration(1000 * sockets.seconds)],
    ['CPU time', sockets && duration(1000 * sockets.cpuSeconds)],
    ['Peak memory', sockets && `${whole(sockets.peakMemoryMiB)} MiB`],
    ['Commands between nodes', commandsText(summary)],
  ]);
}
