import { setTimeout as sleep } from 'node:timers/promises';
import { openTab } from '../test/support/browser.js';
import { bundle } from '../test/support/bundles.js';
import { startServer } from '../test/support/server.js';
import { serveSite } from '../test/support/site.js';
import { serveData } from './data.js';

/** Milliseconds per read. Every body is read to its end, and its length is checked. */
async function timeReads({ get }, { urls, atOnce }) {
  const read = async (url) => {
    const { byteLength } = await (await get(url)).arrayBuffer();
    if (byteLength !== Number(url.split('/')[3])) throw new Error(`${url} gave ${byteLength} bytes`);
  };
  const startMs = performance.now();
  if (atOnce) await Promise.all(urls.map(read));
  else for (const url of urls) await read(url);
  return (performance.now() - startMs) / urls.length;
}

async function useWorkbox(scope, url) {
  await navigator.serviceWorker.register(url);
  await scope.until(() => navigator.serviceWorker.controller);
}

/** A tab on an origin of its own. `kind` is quayfetch, workbox, workbox-bare or native. */
export async function startContender(browser, kind, config = {}) {
  const server = await startServer();
  const counter = serveData(server);
  await serveSite(server, 'worker', { config, create: kind === 'quayfetch' });
  const tab = await openTab(browser, server.origin);
  if (kind.startsWith('workbox')) {
    const worker = await bundle(new URL('workbox-worker.js', import.meta.url), { format: 'iife', minify: true });
    server.on('/workbox.js', { headers: { 'content-type': 'text/javascript' }, body: worker.get('index.js') });
    await tab.run(useWorkbox, kind === 'workbox' ? '/workbox.js?expiration' : '/workbox.js');
  }
  const host = await tab.run((scope) => {
    scope.get = scope.client?.fetch ?? ((url) => fetch(url));
    return scope.client?.ready;
  });
  if (host === 'local') throw new Error('the service worker did not start');

  return {
    tab,
    counter,
    /** Throws unless the server saw exactly `requests`, so that a miss is never timed as a hit. */
    async time(urls, { atOnce, requests }) {
      // Showing a tab keeps the browser busy for a moment.
      await tab.page?.bringToFront().then(() => sleep(300));
      const before = counter.requests;
      const durationMs = await tab.run(timeReads, { urls, atOnce });
      const seen = counter.requests - before;
      if (requests !== undefined && seen !== requests)
        throw new Error(`${kind} made ${seen} requests, not ${requests}`);
      // Writes in the background end before the next contender's turn.
      await tab.run(({ client, sleep }) => Promise.all([client?.cache.size(), sleep(150)]));
      return durationMs;
    },
    close: () => tab.close().then(server.stop),
  };
}
