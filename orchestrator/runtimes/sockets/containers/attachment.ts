import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import * as z from 'zod';
import { InputError } from '../../../support/errors.js';
import { counted, printable } from '../../../support/wording.js';
import type { RoleSpec } from '../launcher.js';
import { describeImage, type Image } from './image.js';
import type { ContainerRuntime } from './project.js';

export const MANIFEST_FILE = 'earshot.json';
export const TOKEN_FILE = 'token.env';
export const README_FILE = 'README.md';

/** Only the build of Earshot that wrote it reads it, so it is not a stable format. */
const manifestSchema = z.object({
  runtime: z.enum(['compose', 'swarm']),
  project: z.string().regex(/^earshot-[0-9a-f]+$/),
  image: z.string(),
  baseImage: z.string(),
  fileLimit: z.number(),
  /** Each role's open-file limit, by its name. */
  roles: z.record(z.string(), z.number()),
});

export type Manifest = z.infer<typeof manifestSchema>;

/** A folder of deployment files, read back for --attach. */
export interface Attachment extends Omit<Manifest, 'image'> {
  readonly image: Image;
  readonly token: string;
  readonly readme: string;
}

export async function readAttachment(
  directory: string,
  runtime: ContainerRuntime,
  baseImage: string | undefined,
): Promise<Attachment> {
  const name = printable(directory);
  const manifest = await readPart(directory, MANIFEST_FILE, (text) => manifestSchema.parse(JSON.parse(text)));
  const token = await readPart(directory, TOKEN_FILE, (text) =>
    z.string().parse(/^EARSHOT_TOKEN=(\S+)/m.exec(text)?.[1]),
  );
  if (manifest.runtime !== runtime) {
    throw new InputError(`The files in ${name} are for --runtime ${manifest.runtime}. Use that, or write new ones.`);
  }
  const image = await describeImage(baseImage ?? manifest.baseImage);
  if (image.tag !== manifest.image) {
    throw new InputError(
      `The files in ${name} are for another version of Earshot or another --base-image. Write new ones with --deploy-files.`,
    );
  }
  return { ...manifest, image, token, readme: join(name, README_FILE) };
}

async function readPart<T>(directory: string, file: string, parse: (text: string) => T): Promise<T> {
  const path = join(directory, file);
  try {
    return parse(await readFile(path, 'utf8'));
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    const problem = code === undefined ? 'is damaged' : code === 'EACCES' ? "is another user's" : 'is missing';
    throw new InputError(`${printable(path)} ${problem}. Give --attach a folder that you wrote with --deploy-files.`);
  }
}

/** Any scenario can run on the containers, if it needs the same ones and no more files in each. */
export function checkRoles({ roles: written, readme }: Attachment, roles: readonly RoleSpec[]): void {
  const count = Object.keys(written).length;
  const misfit = roles.find((role) => !(role.files <= written[role.name]));
  if (roles.length === count && !misfit) return;
  const need = roles.length === count ? `more of ${misfit?.name} than they allow` : counted(roles.length, 'container');
  throw new InputError(
    `The deployment files describe ${counted(count, 'container')}, and this scenario needs ${need}. ` +
      `Run the command in ${readme}, or write files for this scenario with --deploy-files.`,
  );
}
