import type { CacheRecord, CacheStore } from '../protocol/cache.js';
import { listEntries, urlOfId } from './list-entries.js';

export function createMemoryCacheStore(): CacheStore {
  const byUrl = new Map<string | undefined, Map<string, CacheRecord>>();
  let size = 0;

  function remove(id: string): void {
    const records = byUrl.get(urlOfId(id));
    size -= records?.get(id)?.entry.size ?? 0;
    records?.delete(id);
    if (!records?.size) byUrl.delete(urlOfId(id));
  }

  function candidates(idPrefix = ''): CacheRecord[] {
    const url = urlOfId(idPrefix);
    return (url ? [byUrl.get(url)] : [...byUrl.values()]).flatMap((records) => [...(records?.values() ?? [])]);
  }

  return {
    get: async (idPrefix) => candidates(idPrefix).filter(({ entry }) => entry.id.startsWith(idPrefix)),
    async put(record) {
      const { id, url } = record.entry;
      remove(id);
      byUrl.set(url, (byUrl.get(url) ?? new Map()).set(id, { ...record, entry: { ...record.entry } }));
      size += record.entry.size;
      return size;
    },
    delete: async (ids) => ids.forEach(remove),
    async touch(uses) {
      for (const [id, usedAtMs] of uses) {
        const record = byUrl.get(urlOfId(id))?.get(id);
        if (record) record.entry.usedAtMs = usedAtMs;
      }
    },
    list: async (query) =>
      listEntries(
        candidates(query.idPrefix).map(({ entry }) => entry),
        query,
      ),
    size: async () => size,
  };
}
