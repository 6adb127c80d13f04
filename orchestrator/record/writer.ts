import { randomBytes } from 'node:crypto';
import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { watchdog } from '../../node/policy-file/watchdog.js';
import { adversaryOf } from '../../supernode/profile.js';
import type { Experiment } from '../experiment/experiment.js';
import type { Trial } from '../experiment/trial.js';
import type { Scenario } from '../scenario/keys.js';
import { commandFor } from '../scenario/keys.js';
import { RunError } from '../support/errors.js';
import { packageVersion } from '../support/files.js';
import { fileProblem, printable } from '../support/wording.js';
import { claimDirectory, releaseDirectory, taken } from './directory.js';
import {
  FORMAT,
  MANIFEST,
  type Manifest,
  omittedColumnsOf,
  omittedFrom,
  type SocketFacts,
  type TableName,
} from './format.js';
import { MessageWriter } from './message-rows.js';
import { TableWriter } from './table-writer.js';
import { type Tables, writePopulation, writeTrial } from './write-rows.js';

const FLUSH_MS = 200;
const FLUSH_BYTES = 2 ** 18;
const MANIFEST_MS = 2000;
/** Disk space held back, beyond the manifest's own size, so that a full disk still takes the last manifest. */
const RESERVE = '.reserve';
const RESERVE_BYTES = 2 ** 16;
const NEXT_MANIFEST = `.${MANIFEST}.new`;

/** Writes a run's record as the run goes. At every moment, what is on disk opens. */
export class RecordWriter {
  readonly directory: string;
  readonly #ownsDirectory: boolean;
  readonly #manifest: Manifest;
  /** In the order of writing, which ends with the table that commits the others. */
  readonly #tables = {} as Tables;
  readonly #messages = new MessageWriter();
  readonly #timers: NodeJS.Timeout[] = [];
  readonly #onFatal = (problem: string): void => this.finish('failed', problem);
  #added = 0;
  #lastTx = -1;
  #failure: RunError | undefined;
  #closed = false;
  #writtenSockets: SocketFacts | undefined;

