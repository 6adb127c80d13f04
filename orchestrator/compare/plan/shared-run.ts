// An arm whose transactions come from a record: its own, or a part of one that several attacks share.

import { existsSync } from 'node:fs';
import { SUPERNODE, VIA_PROBE } from '../../../supernode/observation.js';
import { adversaryOf } from '../../../supernode/profile.js';
import { Draws } from '../../experiment/draws.js';
import { listens } from '../../experiment/experiment.js';
import type { Case, Hop, Sighting, Trial } from '../../experiment/trial.js';
import { isNewLink, rewritten, type WireRow } from '../../experiment/wire-log.js';
import { openStoredRun, type StoredRun } from '../../record/open.js';
import { execute, type Run } from '../../run/execute.js';
import { InputError } from '../../support/errors.js';
import type { Reporter } from '../../support/reporter.js';

/** A run that several attacks are scored from, and which of its transactions are one attack's. */
export interface SharedRun {
  readonly whole: Run;
  /** Those that listen for connections, those that do not, or all. */
  readonly senders: 'servers' | 'others' | 'all';
  /** It groups a sender's transactions into wallets of up to so many. */
  readonly wallet: number;
}

export function isAmong({ whole, senders }: SharedRun, source: number): boolean {
  return senders === 'all' || listens(whole.experiment.population?.roles[source] ?? 0) === (senders === 'servers');
}

/** The numbers of its transactions in the whole run, wallet after wallet, and how many a wallet has. */
export function picksOf(sharedRun: SharedRun): { picks: number[]; wallet: number } {
  const { experiment } = sharedRun.whole;
  const draws = new Draws(experiment);
  const { transactions } = experiment.setup;
  const wallet = Math.max(1, Math.min(sharedRun.wallet, Math.floor(transactions / draws.honest.length)));
  const [picks, open] = [[] as number[], new Map<number, number[]>()];
  for (let tx = 0; tx < transactions; tx++) {
    const source = draws.sourceOf(tx);
    if (!isAmong(sharedRun, source)) continue;
    open.set(source, [...(open.get(source) ?? []), tx]);
    if (open.get(source)?.length === wallet) picks.push(...(open.get(source) as number[]).splice(0));
  }
  if (picks.length > 0 && (wallet > 1 || sharedRun.wallet === 1)) return { picks, wallet };
  throw new InputError(`${transactions} transactions leave it too few. Raise --transactions.`);
}

/** What this run's adversary would have seen of a sighting by one that has its means and more. */
function seenBy({ experiment }: Run, { whole }: SharedRun, sighting: Sighting): Sighting {
  const { supernode, spies, shortLinks, probes, furtherLinks } = adversaryOf(experiment.setup);
  const further = adversaryOf(whole.experiment.setup).furtherLinks.length;
  /** Its place among the further links, which come last. Negative for one of the θ. */
  const furtherPlaceOf = ({ node, link }: WireRow): number =>
    link + further - (whole.experiment.population?.supernodeLinks[node] ?? 0);
  return rewritten(sighting, experiment, (row) => {
    if (row.spy === SUPERNODE && !isNewLink(row) && furtherPlaceOf(row) >= 0) {
      const first = (experiment.population?.supernodeLinks[row.node] ?? 0) - furtherLinks.length;
      return furtherLinks.length > 0 ? { ...row, link: first + furtherPlaceOf(row) } : undefined;
    }
    const onLasting = row.link < (supernode?.theta ?? 0) && (row.via !== VIA_PROBE || probes);
    const sees = row.spy !== SUPERNODE ? spies : isNewLink(row) ? shortLinks > 0 : onLasting;
    return sees ? row : undefined;
  });
}

export interface RecordedTrials {
  trials(): AsyncGenerator<Trial>;
  practice(): AsyncGenerator<Case>;
}

export async function trialsIn(
  record: StoredRun,
  arm: Run & { readonly sharedRun?: SharedRun },
): Promise<RecordedTrials> {
  const { sharedRun } = arm;
  const spreads = new Map<number, Hop[]>();
  for await (const { tx, hops } of record.spreads()) spreads.set(tx, hops);
  return {
    async *trials() {
      const all: Trial[] = [];
      for await (const { sighting, truth } of record.cases()) {
        if (truth) all.push({ sighting, truth, spread: spreads.get(sighting.tx) });
      }
      if (!sharedRun) return yield* all;
      for (const [tx, pick] of picksOf(sharedRun).picks.entries()) {
        yield { ...all[pick], sighting: { ...seenBy(arm, sharedRun, all[pick].sighting), tx } };
      }
    },
    async *practice() {
      for await (const { sighting, truth } of record.practice()) {
        // A few senders of one kind would be too few to train on, so all count.
        yield { truth, sighting: sharedRun ? seenBy(arm, sharedRun, sighting) : sighting };
      }
    },
  };
}

/** The first of `folder`, `folder-2` and so on that is free, or that `isUsable` accepts. */
export async function folderLike(folder: string, isUsable?: (folder: string) => Promise<boolean>): Promise<string> {
  for (let attempt = 1; ; attempt++) {
    const next = attempt === 1 ? folder : `${folder}-${attempt}`;
    if (!existsSync(next) || (await isUsable?.(next))) return next;
  }
}

/** Runs it, unless an earlier attack has. An abort throws the signal's reason. */
export async function recordOf(whole: Run, folder: string, reporter: Reporter): Promise<StoredRun> {
  const isComplete = (each: string): Promise<boolean> =>
    openStoredRun(each).then(
      ({ status }) => status === 'complete',
      () => false,
    );
  const out = await folderLike(folder, isComplete);
  if (!existsSync(out)) await execute({ ...whole, scenario: { ...whole.scenario, out } }, reporter);
  reporter.signal.throwIfAborted();
  return openStoredRun(out);
}
