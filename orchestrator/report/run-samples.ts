// What a run's first transactions looked like, from the record itself.
import { adversaryOf } from '../../supernode/profile.js';
import type { StoredRun } from '../record/open.js';
import type { Content } from '../support/html.js';
import { duration, whole } from '../support/numbers.js';
import { counted } from '../support/wording.js';
import { figure, note, section } from './page.js';
import { curvesChart } from './plots/curves.js';
import { asHtml, table } from './table.js';

const LISTED = 10;
const CURVE_POINTS = 120;
/** The plot ends here, so that a few stragglers do not squeeze the rest. */
const SHOWN_SHARE = 0.998;

async function first<Item>(count: number, items: AsyncIterable<Item>): Promise<Item[]> {
  const taken: Item[] = [];
  for await (const item of items) if (taken.push(item) >= count) break;
  return taken;
}

/** Nothing on an infinite tree, whose nodes have no names. */
export async function firstTransactions(record: StoredRun): Promise<Content> {
  const { population, setup } = record.experiment;
  if (!population || record.transactions === 0) return undefined;
  const truths = await first(LISTED, record.truths());
  const rows = (await first(LISTED, record.sightings())).map((sighting, row) => ({
    ...sighting,
    truth: truths.at(row),
  }));
  const timed = adversaryOf(setup).snapshotAtMs === undefined;
  return section(
    'The first transactions',
    asHtml(
      table(rows, [
        ['Transaction', ({ tx }) => tx],
        ['Sender', ({ truth }) => truth && population.labels[truth.source]],
        ['First heard from', ({ nodes }) => (timed ? population.labels[nodes[0]] : undefined)],
        ['After', ({ timesMs }) => (timed ? duration(timesMs[0]) : undefined)],
        [timed ? 'Nodes heard' : 'Nodes that held it', ({ nodes }) => whole(new Set(nodes).size)],
      ]),
    ),
    timed && note('Where several nodes were heard at once, one is named. The record has every observation.'),
  );
}

/** Nothing where relay was cut short, or the truth is gone. */
export async function spreadFigure(record: StoredRun): Promise<Content> {
  const { population, setup } = record.experiment;
  if (!population || setup.until.kind !== 'end') return undefined;
  const times: number[] = [];
  let spreads = 0;
  for await (const { hops } of record.spreads()) {
    spreads++;
    for (const { stem, timeMs } of hops) if (!stem) times.push(timeMs / 1000);
  }
  const rising = Float64Array.from(times).sort();
  const end = rising[Math.floor(SHOWN_SHARE * rising.length)];
  if (!(end > 0)) return undefined;
  let passed = 0;
  const points = Array.from({ length: CURVE_POINTS + 1 }, (_, index) => {
    const x = (1.05 * end * index) / CURVE_POINTS;
    while (rising[passed] <= x) passed++;
    return { x, y: passed / spreads / population.labels.length };
  });
  return figure(
    curvesChart({
      title: 'How fast a transaction spreads',
      x: { label: 'Seconds since it was sent' },
      y: { label: 'Share of all nodes', scale: { domain: [0, 1] } },
      curves: [{ label: 'Have it in their mempool', tone: 0, dash: 'solid', points }],
    }),
    `The mean of the first ${counted(spreads, 'transaction')}, in policy time.`,
  );
}
