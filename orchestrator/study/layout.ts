// A study's cells: every policy at every combination of the varied values, each on the same graphs.

import * as z from 'zod';
import { randomStream } from '../../node/random/random.js';
import { prepareRun, type Run } from '../run/execute.js';
import { inputsOf } from '../run/inputs.js';
import { FileCache } from '../scenario/file-cache.js';
import { canonicalKey, commandFor, DEFAULTS, type Scenario, shellWord } from '../scenario/keys.js';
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
  /** Under format 1, a cell's detection is that of each of a wallet's payments alone. */
  format: z.literal([1, 2]),
  earshot: z.string(),
  command: z.string(),
  /** Of those that do not give the curves, the first is the x axis, and the others make panels. */
  keys: z.array(z.string()),
  /** `policy`, `estimator` or one of the keys. */
  curves: z.string().default('policy'),
  /** On each graph, where the cells have that in common rather than their number of transactions. */
  senders: z.number().optional(),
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
  /** Each policy's first and last cell, on the first graph. */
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

/** Several adversaries are one more variation, after those that were given. */
function readVariations(given: unknown, adversaries: readonly string[]): Variation[] {
  const isMapping = typeof given === 'object' && given !== null && !Array.isArray(given);
  const texts = isMapping ? Object.entries(given).map(([key, values]) => `${key}=${values}`) : [given ?? []].flat();
  const expected = 'a key and two or more values, as in adversary.p=0.05,0.1';
  const variations = texts.map((text) => checkedVariation(readVariation('--vary', text, expected)));
  if (adversaries.length > 1) {
    if (variations.some(({ key }) => key === 'adversary'))
      throw new InputError('--adversary is repeated, and --vary names adversary too. Keep one.');
    variations.push({ key: 'adversary', values: adversaries });
  }
  const twice = variations.find(({ key }, place) => variations.findIndex((other) => other.key === key) < place);
  if (twice) throw new InputError(`--vary names ${twice.key} twice. Keep one.`);
  return variations;
}

function checkCount(flag: string, given: unknown): void {
  if (/^[1-9]\d*$/.test(String(given))) return;
  throw new InputError(`${flag} cannot be ${quoted(String(given))}: expected a whole number, 1 or more.`);
}

function readCurves(given: unknown, variations: readonly Variation[], draw: Layout['draw']): string {
  const choices = ['policy', 'estimator', ...variations.map(({ key }) => key)];
  const curves = canonicalKey(String(given), choices);
  if (!choices.includes(curves)) {
    throw new InputError(
      `--curves cannot be ${quoted(String(given))}: expected policy, estimator or a key that the study varies. ` +
        'To vary one, give --vary, or repeat --adversary.',
    );
  }
  if (curves === 'estimator' && draw !== 'detection')
    throw new InputError(`--curves estimator does not apply: ${draw} is the same for every estimator. Leave it out.`);
  return curves;
}

/** Every cell is prepared once, so that a bad one is refused before any runs. */
export async function planStudy(input: Readonly<Record<string, unknown>>, reporter: Reporter): Promise<Plan> {
  const given = Object.fromEntries(Object.entries(input).filter(([, value]) => value !== undefined));
  const { policy = DEFAULTS.policy, adversary = DEFAULTS.adversary, senders: perGraph, ...others } = given;
  const { vary, graphs: count = STUDY_DEFAULTS.graphs, draw = MEASURES[0], curves: by = 'policy', ...rest } = others;
  const { topology, runtime } = STUDY_DEFAULTS;
  const adversaries = [...new Set([adversary].flat().map((spec) => parseValues({ adversary: spec }).adversary))];
  if (adversaries.length === 0) throw new InputError('adversary is an empty list. Name one, or leave it out.');
  const shared = parseValues({ topology, runtime, adversary: adversaries[0], ...rest });
  const policies = [...new Set([policy].flat().map((spec) => parseValues({ policy: spec }).policy))];
  const variations = readVariations(vary, adversaries);
  const measure = MEASURES.find((name) => name === draw);
  if (!measure)
    throw new InputError(`--draw cannot be ${quoted(String(draw))}: expected one of ${MEASURES.join(', ')}.`);
  const curves = readCurves(by, variations, measure);
  checkCount('--graphs', count);
  if (perGraph !== undefined) checkCount('--senders', perGraph);
  const senders = perGraph === undefined ? undefined : Number(perGraph);
  if (senders && ('transactions' in given || variations.some(({ key }) => key === 'transactions')))
    throw new InputError('--senders and --transactions both say how much to send. Keep one.');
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
        senders,
        'until' in given || measure !== 'detection',
        once,
        files,
      ).catch((cause: unknown) => {
        if (!(cause instanceof Error) || !/^(Input|Topology|Estimator)Error$/.test(cause.name)) throw cause;
        throw new InputError(`${cellName(cell)}: ${messageOf(cause)}`, { cause });
      });
      if (measure !== 'detection' && run.experiment.setup.until.kind !== 'end') {
        throw new InputError(
          `--draw ${measure} needs whole floods, and --until ${run.scenario.until} stops them early. Leave --until out.`,
        );
      }
      const inputs = inputsOf([run]);
      const runs = seeds.map((seed) => {
        const scenario = { ...run.scenario, seed, out: undefined };
        const command = commandFor(scenario);
        const id = sha256(`${command} ${inputs}`).slice(0, 20);
        scenarios.set(id, scenario);
        return { id, seed, command };
      });
      cells.push({ ...cell, runs });
      if (values === points[0] || values === points.at(-1)) samples.push(run);
    }
  }
  const command = [
    commandFor({
      ...shared,
      policy: policies,
      ...(senders && { transactions: undefined }),
      ...(adversaries.length > 1 && { adversary: adversaries }),
    } as unknown as Scenario).replace('earshot run', 'earshot study'),
    ...variations
      .slice(0, adversaries.length > 1 ? -1 : undefined)
      .map(({ key, values }) => `--vary ${shellWord(`${key}=${values.join()}`)}`),
    `--graphs ${count}`,
    ...(senders ? [`--senders ${senders}`] : []),
    ...(curves === 'policy' ? [] : [`--curves ${shellWord(curves)}`]),
    ...(measure === 'detection' ? [] : [`--draw ${measure}`]),
    ...(given.until === 'end' ? ['--until end'] : []),
  ].join(' ');
  const keys = variations.map(({ key }) => key);
  return {
    layout: { format: 2, earshot: packageVersion(), command, keys, curves, senders, draw: measure, cells },
    scenarios,
    samples,
    files,
    out: shared.out,
  };
}

async function prepareCell(
  keys: Record<string, unknown>,
  values: Record<string, string>,
  senders: number | undefined,
  keepsUntil: boolean,
  reporter: Reporter,
  files: FileCache,
): Promise<Run> {
  const varied = withValues(keys, values);
  // A curve over the number of payments starts at one, where there is nothing between two.
  if (Number(values.wallet) === 1) Object.assign(varied, { paymentGap: undefined, redial: undefined });
  if (senders) varied.transactions = senders * parseValues({ wallet: varied.wallet }).wallet;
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
