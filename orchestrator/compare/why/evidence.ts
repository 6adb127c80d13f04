// The kinds of evidence in a sighting, and the same sighting without some of them.

import { VIA_MESSAGE, VIA_PROBE } from '../../../supernode/observation.js';
import type { Experiment } from '../../experiment/experiment.js';
import type { Sighting } from '../../experiment/trial.js';
import { isNewLink, rewritten, rowsOf, type WireRow } from '../../experiment/wire-log.js';
import { EVIDENCE_KINDS, type EvidenceKind } from '../result.js';

/** What one message has of each kind. Timing is what is left without the others, and a wallet's is in no message. */
const HOLDS: Readonly<Partial<Record<EvidenceKind, (row: WireRow) => boolean>>> = {
  timing: () => true,
  served: (row) => row.via === VIA_PROBE && !isNewLink(row),
  'new-links': isNewLink,
  batching: (row) => row.size > 1 || row.batch !== undefined || Number.isFinite(row.gapMs),
  order: (row) => row.size > 1 || row.batch !== undefined,
  messages: (row) => row.via === VIA_MESSAGE || row.size === 0 || row.data !== undefined,
};

/** In the order of `EVIDENCE_KINDS`. */
export function kindsIn(sightings: readonly Sighting[]): EvidenceKind[] {
  const rows = sightings.flatMap(({ messages }) => (messages ? rowsOf(messages) : []));
  return EVIDENCE_KINDS.filter((kind) => kind === 'timing' || rows.some((row) => HOLDS[kind]?.(row)));
}

export function withOnly(kinds: readonly EvidenceKind[], sighting: Sighting, experiment: Experiment): Sighting {
  const hides = (kind: EvidenceKind, row: WireRow): boolean => !kinds.includes(kind) && HOLDS[kind]?.(row) === true;
  return rewritten(sighting, experiment, (row) => {
    if (hides('served', row) || hides('new-links', row)) return undefined;
    if (hides('messages', row) && (row.via === VIA_MESSAGE || row.size === 0)) return undefined;
    const shown = { ...row, data: hides('messages', row) ? undefined : row.data };
    if (hides('batching', row)) return { ...shown, size: 1, place: 0, batch: undefined, gapMs: Number.NaN };
    if (!hides('order', row)) return shown;
    // The batch keeps its size, with this transaction first and the others unnamed.
    return { ...shown, place: 0, batch: row.batch?.map((_, place) => (place === 0 ? sighting.startMs : Number.NaN)) };
  });
}
