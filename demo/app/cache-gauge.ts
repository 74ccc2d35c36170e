import type { CacheEntry } from 'quayfetch';
import { client } from './client.js';
import { byId, keyedList, make, onClick } from './dom.js';
import { counted, formatBytes } from './format.js';
import { chartUrls, read } from './reads.js';

/** One block for each entry. The one on the left is the next to be evicted. */
export function showCache(): void {
  let maxBytes = 1;
  let evictedCount = 0;
  let due = false;

  const show = keyedList(
    byId('gauge'),
    ({ id }: CacheEntry) => id,
    ({ url }) => {
      const { pathname } = new URL(url);
      const block = make('span', { className: pathname.split('/')[1], title: pathname });
      return [block, ({ size }) => block.style.setProperty('width', `${(100 * size) / maxBytes}%`)];
    },
  );

  async function render(): Promise<void> {
    due = false;
    const [entries, limit] = await Promise.all([client.cache.list(), client.cache.maxBytes()]);
    maxBytes = limit;
    show(entries.sort((a, b) => a.usedAtMs - b.usedAtMs));
    const byteCount = entries.reduce((sum, { size }) => sum + size, 0);
    byId('cache-state').textContent =
      `${formatBytes(byteCount)} of ${formatBytes(maxBytes)} · ${counted(entries.length, 'entry', 'entries')} · ${evictedCount} evicted`;
  }

  function renderSoon(): void {
    if (!due) setTimeout(() => render().catch(console.error), 100);
    due = true;
  }

  client.on('request', ({ phase }) => phase === 'finished' && renderSoon());
  client.on('evicted', ({ ids }) => {
    evictedCount += ids.length;
    renderSoon();
  });
  addEventListener('focus', renderSoon);
  onClick('fill-cache', () =>
    Promise.all(chartUrls(100 + Math.floor(Math.random() * 9000), 12).map((url) => read(url))),
  );
  onClick('clear-cache', () => client.cache.clear().then(render));
  renderSoon();
}
