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
