// Measures what the rule asks for, and asks it again, until no look could change a verdict.

import { runtimeOf } from '../runtimes/index.js';
import type { Reporter } from '../support/reporter.js';
import type { ContrastTable } from './decide/table.js';
import type { Checkpoint } from './measure/checkpoint.js';
import { workOf } from './measure/progress.js';
import { ArmQueue, type MeasuredArm } from './measure/queue.js';
import type { Arm, Pair } from './plan/arms.js';
import { atLook } from './plan/looks.js';

export interface RoundOptions {
  readonly checkpoint: Checkpoint;
  readonly reporter: Reporter;
  /** So many of the first round's arms were on disk. */
  onResume?(saved: string): void;
  onArm?(): void;
}

/** Each pair that needs more, with the look that it would get. */
function wantedIn(table: ContrastTable): Map<Pair, number> {
  const rows = table.policies.flatMap((policy) => table.decisionOn(policy).needMore);
  return new Map(rows.map(({ pair, nextLook }) => [pair, nextLook as number]));
}

/** An abort throws the signal's reason. */
export async function measureUntilDecided(table: ContrastTable, options: RoundOptions): Promise<void> {
  let { onResume } = options;
  for (let wanted = wantedIn(table); wanted.size > 0; wanted = wantedIn(table)) {
    // What the user asked for is settled before any check.
    const asked = [...wanted].filter(([{ policy }]) => !policy.isCheck);
    // In real time a finding's attack gets all its looks first, since they cost less than one of the standard attacks.
    const urgent = asked.filter(([{ policy }]) => policy.isFinding && runtimeOf(policy.scenario).keepsRealTime);
    const next = [urgent, asked].find(({ length }) => length > 0) ?? [...wanted];
    const look = Math.min(...next.map(([, number]) => number));
    const due = next.flatMap(([pair, number]) => (number === look ? pair : []));
    await measureRound(table, due, look, { ...options, onResume });
    onResume = undefined;
  }
}

async function measureRound(table: ContrastTable, due: Pair[], look: number, options: RoundOptions): Promise<void> {
  const groups = groupsOf(table, due, look).map((pairs) => {
    // Training changes nothing between two policies of which the adversary has seen the very same.
    const brief = look === 0 || pairs.every((pair) => table.rowsOf(pair)[0].isIdentical);
    const runOf = (arm: Arm): Arm => (table.looks ? atLook(arm, table.looks[look], brief) : arm);
    // The baseline goes last, so that a broken policy fails at once.
    const planned = [...pairs.map(({ policy }) => policy), pairs[0].baseline];
    return { pairs, runs: new Map(planned.map((arm) => [arm, runOf(arm)])) };
  });
  const purpose = due[0].policy.isCheck && 'checking';
  const noun = [purpose, table.looks && `look ${look + 1}`, 'arm'].filter(Boolean).join(', ');
  const all = groups.flatMap(({ runs }) => [...runs.values()]);
  const queue = new ArmQueue(noun[0].toUpperCase() + noun.slice(1), all, options.checkpoint, options.reporter);
  if (queue.saved) options.onResume?.(queue.saved);
  for (const { pairs: planned, runs } of groups) {
    const wanted = wantedIn(table);
    const pairs = planned.filter((pair) => wanted.has(pair));
    const needed = [...runs.keys()].filter((arm) => pairs.some((pair) => pair.policy === arm || pair.baseline === arm));
    queue.drop([...runs].flatMap(([arm, run]) => (needed.includes(arm) ? [] : run)));
    const done = new Map<Arm, MeasuredArm>();
    // The first attack that was asked for gives the price. After harm, no other's delivery can change the verdict.
    const needsDelivery = (): boolean =>
      pairs.some(({ policy: { label, attack } }) => {
        const first = table.pairsOf(label).find(({ policy }) => !policy.isFinding);
        return attack === first?.policy.attack || table.decisionOn(label).verdict !== 'worse';
      });
    for await (const measured of queue.measureTogether(
      needed.map((arm) => runs.get(arm) as Arm),
      needsDelivery,
    )) {
      const arm = needed.find((each) => runs.get(each) === measured.arm) as Arm;
      done.set(arm, measured);
      table.enterArm(arm, measured);
      for (const pair of pairs) {
        const [policy, baseline] = [done.get(pair.policy), done.get(pair.baseline)];
        if (policy && baseline) table.enterPair(pair, look, { policy, baseline });
      }
      options.onArm?.();
    }
  }
}

/** The pairs that share a baseline's arm. One `worse` ends the work, so what may show it at the least cost goes first. */
function groupsOf(table: ContrastTable, pairs: readonly Pair[], look: number): Pair[][] {
  const baselines = [...new Set(pairs.map(({ baseline }) => baseline))];
  const groups = baselines.map((arm) => pairs.filter(({ baseline }) => baseline === arm));
  const suspicionOf = (group: Pair[]): number => {
    const rows = group.flatMap((pair) => table.rowsOf(pair));
    return Math.max(...rows.map((row) => row.value / row.standardError || 0)) - Math.log2(workOf(group[0].policy));
  };
  return look === 0 ? groups : groups.sort((a, b) => suspicionOf(b) - suspicionOf(a));
}
