import { createHash } from 'node:crypto';
import { chmod, mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { InputError } from '../../../support/errors.js';
import { PACKAGE_ROOT } from '../../../support/files.js';
import type { Reporter } from '../../../support/reporter.js';
import { quoted } from '../../../support/wording.js';
import { excerpt, tryDocker } from './docker.js';

export const DEFAULT_BASE_IMAGE = 'node:22-alpine';

const CONTEXT_FILES = ['Dockerfile', 'dist/role.cjs', 'dist/gateway.cjs'];

export interface Image {
  /** A hash of the files and the base's name, so that roles always match the orchestrator that starts them. */
  readonly tag: string;
  readonly base: string;
  readonly files: ReadonlyMap<string, Buffer>;
}

export async function describeImage(base = DEFAULT_BASE_IMAGE): Promise<Image> {
  if (!/^[a-z0-9][\w.:/@-]*$/i.test(base)) {
    throw new InputError(
      `${quoted(base)} is not an image's name. Give --base-image one such as ${DEFAULT_BASE_IMAGE}.`,
    );
  }
  const files = new Map<string, Buffer>();
  const hash = createHash('sha256').update(base);
  for (const name of CONTEXT_FILES) {
    const content = await readFile(join(PACKAGE_ROOT, name));
    files.set(name, content);
    hash.update(content);
  }
  return { tag: `earshot:${hash.digest('hex').slice(0, 12)}`, base, files };
}

export async function writeContext({ files }: Image, directory: string): Promise<void> {
  for (const [name, content] of files) {
    const path = join(directory, name);
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, content);
    // The image keeps the mode, and its user must be able to read them whatever the umask.
    await chmod(path, 0o644);
  }
}

export function buildArguments({ tag, base }: Image, context: string): string[] {
  return ['build', '--tag', tag, '--build-arg', `BASE_IMAGE=${base}`, context];
}

/** Builds the image, unless the engine has it and its base has not changed since. */
export async function ensureImage(image: Image, reporter: Reporter): Promise<void> {
  const [built, base] = await Promise.all([layersOf(image.tag), layersOf(image.base)]);
  if (built && (base ?? []).every((layer, index) => built[index] === layer)) return;
  if (!base) await pull(image.base, reporter);
  reporter.signal.throwIfAborted();
  reporter.progress('Building the image', 0, 1);
  const context = await mkdtemp(join(tmpdir(), 'earshot-image-'));
  try {
    await writeContext(image, context);
    const { ok, stderr } = await tryDocker([...buildArguments(image, context), '--force-rm']);
    if (!ok) {
      throw new InputError(
        `Docker could not build the image on ${image.base}. Mend what it reports, or choose another --base-image.${excerpt(stderr)}`,
      );
    }
  } finally {
    await rm(context, { recursive: true, force: true });
  }
  reporter.progress('Building the image', 1, 1);
}

async function layersOf(name: string): Promise<string[] | undefined> {
  const { ok, stdout } = await tryDocker(['image', 'inspect', '--format', '{{json .RootFS.Layers}}', name]);
  return ok ? (JSON.parse(stdout) ?? []) : undefined;
}

async function pull(base: string, reporter: Reporter): Promise<void> {
  reporter.progress(`Pulling ${base}`, 0, 1);
  const { ok, stderr } = await tryDocker(['pull', '--quiet', base], { signal: reporter.signal });
  reporter.signal.throwIfAborted();
  if (ok) return;
  throw new InputError(
    `The engine lacks the base image ${base} and could not pull it. Check the name and the network, bring it in with ` +
      `\`docker load\`, or give --base-image any image that the engine has with Node 20 or later.${excerpt(stderr)}`,
  );
}
