// A study's folder holds its layout, and each run from the moment that it is finished. So it can go on after a kill, and
// several machines can fill one folder or one each.

import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { claimDirectory, taken } from '../record/directory.js';
import type { Run } from '../run/execute.js';
import { runtimeOf } from '../runtimes/index.js';
import { Simulation } from '../runtimes/virtual/simulation.js';
import { resolveEstimators } from '../scenario/estimators.js';
import { shellWord } from '../scenario/keys.js';
import type { RunSummary } from '../scoring/summary.js';
import { InputError } from '../support/errors.js';
import { makeFolder, save } from '../support/files.js';
import { roughTime } from '../support/numbers.js';
import type { Reporter } from '../support/reporter.js';
import { jsonIn, sealed, unsealed } from '../support/sealed.js';
import { counted, printable, quoted } from '../support/wording.js';
import { measureTasks } from './cells.js';
import { cellName, type Layout, layoutSchema, type Plan, planStudy } from './layout.js';
import { studyFiles } from './output.js';
import { hasWallets, poolCell } from './pool.js';
import type { Study } from './result.js';

export const LAYOUT_FILE = 'layout.json';
const RUNS_FOLDER = 'runs';
const PILOT = { floods: 200, mostMs: 1000 };
/** Training costs about as much as so many floods, and a run on sockets so long besides its broadcasts. */
const TRAINING_FLOODS = 3000;
const SOCKET_SETUP_MS = 30_000;

const EACH_PAYMENT_ALONE =
  "An earlier release made this study, so its figures are for each of a wallet's payments alone. Run it again for all together.";

interface StoredRun {
  readonly id: string;
  readonly summary: RunSummary;
}

const pathOf = (folder: string, id: string): string => join(folder, RUNS_FOLDER, `${id}.json`);

function summaryIn(folder: string, id: string): RunSummary | undefined {
  const stored = unsealed<StoredRun>(jsonIn(pathOf(folder, id)));
  return stored?.id === id ? stored.summary : undefined;
}

export function layoutIn(folder: string): Layout {
  const { data } = layoutSchema.safeParse(jsonIn(join(folder, LAYOUT_FILE)));
  if (data) return data;
  throw new InputError(
    `${printable(folder)} has no ${LAYOUT_FILE} that this Earshot can read. Name a folder that earshot study wrote.`,
  );
}

/** Takes a new or empty folder, or one that holds this very study. Other shards may be taking it at the same moment. */
async function claim(out: string | undefined, layout: Layout): Promise<string> {
  const names = out !== undefined && existsSync(join(out, '.')) ? readdirSync(out) : [];
  if (out !== undefined && names.includes(LAYOUT_FILE)) requireSame(out, layoutIn(out), layout);
  else if (out !== undefined && !names.every((name) => name.startsWith(LAYOUT_FILE))) throw taken(out);
  const folder = out ?? claimDirectory(undefined, 'study');
  makeFolder(folder);
  await save(join(folder, LAYOUT_FILE), `${JSON.stringify(layout)}\n`);
  makeFolder(join(folder, RUNS_FOLDER));
  return folder;
}

function requireSame(folder: string, stored: Layout, layout: Layout): void {
  if (JSON.stringify(stored) === JSON.stringify(layoutSchema.parse(layout))) return;
  const how =
    stored.command !== layout.command
      ? `has another command: ${stored.command}`
      : 'another version or build of Earshot began, or whose files have changed since. Run it again in a new folder.';
  throw new InputError(printable(`${folder} holds another study, which ${how}`));
}

function readShard(given: unknown): [number, number] {
  const [, index, count] = (/^(\d+)\/(\d+)$/.exec(String(given ?? '1/1')) ?? []).map(Number);
  if (index >= 1 && index <= count) return [index, count];
  throw new InputError(
    `--shard cannot be ${quoted(String(given))}: expected this one's number, from 1, and how many there are, as in 2/8.`,
  );
}

/** For a run that sends so many, from a few floods of one cell. */
function expectedMs({ scenario, experiment, estimators = [] }: Run, sent: number): number {
  if (runtimeOf(scenario).keepsRealTime) return SOCKET_SETUP_MS + (1000 * sent) / (scenario.rate ?? sent);
  const simulation = new Simulation(experiment);
  const [timesMs, endMs] = [[] as number[], performance.now() + PILOT.mostMs];
  const { rate, transactions } = experiment.setup;
  const living = rate === undefined ? undefined : simulation.living(0, transactions, rate);
  const floods = Math.min(PILOT.floods, living ? transactions : PILOT.floods);
  for (let nowMs = performance.now(); timesMs.length < floods && nowMs < endMs; nowMs = performance.now()) {
    if (!living) simulation.trial(timesMs.length);
    else while (simulation.over <= timesMs.length && performance.now() < endMs) living.next();
    timesMs.push(performance.now() - nowMs);
  }
  // The first floods run before the code is compiled.
  const later = timesMs.slice(timesMs.length >> 1);
  const trains = resolveEstimators(estimators).some(({ training }) => training);
  return (later.reduce((a, b) => a + b) / later.length) * (sent + (trains ? TRAINING_FLOODS : 0));
}

