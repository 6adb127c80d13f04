// What a run of real daemons can ask of them and of the machine.
import { totalmem } from 'node:os';
import { OF_A_DAEMON } from '../../experiment/abilities.js';
import type { DaemonProgram, RunnableExperiment } from '../../experiment/experiment.js';
import type { PolicyDescription, Setup } from '../../experiment/setup.js';
import { sha256Of } from '../../scenario/daemon.js';
import { InputError } from '../../support/errors.js';
import { counted, printable } from '../../support/wording.js';
import { MAX_COINS } from './chain.js';

/** Transactions a second that Core announces to an inbound peer at most. Version 30 doubled it. */
const ANNOUNCEMENT_LIMIT = { old: 7, new: 14, since: 30 };
/** Flushes come at random, so queues build up well below the limit. */
const DEFAULT_SHARE = 4 / 7;

function announcementLimit({ policies }: Setup): number {
  const majors = policies.flatMap(({ daemon }) => (daemon ? Number(/ v(\d+)\./.exec(daemon.version)?.[1]) : []));
  return majors.every((major) => major >= ANNOUNCEMENT_LIMIT.since) ? ANNOUNCEMENT_LIMIT.new : ANNOUNCEMENT_LIMIT.old;
}

export function daemonRate(setup: Setup): number {
  return Math.round(DEFAULT_SHARE * announcementLimit(setup));
}

export function manualLinksText(count: number): string {
  return (
    `${counted(count, 'outbound link')} could not be given the graph's type, since the build lacks addconnection or ` +
    'has no slot of that type left. A patch that picks its peers by type does not use them.'
  );
}

export function coinsFor({ transactions, practice = 0 }: Setup): number {
  return transactions + practice;
}

/** Daemons start one after another, and later runs start more, so a rebuilt program would mix two builds under one hash. */
export async function requireSameBuild({ path }: DaemonProgram, { daemon }: PolicyDescription): Promise<void> {
  // A linker first removes the old file.
  if ((await sha256Of(path).catch(() => 'gone')) === daemon?.sha256) return;
  throw new InputError(`${printable(path)} has changed since this command began. Run it again.`);
}

export async function requireSameBuilds({ setup, daemons = [] }: RunnableExperiment): Promise<void> {
  for (const [place, daemon] of daemons.entries()) if (daemon) await requireSameBuild(daemon, setup.policies[place]);
}

/** Refuses a run that could not start, or whose record would name another build than the one that ran. */
export async function checkDaemons(experiment: RunnableExperiment, notice: (message: string) => void): Promise<void> {
  const { setup, population, daemons = [] } = experiment;
  if (coinsFor(setup) > MAX_COINS) {
    throw new InputError(
      `The daemons' chain pays for ${counted(MAX_COINS, 'transaction')} at most. Lower --transactions or --practice.`,
    );
  }
  const count = population?.policies.filter((policy) => daemons[policy]).length ?? 0;
  const needGiB = (count * OF_A_DAEMON.memoryMiB) / 1024;
  const haveGiB = Math.min(totalmem(), process.constrainedMemory() || totalmem()) / 2 ** 30;
  if (needGiB > haveGiB) {
    throw new InputError(
      `${counted(count, 'daemon')} need over ${needGiB.toFixed(1)} GiB of memory, and this machine has ` +
        `${haveGiB.toFixed(1)}. Use a smaller graph, or put a few daemons among Earshot's nodes with --adoption.`,
    );
  }
  await requireSameBuilds(experiment);
  const limit = announcementLimit(setup);
  if ((setup.rate ?? 0) > limit) {
    notice(
      `--rate ${setup.rate} is above the ${limit} transactions a second that this version announces to an inbound ` +
        `peer. Its queues will grow without end, and the figures will show that. The default is ${daemonRate(setup)}.`,
    );
  }
}
