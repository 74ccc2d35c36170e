import { fetchError } from '../../protocol/errors.js';
import type { ShellFile } from '../../protocol/shell.js';

const PARALLEL_DOWNLOADS = 4;
/** On a stored file whose content was checked, so that the next version can take it over. */
const HASH_HEADER = 'quayfetch-hash';

/** Puts every file into `cache`, from one of the `sources` caches if it has not changed. Rejects if any is missing. */
export async function fill(cache: Cache, files: ShellFile[], root: string, sources: string[]): Promise<void> {
  const left = [...files];
  let failure: { error: unknown } | undefined;
  async function work(): Promise<void> {
    for (let file = left.pop(); file && !failure; file = left.pop()) {
      const url = new URL(file.url, root).href;
      if (!(await cache.match(url)))
        await cache.put(url, (await reuse(url, file, sources)) ?? (await download(url, file)));
    }
  }
  await Promise.all(Array.from({ length: PARALLEL_DOWNLOADS }, () => work().catch((error) => (failure ??= { error }))));
  if (failure) throw failure.error;
}

async function reuse(url: string, { hash }: ShellFile, sources: string[]): Promise<Response | undefined> {
  for (const cacheName of sources) {
    const stored = await caches.match(url, { cacheName });
    if (stored?.headers.get(HASH_HEADER) === hash) return stored;
  }
  return undefined;
}

async function download(url: string, { hash, checked, immutable }: ShellFile): Promise<Response> {
  async function get(cache: RequestCache): Promise<Response> {
    const response = await fetch(url, { cache, integrity: checked ? hash : '', priority: 'low' });
    if (!response.ok) throw new Error(`status ${response.status}`);
    const headers = new Headers(response.headers);
    for (const name of ['content-encoding', 'content-length', 'vary']) headers.delete(name);
    if (checked) headers.set(HASH_HEADER, hash);
    // A new response, since many hosts redirect /index.html, and a navigation refuses a redirected one.
    return new Response(await response.blob(), { statusText: response.statusText, headers });
  }
  try {
    // The page has just loaded most of these, so the browser's own cache has them.
    return await (immutable && checked ? get('default').catch(() => get('reload')) : get('reload'));
  } catch (error) {
    throw fetchError(
      'NETWORK',
      `quayfetch: cannot precache ${url}: it is missing, or not the file that was built`,
      error,
    );
  }
}
