import { createHash } from 'node:crypto';
import { type FileHandle, mkdir, open, readdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import { crc32 } from 'node:zlib';
import { QuayfetchError } from '../../protocol/errors.js';

/** For the owner alone. Cached replies and queued writes can be as secret as tokens. */
export const FOLDER_MODE = 0o700;
const FILE_MODE = 0o600;
const CHECKSUM_BYTES = 4;

export function errnoOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

export function isDiskFull(error: unknown): boolean {
  return ['ENOSPC', 'EDQUOT', 'EFBIG'].includes(errnoOf(error) ?? '');
}

/** A full disk gets the cause that a browser would give it, by which the engine knows to make room. */
export function storageError(error: unknown): QuayfetchError {
  if (error instanceof QuayfetchError) return error;
  const { message } = error as Error;
  const cause = isDiskFull(error)
    ? Object.assign(new Error(message, { cause: error }), { name: 'QuotaExceededError' })
    : error;
  return new QuayfetchError('STORAGE', `quayfetch: the disk store failed: ${message}`, cause);
}

export function reported<Result>(task: Promise<Result>): Promise<Result> {
  return task.catch((error) => Promise.reject(storageError(error)));
}

/** Resolves to undefined where the file or its folder does not exist. */
export function ifPresent<Result>(task: Promise<Result>): Promise<Result | undefined> {
  return task.catch((error) => (errnoOf(error) === 'ENOENT' ? undefined : Promise.reject(error)));
}

export async function namesIn(folder: string): Promise<string[]> {
  return (await ifPresent(readdir(folder))) ?? [];
}

/** Makes the folder of `path` if `task` misses it. A user may delete any of ours at any time. */
export async function withFolder<Result>(path: string, task: () => Promise<Result>): Promise<Result> {
  try {
    return await task();
  } catch (error) {
    if (errnoOf(error) !== 'ENOENT') throw error;
    await mkdir(dirname(path), { recursive: true, mode: FOLDER_MODE });
    return task();
  }
}

export async function withFile<Result>(
  path: string,
  flags: string,
  task: (file: FileHandle) => Promise<Result>,
): Promise<Result> {
  const opening = (): Promise<FileHandle> => open(path, flags, FILE_MODE);
  const file = await (flags.startsWith('r') ? opening() : withFolder(path, opening));
  try {
    return await task(file);
  } finally {
    await file.close();
  }
}

/** A file name for any text. */
export function hashName(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 32);
}

/** The contents of a file that can tell when it is damaged. */
export function seal(...parts: Uint8Array[]): Buffer {
  const sealed = Buffer.concat([Buffer.alloc(CHECKSUM_BYTES), ...parts]);
  sealed.writeUInt32BE(crc32(sealed.subarray(CHECKSUM_BYTES)));
  return sealed;
}

/** What was sealed, or undefined if it is damaged. */
export function unseal(sealed: Buffer): Buffer | undefined {
  const contents = sealed.subarray(CHECKSUM_BYTES);
  return contents.length && sealed.readUInt32BE() === crc32(contents) ? contents : undefined;
}