function sizeText({ layout, samples, scenarios }: Plan, left: number): string {
  const { cells } = layout;
  const sent = [...scenarios.values()].reduce((sum, { transactions }) => sum + transactions, 0) / scenarios.size;
  const eachMs = samples.reduce((sum, run) => sum + expectedMs(run, sent), 0) / samples.length;
  const size = `${counted(cells.length, 'cell')} on ${counted(cells[0].runs.length, 'graph')}`;
  return `The study has ${size}. Its ${counted(left, 'run')} still to do here will take roughly ${roughTime(left * eachMs)}.`;
}

/** Runs what its folder lacks of the study, or of one shard of it. An abort keeps what is finished. */
export async function runStudy(
  input: Readonly<Record<string, unknown>>,
  shard: unknown,
  reporter: Reporter,
): Promise<Study> {
  const [index, count] = readShard(shard);
  const plan = await planStudy(input, reporter);
  const folder = await claim(plan.out, plan.layout);
  const tasks = [...plan.scenarios]
    .filter(([id], place) => place % count === index - 1 && !summaryIn(folder, id))
    .map(([id, scenario]) => ({ id, scenario }));
  if (tasks.length > 0) reporter.notice(sizeText(plan, tasks.length));
  // Only a run on sockets keeps a record, and a killed one leaves its folder behind.
  const recorded = tasks.map(({ id, scenario }) => ({
    id,
    cost: scenario.transactions,
    scenario: { ...scenario, out: join(folder, RUNS_FOLDER, `${id}-${Date.now()}`) },
  }));
  for await (const [{ id }, { summary }] of measureTasks(recorded, reporter, plan.files))
    await save(pathOf(folder, id), sealed({ id, summary }));
  const study = await writeResults(folder, plan.layout);
  if (study.status === 'complete' || !reporter.signal.aborted) return study;
  reporter.notice(`The finished runs are kept. To go on, repeat the command with --out ${shellWord(folder)}`);
  return { ...study, status: 'interrupted' };
}

/** Gathers the runs of several folders into `out`, which may be one of them. It runs nothing. */
export async function joinStudy(folders: readonly string[], out: string = folders[0]): Promise<Study> {
  const layout = layoutIn(folders[0]);
  for (const folder of folders) requireSame(folder, layoutIn(folder), layout);
  await claim(out, layout);
  for (const { id } of layout.cells.flatMap(({ runs }) => runs)) {
    const summary = summaryIn(out, id) ? undefined : folders.map((folder) => summaryIn(folder, id)).find(Boolean);
    if (summary) await save(pathOf(out, id), sealed({ id, summary }));
  }
  return writeResults(out, layout);
}

/** A figure with a point missing could pass for a whole one, so the files are written only once every cell is there. */
async function writeResults(folder: string, layout: Layout): Promise<Study> {
  const found = layout.cells.map((cell) => ({
    cell,
    summaries: cell.runs.flatMap(({ id }) => summaryIn(folder, id) ?? []),
  }));
  const whole = found.filter(({ cell, summaries }) => summaries.length === cell.runs.length);
  const cells = whole.map(({ cell, summaries }) => poolCell(layout, cell, summaries));
  const missing = found.filter((each) => !whole.includes(each)).map(({ cell }) => cellName(cell));
  const summaries = whole.map((each) => each.summaries);
  const notices = [
    ...new Set(summaries.flat().flatMap((summary) => [...summary.notices, ...summary.fidelity.reasons])),
  ];
  if (layout.format === 1 && summaries.flat().some(hasWallets)) notices.push(EACH_PAYMENT_ALONE);
  if (layout.draw === 'delay') {
    const undrawn = whole.filter((_, place) => !cells[place].reach90Ms).map(({ cell }) => cellName(cell));
    if (undrawn.length > 0)
      notices.push(`No flood reached 90 % of the nodes, so no delay is drawn for ${undrawn.join('; ')}.`);
  }
  const result = {
    status: missing.length > 0 ? 'partial' : 'complete',
    command: layout.command,
    cells,
    missing,
    notices,
  } as const;
  if (missing.length === 0) {
    const files = {
      ...studyFiles(layout, cells, summaries, notices),
      'study.json': `${JSON.stringify(result, undefined, 2)}\n`,
    };
    for (const [name, text] of Object.entries(files)) await save(join(folder, name), text);
  }
  return { study: folder, ...result };
}
