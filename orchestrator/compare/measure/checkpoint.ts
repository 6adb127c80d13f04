// A comparison's folder holds each arm from the moment that it is finished, so that the same command can go on.

import { existsSync, readdirSync, rmdirSync, rmSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { claimDirectory } from '../../record/directory.js';
import { inputsOf } from '../../run/inputs.js';
import { InputError, messageOf } from '../../support/errors.js';
import { packageVersion, save } from '../../support/files.js';
import { jsonIn, sealed, unsealed } from '../../support/sealed.js';
import { printable } from '../../support/wording.js';
import { type Arm, identityOf } from '../plan/arms.js';
import type { Measurement } from './measure.js';

export const REQUEST_FILE = 'request.json';
const ARMS_FOLDER = 'arms';
/** With several policies, a number follows. */
export const AUDIT_FOLDER = 'audit';
/** What `save` leaves when it is killed. */
const DRAFT =
  /^(request\.json|comparison\.\w+|attacks\.csv|report\.html|summary\.md|[0-9a-f]{16}\.json)\.[0-9a-f-]{36}\.partial$/;

/** It is only ever compared: nothing that it names is opened or run. */
interface StoredRequest {
  readonly earshot: string;
  readonly command: string;
  /** A hash of all that the command's files held. */
  readonly inputs: string;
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

  /** Nothing for an arm that is missing or damaged: it can be measured again. */
  read(arm: Arm): Measurement | undefined {
    const stored = unsealed<{ arm: string; measurement: Measurement }>(jsonIn(this.#pathOf(arm)));
    return stored?.arm === identityOf(arm) ? stored.measurement : undefined;
  }

  write(arm: Arm, measurement: Measurement): Promise<void> {
    return this.attempt(async () => {
      await this.#claim();
      // If this fails, so does the next step, which says why.
      await mkdir(join(this.directory, ARMS_FOLDER)).catch(() => {});
      await save(this.#pathOf(arm), sealed({ arm: identityOf(arm), measurement }));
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
      const audits = namesIn(this.directory).filter((name) => new RegExp(`^${AUDIT_FOLDER}(-\\d+)?$`).test(name));
      for (const name of [REQUEST_FILE, ...audits])
        rmSync(join(this.directory, name), { recursive: true, force: true });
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

  #pathOf(arm: Arm): string {
    return join(this.directory, ARMS_FOLDER, `${identityOf(arm).slice(0, 16)}.json`);
  }
}

function requireSame(out: string, request: StoredRequest): void {
  const refuse = (why: string): InputError => new InputError(printable(`${out} is in use by a comparison ${why}`));
  const fresh = 'Give --out a new or empty folder';
  const stored = jsonIn(join(out, REQUEST_FILE)) as Partial<StoredRequest> | undefined;
  if (typeof stored?.command !== 'string') throw refuse(`whose ${REQUEST_FILE} cannot be read. ${fresh}.`);
  // Another version may also spell the same command in another way.
  if (stored.earshot !== request.earshot) throw refuse(`that another version of Earshot began. ${fresh}.`);
  if (stored.command !== request.command) {
    throw refuse(`with another command, and is never overwritten. ${fresh}, or go on with: ${stored.command}`);
  }
  if (stored.inputs !== request.inputs) {
    throw refuse(
      `whose policy, estimator or graph has changed since it began, or which another build of Earshot began. ${fresh}, or undo the change.`,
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
