// Measures every built-in under every attack, and redraws the picture and the table of docs/relay.md: npm run history
// Given names of attacks or policies, it measures only those, and keeps the rest of the CSV file. With --draw it measures none.
import { readFileSync, writeFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { COMPARE_DEFAULTS } from '../orchestrator/compare/defaults.js';
import { standardAttacks } from '../orchestrator/compare/plan/attacks.js';
import { standaloneSvg } from '../orchestrator/report/plots/canvas.js';
import { curvesChart, rateAxis } from '../orchestrator/report/plots/curves.js';
import { asCsv } from '../orchestrator/report/table.js';
import { parseScenario } from '../orchestrator/scenario/scenario.js';
import { measureTasks } from '../orchestrator/study/cells.js';
import { fixed, toSignificant, whole } from '../orchestrator/support/numbers.js';
import { SILENT } from '../orchestrator/support/reporter.js';

const PAGE = 'docs/relay.md';
const FIGURE = 'docs/figures/relay-history';
const SERVERS = 'bitcoin:n=50';
const SHARED = {
  runtime: 'virtual',
  unreachable: 100,
  rate: 3,
  transactions: 2000,
  estimator: COMPARE_DEFAULTS.estimator,
};
const THETAS = [1, 8];

/** Those with a `tick` are in the picture. Only Erlay gets the further links, which any other policy would flood. */
const STEPS: readonly { policy: string; tick?: string; topology?: string }[] = [
  { policy: 'core-0.10', tick: '0.10' },
  { policy: 'core-0.13', tick: '0.13' },
  { policy: 'core-31', tick: '31' },
  { policy: 'core-32', tick: '32' },
  { policy: 'private-broadcast', tick: 'Private' },
  { policy: 'erlay', tick: 'Erlay', topology: `${SERVERS},reconcile=4` },
  { policy: 'erlay:mode=hybrid' },
  { policy: 'dandelion' },
  { policy: 'dandelion++', tick: 'Dand++' },
  { policy: 'clover', tick: 'Clover' },
  { policy: 'trickle' },
  { policy: 'diffusion' },
];

const FIGURES = ['detection', 'low', 'high', 'delivery', 'reach90_ms', 'inv_entries', 'messages', 'bytes'] as const;
type Row = Record<'policy' | 'attack', string> & Record<(typeof FIGURES)[number], number>;

/** Every run here has a living network, and two values of θ, so the other standard attacks add little. */
const ATTACKS = ['eavesdropper', 'spies', 'active', 'prober', 'unreachable', 'reconnect', 'announce'];

const savedRows = (): Row[] => parse(readFileSync(`${FIGURE}.csv`), { columns: true, cast: true });

/** Those that the command line names, or all if it names none. */
function chosen<Each>(all: readonly Each[], nameOf: (each: Each) => string): readonly Each[] {
  const named = all.filter((each) => process.argv.includes(nameOf(each)));
  return named.length > 0 ? named : all;
}

async function measure(): Promise<void> {
  const attacks = chosen(ATTACKS, String).flatMap((name) =>
    standardAttacks(THETAS).filter((attack) => attack.name === name),
  );
  const tasks = chosen(STEPS, ({ policy }) => policy).flatMap(({ policy, topology = SERVERS }) =>
    attacks.flatMap(({ name, adversary, thetas }) =>
      thetas.map((theta) => ({
        attack: thetas.length > 1 ? `θ = ${theta}` : name,
        scenario: parseScenario({ ...SHARED, policy, topology, adversary, theta }),
      })),
    ),
  );
  const rows = savedRows().map((row) => [row.policy, row.attack, ...FIGURES.map((figure) => row[figure])]);
  for await (const [{ attack, scenario }, { summary }] of measureTasks(tasks, SILENT)) {
    const [{ detection, low, high }] = Object.values(summary.estimators).sort(
      (a, b) => Number(b.detection) - Number(a.detection),
    );
    const means = [summary.reach90Ms, summary.invEntries, summary.messages, summary.bytes].map((each) => each?.mean);
    const row = [
      scenario.policy,
      attack,
      ...[detection, low, high, summary.delivery, ...means].map((value) => toSignificant(Number(value), 5)),
    ];
    const place = rows.findIndex(([policy, name]) => policy === scenario.policy && name === attack);
    rows[place < 0 ? rows.length : place] = row;
    console.log(row.join(' '));
    writeFileSync(`${FIGURE}.csv`, asCsv({ headings: ['policy', 'attack', ...FIGURES], rows }));
  }
}

function draw(rows: readonly Row[]): void {
  const attacks = [...new Set(rows.map(({ attack }) => attack))];
  const rowOf = (policy: string, attack = attacks[0]): Row =>
    rows.find((row) => row.policy === policy && row.attack === attack) as Row;

  const drawn = STEPS.flatMap(({ policy, tick }) => (tick ? { policy, tick } : []));
  const curves = attacks.map((attack, tone) => ({
    label: attack.startsWith('θ') ? `eavesdropper, ${attack}` : attack,
    tone,
    measured: true,
    points: drawn.map(({ policy, tick }) => ({
      ...rowOf(policy, attack),
      x: tick,
      y: rowOf(policy, attack).detection,
    })),
  }));
  const ticks = drawn.map(({ tick }) => tick);
  const x = {
    label: "Bitcoin Core's releases, and then proposals",
    ticks,
    scale: { type: 'point', domain: ticks },
  } as const;
  const title = 'How often the sender is found, by relay policy and attack';
  writeFileSync(
    `${FIGURE}.svg`,
    standaloneSvg(curvesChart({ title, x, y: rateAxis('Detection', curves), curves, dodge: true })),
  );

  const headings = ['Policy', ...attacks, 'To 90 %, s', '`inv` entries', 'Bytes'];
  const body = STEPS.map(({ policy }) => {
    const { reach90_ms, inv_entries, bytes } = rowOf(policy);
    const detections = attacks.map((attack) => fixed(rowOf(policy, attack).detection, 2));
    return [`\`${policy}\``, ...detections, fixed(reach90_ms / 1000, 1), whole(inv_entries), whole(bytes)];
  });
  const table = [headings, headings.map(() => '---'), ...body].map((cells) => `|${cells.join('|')}|\n`).join('');
  writeFileSync(PAGE, readFileSync(PAGE, 'utf8').replace(/^\|Policy\|.*\n(\|.*\n)*/m, table));
}

if (!process.argv.includes('--draw')) await measure();
draw(savedRows());
