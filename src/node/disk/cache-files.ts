import { readFile, rename, rm, rmdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { CacheRecord } from '../../protocol/cache.js';
import { noop } from '../../protocol/timers.js';
import { hashName, ifPresent, namesIn, seal, unseal, withFile, withFolder } from './files.js';
import { ownedName, sweep } from './owner.js';

const LENGTH_BYTES = 4;

/** An id up to its second space: the URL and the identity, which is what a request looks up. */
export function groupOf(id: string): string | undefined {
  return /^[^ ]* [^ ]* /.exec(id)?.[0];
}

/** The records themselves: a folder for each group, and in it a file for each variant. None is changed in place. */
export class CacheFiles {
  readonly #records: string;
  readonly #drafts: string;

  constructor(folder: string) {
    this.#records = join(folder, 'records');
    this.#drafts = join(folder, 'drafts');
  }

  pathOf(id: string): string {
    return join(this.#records, hashName(groupOf(id) ?? id), hashName(id));
  }

  /** The paths of one group's records, or of all. */
  async paths(group?: string): Promise<string[]> {
    const paths: string[] = [];
    for (const name of group === undefined ? await namesIn(this.#records) : [hashName(group)]) {
      const folder = join(this.#records, name);
      if (/^[0-9a-f]+$/.test(name)) for (const file of await namesIn(folder)) paths.push(join(folder, file));
    }
    return paths;
  }

  /** Resolves to undefined for a record that is missing or damaged. */
  async read(path: string): Promise<CacheRecord | undefined> {
    const sealed = await ifPresent(readFile(path));
    const contents = sealed && unseal(sealed);
    if (!contents) return undefined;
    const bodyStart = LENGTH_BYTES + contents.readUInt32BE();
    const { entry, head } = JSON.parse(contents.toString('utf8', LENGTH_BYTES, bodyStart));
    const body = new Uint8Array(contents.subarray(bodyStart));
    return this.pathOf(entry.id) === path ? { entry, head, body } : undefined;
  }

  /** Writes a record where no lookup sees it, and resolves to the name of that draft. */
  async draft({ entry, head, body }: CacheRecord): Promise<string> {
    const json = Buffer.from(JSON.stringify({ entry, head }));
    const length = Buffer.alloc(LENGTH_BYTES);
    length.writeUInt32BE(json.length);
    const name = ownedName();
    try {
      await withFile(join(this.#drafts, name), 'wx', (file) => file.writeFile(seal(length, json, body)));
      return name;
    } catch (error) {
      await this.dropDraft(name);
      throw error;
    }
  }

  dropDraft(name: string): Promise<void> {
    return rm(join(this.#drafts, name), { force: true }).catch(noop);
  }

  sweepDrafts(): Promise<void> {
    return sweep(this.#drafts).catch(noop);
  }

  publish(draft: string, id: string): Promise<void> {
    const path = this.pathOf(id);
    return withFolder(path, () => rename(join(this.#drafts, draft), path));
  }

  async remove(path: string): Promise<void> {
    await rm(path, { force: true });
    // This fails while the group has other variants.
    await rmdir(dirname(path)).catch(noop);
  }
}
