// A comparison's folder holds each arm from the moment that it is finished, so that the same command can go on.

import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmdirSync, rmSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { claimDirectory } from '../record/directory.js';
import { commandFor } from '../scenario/keys.js';
import { InputError, messageOf } from '../support/errors.js';
import { packageVersion, save } from '../support/files.js';
import { printable } from '../support/wording.js';
import type { FileEstimator } from '../user-code/estimator-file.js';
import type { Arm } from './arms.js';
import type { Measurement } from './measure.js';

export const REQUEST_FILE = 'request.json';
const ARMS_FOLDER = 'arms';
/** What `save` leaves when it is killed. */
const DRAFT = /^(request\.json|comparison\.\w+|attacks\.csv|report\.html|[0-9a-f]{16}\.json)\.[0-9a-f-]{36}\.partial$/;

/** It is only ever compared: nothing that it names is opened or run. */
interface StoredRequest {
  readonly earshot: string;
  readonly command: string;
  /** A hash of all that the command's files held. */
  readonly inputs: string;
}

const sha256 = (text: string): string => createHash('sha256').update(text).digest('hex');

function inputsOf(arms: readonly Arm[]): string {
  const hash = createHash('sha256');
  for (const { experiment, estimators = [] } of arms) {
    hash.update(JSON.stringify([experiment.setup, estimators.map((each) => (each as FileEstimator).sha256)]));
    for (const part of Object.values(experiment.population ?? {})) {
      hash.update(ArrayBuffer.isView(part) ? (part as Uint8Array) : JSON.stringify(part ?? null));
    }
  }
  return hash.digest('hex');
}

export class Checkpoint {
  readonly directory: string;
  /** Why something could not be saved. */
  problem: string | undefined;
  readonly #request: StoredRequest;
  #claimed: boolean;

  /** Takes a new or empty folder, or one in which the same command has run on the same files. */
  static async open(out: string | undefined, command: string, arms: readonly Arm[]): Promise<Checkpoint> {
    const request = { earshot: packageVersion(), command, inputs: inputsOf(arms) };
    const resumes = out !== undefined && existsSync(join(out, REQUEST_FILE));
    if (resumes) requireSame(out, request);
    if (out !== undefined) removeDrafts(out, resumes);
    const checkpoint = new Checkpoint(
      resumes ? out : claimDirectory(out, `compare-${arms.at(-1)?.label}`),
      request,
      resumes,
    );
    await checkpoint.attempt(() => checkpoint.#claim());
    return checkpoint;
  }

  private constructor(directory: string, request: StoredRequest, claimed: boolean) {
    this.directory = directory;
    this.#request = request;
    this.#claimed = claimed;
  }

  get isEmpty(): boolean {
    return namesIn(join(this.directory, ARMS_FOLDER)).length === 0;
  }

  has(arm: Arm): boolean {
    return existsSync(this.#pathOf(arm));
  }

  /** Nothing for an arm that is missing or damaged: it can be measured again. */
  read(arm: Arm): Measurement | undefined {
    try {
      const { checksum, content } = JSON.parse(readFileSync(this.#pathOf(arm), 'utf8'));
      if (checksum !== sha256(JSON.stringify(content))) return undefined;
      // Only releases that could stop too soon after a private hand-over, and miscount its delivery, wrote this key.
      if ('sameWithProbes' in content && arm.experiment.setup.policies.some((each) => each.needsAddresses))
        return undefined;
      const [sources, reached, reachable] = content.counts.map((text: string) => new Int32Array(decoded(text)));
      const credits = content.credits.map((text: string) => new Float32Array(decoded(text)));
      const { summary, notices } = content;
      return { summary, notices, sources, reached, reachable, credits };
    } catch {
      return undefined;
    }
  }

  write(arm: Arm, measurement: Measurement): Promise<void> {
    const { summary, notices, sources, reached, reachable, credits } = measurement;
    return this.attempt(async () => {
      await this.#claim();
      const content = {
        summary,
        notices,
        counts: [sources, reached, reachable].map(encoded),
        credits: credits.map(encoded),
      };
      // If this fails, so does the next step, which says why.
      await mkdir(join(this.directory, ARMS_FOLDER)).catch(() => {});
      await save(this.#pathOf(arm), JSON.stringify({ checksum: sha256(JSON.stringify(content)), content }));
    });
  }

  /** Saving may fail, and the comparison goes on in memory. */
  async attempt(saving: () => Promise<unknown>): Promise<void> {
    try {
      await saving();
    } catch (error) {
      this.problem ??= messageOf(error);
    }
  }

  /** After a failure with no arm finished, leaves the folder free for the mended command. */
  release(keepFolder: boolean): void {
    try {
      rmSync(join(this.directory, REQUEST_FILE), { force: true });
      if (!keepFolder) rmdirSync(this.directory);
    } catch {
      // It holds the record of the run that failed.
    }
  }

  async #claim(): Promise<void> {
    if (!this.#claimed)
      await save(join(this.directory, REQUEST_FILE), `${JSON.stringify(this.#request, undefined, 2)}\n`);
    this.#claimed = true;
  }

  #pathOf({ scenario }: Arm): string {
    return join(this.directory, ARMS_FOLDER, `${sha256(commandFor(scenario)).slice(0, 16)}.json`);
  }
}

function encoded({ buffer, byteOffset, byteLength }: ArrayBufferView): string {
  return Buffer.from(buffer, byteOffset, byteLength).toString('base64');
}

function decoded(text: string): ArrayBuffer {
  return new Uint8Array(Buffer.from(text, 'base64')).buffer;
}

function requireSame(out: string, request: StoredRequest): void {
  const refuse = (why: string): InputError => new InputError(printable(`${out} is in use by a comparison ${why}`));
  const fresh = 'Give --out a new or empty folder';
  let stored: Partial<StoredRequest> | undefined;
  try {
    stored = JSON.parse(readFileSync(join(out, REQUEST_FILE), 'utf8').replace(/^\uFEFF/, ''));
  } catch {
    // Refused below.
  }
  if (typeof stored?.command !== 'string') throw refuse(`whose ${REQUEST_FILE} cannot be read. ${fresh}.`);
  if (stored.command !== request.command) {
    throw refuse(`with another command, and is never overwritten. ${fresh}, or go on with: ${stored.command}`);
  }
  if (stored.earshot !== request.earshot) throw refuse(`that another version of Earshot began. ${fresh}.`);
  if (stored.inputs !== request.inputs) {
    throw refuse(
      `whose policy, estimator or graph has changed since it began, or which this release measures in another way. ${fresh}, or undo the change.`,
    );
  }
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

/** A folder that is not yet a comparison's can hold only the request's draft. */
function removeDrafts(out: string, resumes: boolean): void {
  for (const folder of resumes ? [out, join(out, ARMS_FOLDER)] : [out]) {
    const drafts = namesIn(folder).filter((name) => DRAFT.test(name) && (resumes || name.startsWith(REQUEST_FILE)));
    for (const name of drafts) rmSync(join(folder, name), { force: true });
  }
}
