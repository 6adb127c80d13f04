// A study's cells: every policy at every combination of the varied values, each on the same graphs.

import * as z from 'zod';
import { randomStream } from '../../node/random/random.js';
import { prepareRun, type Run } from '../run/execute.js';
import { inputsOf } from '../run/inputs.js';
import { FileCache } from '../scenario/file-cache.js';
import { commandFor, DEFAULTS, type Scenario, shellWord } from '../scenario/keys.js';
import { parseValues, readScenario } from '../scenario/scenario.js';
import { InputError, messageOf } from '../support/errors.js';
import { packageVersion } from '../support/files.js';
import { keepingNotices, type Reporter } from '../support/reporter.js';
import { sha256 } from '../support/sealed.js';
import { counted, quoted } from '../support/wording.js';
import { earliestStop } from './cells.js';
import { MEASURES, STUDY_DEFAULTS } from './defaults.js';
import { checkedVariation, readVariation, type Variation, withValues } from './vary.js';

const MOST_RUNS = 100_000;

/** All that the results need, as plain data. So joining shards runs no code that a folder names. */
export const layoutSchema = z.object({
  format: z.literal(1),
  earshot: z.string(),
  command: z.string(),
  /** The first is the x axis, and the others make panels. */
  keys: z.array(z.string()),
  draw: z.enum(MEASURES),
  cells: z
    .array(
      z.object({
        policy: z.string(),
        values: z.record(z.string(), z.string()),
        /** One for each graph. Its `id` is a hash of its command and of all that its files held. */
        runs: z
          .array(z.object({ id: z.string().regex(/^[0-9a-f]{20}$/), seed: z.number(), command: z.string() }))
          .min(1),
      }),
    )
    .min(1),
});
export type Layout = z.infer<typeof layoutSchema>;

export interface Plan {
  readonly layout: Layout;
  /** By id. */
  readonly scenarios: ReadonlyMap<string, Scenario>;
  /** Each policy's first cell, on the first graph. */
  readonly samples: readonly Run[];
  /** The files as they were when the ids were made. */
  readonly files: FileCache;
  readonly out: string | undefined;
}

/** Such as "core-32 at adversary.p = 0.1". */
export function cellName({ policy, values }: Pick<Layout['cells'][0], 'policy' | 'values'>): string {
  return [
    policy,
    Object.entries(values)
      .map((pair) => pair.join(' = '))
      .join(', '),
  ]
    .filter(Boolean)
    .join(' at ');
}

function readVariations(given: unknown): Variation[] {
  const isMapping = typeof given === 'object' && given !== null && !Array.isArray(given);
  const texts = isMapping ? Object.entries(given).map(([key, values]) => `${key}=${values}`) : [given ?? []].flat();
  const expected = 'a key and two or more values, as in adversary.p=0.05,0.1';
  const variations = texts.map((text) => checkedVariation(readVariation('--vary', text, expected)));
  const twice = variations.find(({ key }, place) => variations.findIndex((other) => other.key === key) < place);
  if (twice) throw new InputError(`--vary names ${twice.key} twice. Keep one.`);
  return variations;
}

/** Every cell is prepared once, so that a bad one is refused before any runs. */
export async function planStudy(input: Readonly<Record<string, unknown>>, reporter: Reporter): Promise<Plan> {
  const given = Object.fromEntries(Object.entries(input).filter(([, value]) => value !== undefined));
  const { policy = DEFAULTS.policy, vary, graphs: count = STUDY_DEFAULTS.graphs, draw = MEASURES[0], ...rest } = given;
  const { topology, runtime } = STUDY_DEFAULTS;
  const shared = parseValues({ topology, runtime, ...rest });
  const policies = [...new Set([policy].flat().map((spec) => parseValues({ policy: spec }).policy))];
  const variations = readVariations(vary);
  const measure = MEASURES.find((name) => name === draw);
  if (!measure)
    throw new InputError(`--draw cannot be ${quoted(String(draw))}: expected one of ${MEASURES.join(', ')}.`);
  if (!/^[1-9]\d*$/.test(String(count)))
    throw new InputError(`--graphs cannot be ${quoted(String(count))}: expected a whole number, 1 or more.`);
  const size = variations.reduce((product, { values }) => product * values.length, policies.length * Number(count));
  if (size > MOST_RUNS || size === 0)
    throw new InputError(
      `That makes ${counted(size, 'run')}, and a study has 1 to ${counted(MOST_RUNS, 'run')}. Change what it varies.`,
    );
  const seeds = Array.from({ length: Number(count) }, (_, graph) =>
    randomStream(shared.seed, 'graph', graph).integer(1e9),
  );
  const points = variations.reduce<Record<string, string>[]>(
    (earlier, { key, values }) => earlier.flatMap((point) => values.map((value) => ({ ...point, [key]: value }))),
    [{}],
  );
  const [cells, scenarios, samples] = [[] as Layout['cells'], new Map<string, Scenario>(), [] as Run[]];
  const [once, files] = [keepingNotices(reporter), new FileCache()];
  for (const spec of policies) {
    for (const values of points) {
      const cell = { policy: spec, values };
      const run = await prepareCell(
        { ...shared, policy: spec, seed: seeds[0] },
        values,
        'until' in given || measure !== 'detection',
        once,
        files,
      ).catch((cause: unknown) => {
        if (!(cause instanceof Error) || !/^(Input|Topology|Estimator)Error$/.test(cause.name)) throw cause;
        throw new InputError(`${cellName(cell)}: ${messageOf(cause)}`, { cause });
      });
      const inputs = inputsOf([run]);
      const runs = seeds.map((seed) => {
        const scenario = { ...run.scenario, seed, out: undefined };
        const command = commandFor(scenario);
        const id = sha256(`${command} ${inputs}`).slice(0, 20);
        scenarios.set(id, scenario);
        return { id, seed, command };
      });
      cells.push({ ...cell, runs });
      if (values === points[0]) samples.push(run);
    }
  }
  const command = [
    commandFor({ ...shared, policy: policies } as unknown as Scenario).replace('earshot run', 'earshot study'),
    ...variations.map(({ key, values }) => `--vary ${shellWord(`${key}=${values.join()}`)}`),
    `--graphs ${count}`,
    ...(measure === 'detection' ? [] : [`--draw ${measure}`]),
    ...(given.until === 'end' ? ['--until end'] : []),
  ].join(' ');
  const keys = variations.map(({ key }) => key);
  return {
    layout: { format: 1, earshot: packageVersion(), command, keys, draw: measure, cells },
    scenarios,
    samples,
    files,
    out: shared.out,
  };
}

async function prepareCell(
  keys: Record<string, unknown>,
  values: Record<string, string>,
  keepsUntil: boolean,
  reporter: Reporter,
  files: FileCache,
): Promise<Run> {
  const varied = withValues(keys, values);
  // An infinite tree is refused without a stop, so the early one is tried first.
  const early =
    keepsUntil || 'until' in values
      ? undefined
      : await readScenario({ ...varied, until: 'reports:1' }, files).catch(() => undefined);
  return prepareRun(
    early && earliestStop(early) === early.until ? early : await readScenario(varied, files),
    reporter,
    files,
  );
}
