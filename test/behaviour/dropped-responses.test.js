import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect } from 'vitest';
import { browserName, test } from '../support/app.js';

async function collectGarbage({ page }) {
  if (page) return (await page.createCDPSession()).send('HeapProfiler.collectGarbage');
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
}

// The drivers of Firefox and WebKit cannot ask for a collection.
const collectable = browserName !== 'firefox' && browserName !== 'webkit';

test(`a response that is being read is left alone${collectable ? ', and a dropped one ends its request' : ''}`, async ({
  server,
  open,
}) => {
  const streams = {};
  server.on('/s/*', ({ path }, response) => {
    streams[path] = response.writeHead(200, { 'content-type': 'a/b', 'cache-control': 'no-store' });
    response.write('half');
  });
  const tab = await open();
  await tab.run(async (scope) => {
    scope.reading = (await scope.client.fetch('/s/read')).text();
    // Short-lived objects cause the minor collections in which Chromium drops wrappers.
    for (let count = 0; count < 5_000; count++) scope.litter = Array(1_000).fill(count);
    await scope.client.fetch('/s/dropped');
  });
  if (collectable)
    await expect.poll(() => collectGarbage(tab).then(() => server.seen('/s/dropped')[0].aborted)).toBe(true);
  streams['/s/read'].end(' and half');
  expect(await tab.run(({ reading }) => reading)).toBe('half and half');
});

test.runIf(collectable)(
  'a response that has been read is collected, though its callback holds it',
  async ({ server, open }) => {
    server.on('/a', { body: 'abc' });
    const tab = await open();
    await tab.run((scope) => {
      scope.registry = new FinalizationRegistry(() => (scope.collected = true));
    });
    // Chromium holds on to the latest one.
    for (let count = 0; count < 3; count++) {
      await tab.run(async (scope) => {
        const response = await scope.client.fetch('/a', { onDownloadProgress: () => response.status });
        await response.text();
        scope.registry.register(response);
      });
    }
    await expect.poll(() => collectGarbage(tab).then(() => tab.run(({ collected }) => collected))).toBe(true);
  },
);
