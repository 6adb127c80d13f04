import { meanDelayMs } from '../../node/transports/latency.js';
import { VIA_PROBE } from '../../supernode/observation.js';
import { adversaryOf } from '../../supernode/profile.js';
import { type Experiment, gridMs } from '../experiment/experiment.js';
import type { Sighting } from '../experiment/trial.js';
import type { SocketFacts } from '../record/format.js';

/** Whether rounding a report's time to the policy's step gives the step in which it was sent. */
export interface Grid {
  readonly firstReportsOnGrid: boolean;
  readonly allReportsOnGrid: boolean;
}

/** A report that comes less than this share of a step early is put down to clocks, not to being nearly a step late. */
const CLOCK_SLACK = 0.05;
/** The shares of transactions that may be rounded wrongly. Not rounding costs far more: the source wins every tie. */
const FIRST_TOLERANCE = 0.05;
const ALL_TOLERANCE = 0.02;

/** What to expect before any report has been seen. */
export function expectedGrid({ setup }: Experiment): Grid {
  const firstReportsOnGrid = gridMs(setup) !== undefined;
  return { firstReportsOnGrid, allReportsOnGrid: firstReportsOnGrid && meanDelayMs(setup.latency) === 0 };
}

/** Reads no sighting where the experiment settles the matter. */
export async function observedGrid(
  experiment: Experiment,
  sightings: () => AsyncIterable<Sighting> | Iterable<Sighting>,
  sockets?: SocketFacts,
): Promise<Grid> {
  const stepMs = gridMs(experiment.setup);
  // A lag of a whole step would look like none at all.
  if (stepMs === undefined || (sockets?.fidelity.measured?.hopMs ?? 0) >= stepMs / 2) {
    return { firstReportsOnGrid: false, allReportsOnGrid: false };
  }
  if (adversaryOf(experiment.setup).snapshotAtMs !== undefined) return expectedGrid(experiment);
  let seen = 0;
  let firstOff = 0;
  let anyOff = 0;
  for await (const { timesMs: all, via } of sightings()) {
    const timesMs = via?.includes(VIA_PROBE) ? all.filter((_, report) => via[report] !== VIA_PROBE) : all;
    if (timesMs.length === 0) continue;
    seen++;
    const offMs = timesMs.find((timeMs) => timeMs / stepMs - Math.round(timeMs / stepMs) < -CLOCK_SLACK);
    if (offMs === undefined) continue;
    anyOff++;
    if (offMs < timesMs[0] + stepMs) firstOff++;
  }
  return { firstReportsOnGrid: firstOff <= FIRST_TOLERANCE * seen, allReportsOnGrid: anyOff <= ALL_TOLERANCE * seen };
}