  /** The folder is `scenario.out`, or a new one under `runs/`. */
  constructor(scenario: Scenario, { setup, population }: Experiment, notices: readonly string[] = []) {
    const started = new Date().toISOString();
    this.#manifest = {
      format: FORMAT,
      earshot: packageVersion(),
      status: 'running',
      problem: undefined,
      started,
      updated: started,
      writer: { pid: process.pid, host: hostname() },
      transactions: 0,
      topology: population && { nodes: population.labels.length, links: population.dialers.length },
      omittedColumns: omittedColumnsOf({ setup, population }),
      command: commandFor({ ...scenario, rate: setup.rate }),
      notices: [...new Set(notices)],
      scenario,
      setup,
    };
    this.directory = claimDirectory(scenario.out, setup.policies[0].name);
    this.#ownsDirectory = scenario.out === undefined;
    try {
      const names: TableName[] = population ? ['nodes', 'links', 'truth-spread'] : ['trees'];
      if (adversaryOf(setup).spies) names.push('spies');
      for (const name of ['observations', 'messages', 'batches', ...names, 'truth', 'transactions'] as const) {
        this.#tables[name] = new TableWriter(this.directory, name, omittedFrom(name, this.#manifest));
      }
      if (population) writePopulation(this.#tables, population, setup.latency?.kind === 'regional');
      this.#flush();
      // Random bytes, since a file system may compress zeros to nothing.
      writeFileSync(this.#path(RESERVE), randomBytes(RESERVE_BYTES + 2 * JSON.stringify(this.#manifest).length));
      this.#writeManifest();
    } catch (error) {
      // Another run has taken the same empty folder since.
      if ((error as NodeJS.ErrnoException).code === 'EEXIST') throw taken(this.directory);
      this.discard();
      throw this.#cannotWrite(error);
    }
    this.#timers.push(
      setInterval(() => this.#attempt(() => this.#flush()), FLUSH_MS).unref(),
      setInterval(() => this.#attempt(() => this.#writeManifest()), MANIFEST_MS).unref(),
    );
    watchdog.on('fatal', this.#onFatal);
  }

  /** Those that are safely on disk. */
  get transactions(): number {
    return this.#manifest.transactions;
  }

  /** Transactions must come in rising order of number. Throws a `RunError` once the disk has refused a write. */
  add(trial: Trial): void {
    const { tx } = trial.sighting;
    if (this.#closed || tx <= this.#lastTx) throw new Error(`Transaction ${tx} came too late for the record.`);
    this.#lastTx = tx;
    this.#added++;
    writeTrial(this.#tables, trial, this.#messages);
    if (Object.values(this.#tables).some(({ pendingBytes }) => pendingBytes > FLUSH_BYTES))
      this.#attempt(() => this.#flush());
    if (this.#failure) throw this.#failure;
  }

  notice(message: string): void {
    if (!this.#manifest.notices.includes(message)) this.#manifest.notices.push(message);
  }

  setSockets(facts: SocketFacts): void {
    this.#manifest.sockets = facts;
  }

  /** Ends the record. If the disk refused a write, it ends as `failed`, and this throws unless that was asked for. */
  finish(status: 'complete' | 'interrupted' | 'failed', problem?: string): void {
    if (this.#closed) return;
    this.#attempt(() => this.#flush());
    this.#close();
    const ending = this.#failure
      ? { status: 'failed', problem: problem ?? this.#failure.message }
      : { status, problem };
    Object.assign(this.#manifest, ending, { writer: undefined });
    try {
      this.#writeManifest();
    } catch (error) {
      this.#failure ??= this.#cannotWrite(error);
    }
    if (this.#failure && status !== 'failed') throw this.#failure;
  }

  /** Removes a record whose run never began, so that the same `--out` can be tried again. */
  discard(): void {
    this.#close();
    for (const { path } of Object.values(this.#tables)) rmSync(path, { force: true });
    rmSync(this.#path(MANIFEST), { force: true });
    if (this.#ownsDirectory) releaseDirectory(this.directory);
  }

  #flush(): void {
    // A killed run's rows must never be newer than the timing that vouches for them.
    if (this.#added > this.transactions && this.#manifest.sockets !== this.#writtenSockets) this.#writeManifest();
    for (const table of Object.values(this.#tables)) if (table.pendingBytes > 0) table.write();
    for (const table of Object.values(this.#tables)) table.commit();
    this.#manifest.transactions = this.#added;
  }

  #writeManifest(): void {
    this.#manifest.updated = new Date().toISOString();
    writeFileSync(this.#path(NEXT_MANIFEST), `${JSON.stringify(this.#manifest, undefined, 2)}\n`);
    renameSync(this.#path(NEXT_MANIFEST), this.#path(MANIFEST));
    this.#writtenSockets = this.#manifest.sockets;
  }

  #attempt(write: () => void): void {
    try {
      if (!this.#failure) write();
    } catch (error) {
      this.#failure = this.#cannotWrite(error);
    }
  }

  #close(): void {
    if (this.#closed) return;
    this.#closed = true;
    watchdog.off('fatal', this.#onFatal);
    for (const timer of this.#timers) clearInterval(timer);
    for (const table of Object.values(this.#tables).reverse()) table.close();
    for (const name of [RESERVE, NEXT_MANIFEST]) rmSync(this.#path(name), { force: true });
  }

  #cannotWrite(error: unknown): RunError {
    const overQuota = ['EDQUOT', 'EFBIG'].includes((error as NodeJS.ErrnoException).code ?? '');
    const cause = overQuota ? 'a quota or a limit on file size is reached. Free some space.' : fileProblem(error);
    return new RunError(`Cannot write the record in ${printable(this.directory)}: ${cause}`, { cause: error });
  }

  #path(name: string): string {
    return join(this.directory, name);
  }
}
