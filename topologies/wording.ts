/** "1 loop", "1,200 loops". */
export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

/** A user's text inside a message: cut short, and with nothing that a terminal would act on. */
export function quoted(text: string): string {
  return `"${printable(text.length > 60 ? `${text.slice(0, 60)}…` : text)}"`;
}

export function printable(text: string): string {
  return text.replace(/(?!\t)\p{Cc}/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

export function byteSize(bytes: number): string {
  return bytes > 0 && bytes % 2 ** 20 === 0 ? `${bytes / 2 ** 20} MiB` : counted(bytes, 'byte');
}

const PERMISSION = 'permission is denied. Change the permissions, or use another path.';
const CAUSES: Record<string, string> = {
  ENOENT: 'there is no such file or folder. Check the path.',
  ENOTDIR: 'a part of the path is not a folder. Check the path.',
  EISDIR: 'it is a folder. Name a file.',
  EEXIST: 'it already exists. Remove it, or choose another name.',
  EACCES: PERMISSION,
  EPERM: PERMISSION,
  EROFS: 'the disk is read-only. Use another path.',
  ENOSPC: 'the disk is full. Free some space.',
};

/** The cause and the fix of a failed file operation, to follow "Cannot read FILE: ". */
export function fileProblem(error: unknown): string {
  const { code, message } = error as NodeJS.ErrnoException;
  return CAUSES[code ?? ''] ?? `${message}.`;
}
