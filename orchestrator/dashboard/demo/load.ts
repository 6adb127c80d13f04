import type { Population } from '../../experiment/experiment.js';
import type { Setup } from '../../experiment/setup.js';
import type { Scenario } from '../../scenario/scenario.js';
import { toleranceMs } from '../../sockets/fidelity.js';

/** At the normal speed, the policy's typical delay takes at least this long. The page shows it slower still. */
const SCALE_WALL_MS = 700;
const STEP_WALL_MS = 250;
/** The wall time that a laptop, which also draws the page, may add to a hop. It grows with the size of a flood. */
const HOP_WALL_MS = 12;
/** Policies with no queues of their own flood in one short burst, which makes each hop slower. */
const BURST_HOP_WALL_MS = 28;
const HOP_WALL_MS_PER_LINK = 0.005;
/** Automatic sends enough for the score to settle within a minute, and leaves most of the machine idle. */
const MOST_PER_SECOND = 3;
const LINKS_PER_SECOND = 1000;

/** The network's policy seconds per wall second at the normal speed, and Automatic's transactions per policy second. */
export function loadOf(scenario: Scenario, setup: Setup, population: Population): { speed: number; rate: number } {
  const links = Math.max(1, population.dialers.length + population.spyLinks.reduce((sum, count) => sum + count, 0));
  const { scaleMs, stepMs, independent } = setup.timing;
  const watchable = stepMs === undefined ? scaleMs / SCALE_WALL_MS : stepMs / STEP_WALL_MS;
  const hopWallMs = independent ? BURST_HOP_WALL_MS : HOP_WALL_MS;
  const faithful = toleranceMs({ setup, population }) / Math.max(hopWallMs, HOP_WALL_MS_PER_LINK * links);
  const speed = scenario.speed ?? Math.min(watchable, faithful);
  const perSecond = Math.min(MOST_PER_SECOND, LINKS_PER_SECOND / links);
  return { speed, rate: scenario.rate ?? Number((perSecond / speed).toPrecision(2)) };
}
