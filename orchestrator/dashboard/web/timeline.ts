import { seconds } from '../../support/numbers.js';
import { counted } from '../../support/wording.js';
import type { Report } from '../protocol.js';
import { byId, element, setText, whenChanged } from './dom.js';
import { heardSoFar, LISTED, placeOf, senderPlace } from './evidence.js';
import { nodeName, ordinal } from './format.js';
import type { Moment } from './player.js';

interface Row {
  readonly node: number;
  readonly place: number;
  readonly name: string;
  readonly timeMs: number;
  readonly sender: boolean;
  readonly named: boolean;
}

function item({ node, place, name, timeMs, sender, named }: Row, spanMs: number): HTMLElement {
  const bar = element('span.wait');
  bar.style.width = `${(100 * timeMs) / spanMs}%`;
  const button = element(
    named ? 'button.named' : 'button',
    element('span.place', String(place)),
    element('span.name', sender ? `★ ${name}` : name),
    element('span.track', bar),
    element('span.time', seconds(timeMs)),
  );
  button.dataset.node = String(node);
  return element('li', button);
}

const draw = whenChanged(({ rows, empty }: { rows: readonly Row[]; empty: string }) => {
  // It grows in jumps, so that the dots mostly stand still.
  const spanMs = 125 * 2 ** Math.ceil(Math.log2(Math.max(1, (rows.at(-1)?.timeMs ?? 0) / 125)));
  const items = rows.length > 0 ? rows.map((row) => item(row, spanMs)) : [element('li.nothing', empty)];
  byId('timeline').replaceChildren(...items);
});

/** Where the sender came among those heard, as far as the playback has been played. */
function senderText(moment: Moment, heard: readonly Report[]): string {
  const { secret, adversary } = moment.playback;
  if (!secret || adversary.snapshotAtMs !== undefined) return '';
  const place = senderPlace(moment.playback, heard);
  if (place) return `was heard ${ordinal(place)}`;
  return moment.finished ? 'was never heard' : 'has not been heard';
}

function emptyText(moment: Moment | undefined): string {
  if (!moment) return 'Each node’s first announcement shows here.';
  const held = moment.past.filter(({ report }) => report).length;
  if (moment.playback.adversary.snapshotAtMs !== undefined && held > 0) {
    return `No timestamps: only that ${counted(held, 'node')} held it.`;
  }
  return moment.finished ? 'It heard nothing.' : 'Nothing yet.';
}

/** The nodes heard first, and under them the sender's own row. */
export function showTimeline(moment: Moment | undefined, labels: readonly string[]): void {
  const heard = moment ? heardSoFar(moment) : [];
  const { secret, guess } = moment?.playback ?? {};
  const named = moment?.guessed ? guess?.suspects.filter((one) => one.named).map((one) => one.node) : [];
  const rows = heard.slice(0, LISTED).map((report) => ({
    node: report.node,
    place: placeOf(report, heard, (moment as Moment).playback),
    name: nodeName(labels[report.node] ?? '', 17),
    timeMs: report.timeMs,
    sender: report.node === secret?.source && secret.hopsOut === 0,
    named: named?.includes(report.node) ?? false,
  }));
  setText('timeline-title', moment?.playback.wallet ? 'Heard first in payment 1' : 'Who was heard first');
  draw({ rows, empty: emptyText(moment) });
  const sender = moment && senderText(moment, heard);
  setText(
    'sender-row',
    sender ? `★ The sender ${sender}` : heard.length > 0 ? `${counted(heard.length, 'node')} heard` : '',
  );
}

/** A row stands for its node: pointing at it marks the node on the graph, and a click chooses it. */
export function watchTimeline(point: (node: number | undefined) => void, choose: (node: number) => void): void {
  const nodeAt = ({ target }: Event): number | undefined => {
    const node = (target as Element).closest<HTMLElement>('[data-node]')?.dataset.node;
    return node === undefined ? undefined : Number(node);
  };
  const list = byId('timeline');
  for (const type of ['pointerover', 'focusin']) list.addEventListener(type, (event) => point(nodeAt(event)));
  for (const type of ['pointerleave', 'focusout']) list.addEventListener(type, () => point(undefined));
  list.addEventListener('click', (event) => {
    const node = nodeAt(event);
    if (node !== undefined) choose(node);
  });
}
