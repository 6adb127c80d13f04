import { formatSummary } from '../scoring/format.js';
import type { RunSummary } from '../scoring/summary.js';

export function printSummary(summary: RunSummary, json: boolean | undefined): void {
  console.log(json ? JSON.stringify(summary, undefined, 2) : formatSummary(summary));
}
