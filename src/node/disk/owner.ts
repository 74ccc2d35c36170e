import { randomBytes } from 'node:crypto';
import { readFileSync, readlinkSync } from 'node:fs';
import { rm, stat } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { isMainThread } from 'node:worker_threads';
import { errnoOf, hashName, ifPresent, namesIn } from './files.js';

/** Where we cannot see whether an owner lives, its file counts as abandoned once it has gone untouched this long. */
export const ABANDONED_AFTER_MS = 15_000;
const UNKNOWN = '0';

let self: { space: string; started: string } | undefined;

function attempt(read: () => string): string | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** When a process started, which tells it from a later one with the same id. Linux only. */
function startOf(pid: number): string | undefined {
  const line = attempt(() => readFileSync(`/proc/${pid}/stat`, 'latin1'));
  const fields = line?.slice(line.lastIndexOf(')') + 2).split(' ');
  // A zombie is dead, though its parent has not yet noticed.
  return fields?.[0] === 'Z' ? 'dead' : fields?.[19];
}

function identify(): { space: string; started: string } {
  self ??= {
    // Process ids mean something only within one boot of one machine or container.
    space: hashName(
      [
        hostname(),
        attempt(() => readlinkSync('/proc/self/ns/pid')),
        attempt(() => readFileSync('/proc/sys/kernel/random/boot_id', 'latin1')),
      ].join(),
    ).slice(0, 12),
    // A worker thread can end while its process lives on.
    started: (isMainThread && startOf(process.pid)) || UNKNOWN,
  };
  return self;
}

/** A file name that is never used twice, and that says which process made it. */
export function ownedName(): string {
  const { space, started } = identify();
  return [space, process.pid, started, randomBytes(8).toString('hex')].join('-');
}

/** Whether the process that made a file, whose name ends in an `ownedName`, has gone. */
export async function isAbandoned(path: string): Promise<boolean> {
  const [, space, pid, started] = /(\w+)-(\d+)-(\w+)-\w+$/.exec(path) ?? [];
  if (space === identify().space) {
    try {
      process.kill(Number(pid), 0);
    } catch (error) {
      if (errnoOf(error) === 'ESRCH') return true;
    }
    const running = startOf(Number(pid));
    if (running && started !== UNKNOWN) return running !== started;
  }
  const touchedAtMs = (await ifPresent(stat(path)))?.mtimeMs ?? 0;
  return Date.now() - touchedAtMs > ABANDONED_AFTER_MS;
}

/** Deletes what dead processes have left in a folder. */
export async function sweep(folder: string): Promise<void> {
  for (const name of await namesIn(folder)) {
    const path = join(folder, name);
    if (await isAbandoned(path)) await rm(path, { force: true });
  }
}
