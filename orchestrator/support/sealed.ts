// JSON with a checksum, for results that are kept so that work can go on.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';

export const sha256 = (content: string | Uint8Array): string => createHash('sha256').update(content).digest('hex');

export function sealed(content: object): string {
  return JSON.stringify({ checksum: sha256(JSON.stringify(content)), content });
}

/** Nothing for one that has been damaged or edited. */
export function unsealed<Content>(file: unknown): Content | undefined {
  const { checksum, content } = (file ?? {}) as { checksum?: string; content?: Content };
  return content && checksum === sha256(JSON.stringify(content)) ? content : undefined;
}

/** Nothing for a file that is missing, or no JSON. */
export function jsonIn(path: string): unknown {
  try {
    return JSON.parse(readFileSync(path, 'utf8').replace(/^\uFEFF/, ''));
  } catch {
    return undefined;
  }
}
