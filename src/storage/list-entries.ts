import type { CacheEntry, CacheListQuery } from '../protocol/cache.js';

/** Answers a query for a store that has no indexes. */
export function listEntries(
  entries: Iterable<CacheEntry>,
  { idPrefix = '', tag, orderBy, limit }: CacheListQuery,
): CacheEntry[] {
  const found: CacheEntry[] = [];
  for (const entry of entries) {
    if (entry.id.startsWith(idPrefix) && (tag === undefined || entry.tags.includes(tag))) found.push(entry);
  }
  if (orderBy) found.sort((a, b) => a[orderBy] - b[orderBy]);
  return found.slice(0, limit).map((entry) => ({ ...entry }));
}

/** The URL that an id or an id prefix starts with, if it holds the whole URL. */
export function urlOfId(id: string): string | undefined {
  const end = id.indexOf(' ');
  return end < 0 ? undefined : id.slice(0, end);
}
