import type { Shell } from '../../protocol/shell.js';
import { noop } from '../../protocol/timers.js';
import { fill } from './download.js';

/** How many earlier versions are kept for open pages that came from the network, whose version nobody knows. */
const MAX_GUESSED_VERSIONS = 3;
/** A page that is loading, or is in the back/forward cache, is not listed as open. So the latest records stay. */
const RECENT_PAGES = 20;

/** The stored versions of the shell, each a cache of its own, and which open page came from which. */
export interface Versions {
  current: string;
  /** Stores what is missing of the current version. */
  complete(): Promise<void>;
  /** A file of the current version, if all of that is stored. */
  page(url: string): Promise<Response | undefined>;
  /** A file from the latest version that has it. */
  anywhere(url: string): Promise<Response | undefined>;
  /** Records that a page came from the current version. */
  pin(clientId: string): Promise<void>;
  versionOf(clientId: string): Promise<string | undefined>;
  /** Removes the versions that no open page needs. */
  prune(): Promise<void>;
}

export function createVersions(scope: ServiceWorkerGlobalScope, shell: Shell, root: string): Versions {
  // The 1 is the version of this layout.
  const prefix = `quayfetch-shell-1 ${root} `;
  const current = prefix + shell.version;
  const pages = `quayfetch-pages-1 ${root}`;
  const completeKey = `${root}?complete`;
  const pageKey = (clientId: string): string => `${root}?page=${clientId}`;
  const latestFirst = async (): Promise<string[]> =>
    (await caches.keys()).filter((name) => name.startsWith(prefix)).reverse();
  const isComplete = async (): Promise<boolean> => !!(await caches.match(completeKey, { cacheName: current }));
  const versionOf: Versions['versionOf'] = async (clientId) =>
    (await caches.match(pageKey(clientId), { cacheName: pages }))?.text();
  let completing: Promise<void> | undefined;

  async function complete(): Promise<void> {
    if (await isComplete()) return;
    const cache = await caches.open(current);
    await fill(cache, shell.files, root, await latestFirst());
    await cache.put(completeKey, new Response());
  }

  return {
    current,
    versionOf,
    complete: () => (completing ??= complete().finally(() => (completing = undefined))),
    page: async (url) => ((await isComplete()) ? caches.match(url, { cacheName: current }) : undefined),
    async anywhere(url) {
      for (const cacheName of new Set([current, ...(await latestFirst())])) {
        const stored = await caches.match(url, { cacheName });
        if (stored) return stored;
      }
      return undefined;
    },
    pin: (clientId) =>
      caches
        .open(pages)
        .then((cache) => cache.put(pageKey(clientId), new Response(current)))
        .catch(noop),
    async prune() {
      const others = (await latestFirst()).filter((name) => name !== current);
      const open = (await scope.clients.matchAll({ includeUncontrolled: true })).filter(({ url }) =>
        url.startsWith(root),
      );
      const needed = new Set(await Promise.all(open.map(({ id }) => versionOf(id))));
      const guessed = needed.has(undefined) ? others.slice(0, MAX_GUESSED_VERSIONS) : [];
      // One of the others may be the next version.
      if (scope.registration.installing ?? scope.registration.waiting) return;
      for (const name of others) if (!needed.has(name) && !guessed.includes(name)) await caches.delete(name);

      const records = await caches.open(pages);
      for (const record of (await records.keys()).slice(0, -RECENT_PAGES)) {
        if (!open.some(({ id }) => pageKey(id) === record.url)) await records.delete(record);
      }
    },
  };
}
