import { axisX, dot, ruleY, text, tickX } from '@observablehq/plot';
import { counted } from '../../../topologies/wording.js';
import { seconds } from '../../support/numbers.js';
import type { Report } from '../protocol.js';
import { byId, chart, element, remPixels, whenChanged } from './dom.js';
import { nodeName } from './format.js';
import type { Player } from './player.js';

const ROWS = 5;
const MAX_TICKS = 120;

interface Timeline {
  readonly first: readonly { label: string; timeMs: number; sender: boolean; named: boolean }[];
  readonly laterMs: readonly number[];
  readonly others: number;
  readonly spanMs: number;
  readonly empty: string;
  readonly width: number;
}

const draw = whenChanged(({ first, laterMs, others, spanMs, empty, width }: Timeline) => {
  const box = byId('timeline');
  if (first.length === 0) return box.replaceChildren(Object.assign(element('p', empty), { className: 'nothing' }));
  const rem = remPixels();
  const rows = first.map((row, y) => ({ ...row, y, colour: row.named ? 'var(--suspect)' : 'var(--heard)' }));
  const nameOf = ({ label, sender }: (typeof rows)[number]): string => `${sender ? '★ ' : ''}${nodeName(label, 15)}`;
  const longest = Math.max(10, ...rows.map((row) => nodeName(row.label, 15).length + 2));
  const atLeft = { frameAnchor: 'left', textAnchor: 'end', dx: -0.6 * rem } as const;
  box.replaceChildren(
    chart({
      ariaLabel: `First timestamps: ${rows.map((row) => `${nodeName(row.label)} at ${seconds(row.timeMs)}`).join(', ')}`,
      width,
      height: box.clientHeight,
      marginTop: 0.3 * rem,
      marginBottom: 1.6 * rem,
      marginLeft: Math.min(width / 2, 0.55 * longest * rem),
      marginRight: 3.6 * rem,
      x: { domain: [0, spanMs] },
      y: { type: 'band', domain: [...Array(ROWS + 1).keys()], axis: null },
      marks: [
        axisX({
          ticks: 2,
          tickFormat: (ms: number) => `${ms / 1000} s`,
          label: null,
          color: 'var(--quiet)',
          fontSize: 0.85 * rem,
        }),
        ruleY(rows, { y: 'y', x1: 0, x2: 'timeMs', stroke: 'var(--line)', strokeWidth: 2 }),
        dot(rows, { y: 'y', x: 'timeMs', r: 0.36 * rem, fill: 'colour' }),
        text(rows, { y: 'y', text: nameOf, ...atLeft }),
        text(rows, { y: 'y', x: 'timeMs', text: (row) => seconds(row.timeMs), textAnchor: 'start', dx: 0.65 * rem }),
        tickX(laterMs, {
          y: () => ROWS,
          x: (ms: number) => ms,
          stroke: 'var(--heard)',
          strokeWidth: 1.5,
          inset: 0.2 * rem,
        }),
        text(others > 0 ? [others] : [], {
          y: () => ROWS,
          text: () => `${others.toLocaleString('en-US')} more`,
          fill: 'var(--quiet)',
          ...atLeft,
        }),
      ],
    }),
  );
});

/** Each node's first timestamp, as far as the playback has been played. */
export function showTimeline({ playback, past, guessing, finished }: Player, labels: readonly string[]): void {
  const firsts = new Map<number, Report>();
  const spies = new Set(playback?.spies);
  for (const { report } of past) {
    if (report && !firsts.has(report.node) && !spies.has(report.node)) firsts.set(report.node, report);
  }
  // A snapshot has no timestamps.
  const reports = playback?.adversary.snapshotAtMs !== undefined ? [] : [...firsts.values()];
  const named = new Set(guessing ? playback?.guess?.suspects.filter((one) => one.named).map((one) => one.node) : []);
  const later = reports.slice(ROWS);
  // The first few decide the case, so the axis ends soon after them. It grows in jumps, and the dots mostly stand still.
  const lastRowMs = Math.max(
    ...[playback?.reports ?? [], reports].map((all) => all.slice(0, ROWS).at(-1)?.timeMs ?? 0),
  );
  const spanMs = 125 * 2 ** Math.ceil(Math.log2(Math.max(1, (1.15 * lastRowMs) / 125)));
  const inView = later.filter(({ timeMs }) => timeMs <= spanMs);
  const stride = 2 ** Math.ceil(Math.log2(Math.max(1, inView.length / MAX_TICKS)));
  const silence = playback
    ? finished
      ? 'It heard nothing.'
      : 'Nothing yet.'
    : 'Each node’s first announcement shows here.';
  draw({
    first: reports.slice(0, ROWS).map(({ node, timeMs }) => ({
      label: labels[node] ?? '',
      timeMs,
      sender: node === playback?.secret?.source && playback.secret.hopsOut === 0,
      named: named.has(node),
    })),
    laterMs: inView.filter((_, index) => index % stride === 0).map(({ timeMs }) => timeMs),
    others: later.length,
    spanMs,
    empty:
      playback?.adversary.snapshotAtMs !== undefined && firsts.size > 0
        ? `No timestamps: only that ${counted(firsts.size, 'node')} held it.`
        : silence,
    width: byId('timeline').clientWidth,
  });
}
