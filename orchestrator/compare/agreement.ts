import { fixed, percent, seconds } from '../scoring/figures.js';
import { wilson } from '../scoring/intervals.js';
import type { RunSummary } from '../scoring/summary.js';
import { DELIVERY_MARGIN } from './verdict.js';

/** Two figures differ when they lie this many of their joint 95 % half-widths apart: 3.4 standard errors. */
const HALF_WIDTHS = 1.75;
/** Sockets add a little to every hop, so a time may be off by this share too. */
const TIME_TOLERANCE = 0.1;

interface Figure {
  readonly value: number;
  readonly low: number | null;
  readonly high: number | null;
}

function differ(a: Figure, b: Figure, tolerance: number): boolean {
  const [halfA, halfB] = [a, b].map(({ low, high }) =>
    low === null || high === null ? Number.POSITIVE_INFINITY : (high - low) / 2,
  );
  return Math.abs(a.value - b.value) > tolerance + HALF_WIDTHS * Math.hypot(halfA, halfB);
}

/** How two runs of one policy differ by more than chance, as phrases such as "delivery is 90 % against 100 %". */
export function discrepancies(run: RunSummary, other: RunSummary): string[] {
  const found: string[] = [];
  for (const [name, score] of Object.entries(run.estimators)) {
    const [a, b] = [score, other.estimators[name]].map((each) => ({ ...each, value: each.detection ?? 0 }));
    if (differ(a, b, 0)) found.push(`detection by ${name} is ${fixed(a.value)} against ${fixed(b.value)}`);
  }
  const [delivered, expected] = [run, other].map(({ delivery, transactions, messages }) => {
    // At its most uncertain, a transaction reaches all nodes or none.
    const [value, floods] = [delivery ?? 0, messages?.transactions ?? transactions];
    return { value, ...wilson(value * floods, floods) };
  });
  if (run.delivery !== null && other.delivery !== null && differ(delivered, expected, DELIVERY_MARGIN)) {
    found.push(`delivery is ${percent(run.delivery)} against ${percent(other.delivery)}`);
  }
  // On sockets even a policy with no delay takes time.
  const hopsMs = 20 * (run.fidelity.measured?.hopMs ?? 0);
  for (const [key, share] of [
    ['reach50Ms', 50],
    ['reach90Ms', 90],
  ] as const) {
    const [a, b] = [run[key], other[key]];
    if (!a || !b || !differ({ ...a, value: a.mean }, { ...b, value: b.mean }, hopsMs + TIME_TOLERANCE * b.mean))
      continue;
    found.push(`the time to reach ${share} % of nodes is ${seconds(a.mean)} against ${seconds(b.mean)}`);
  }
  return found;
}
