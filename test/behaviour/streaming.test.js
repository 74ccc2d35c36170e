import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { browserName, test } from '../support/app.js';

const ONE_SLOT = { config: { concurrency: { perOrigin: 1 } } };
const HALF = { 'content-length': 100, 'content-type': 'application/octet-stream', 'cache-control': 'max-age=600' };

test('server-sent events arrive as they are sent', async ({ server, open }) => {
  let stream;
  server.on('/events', (_request, response) => {
    stream = response.writeHead(200, { 'content-type': 'text/event-stream' });
    stream.write('data: 0\n\n');
  });
  const tab = await open();
  await tab.run(async (scope) => {
    scope.reader = (await scope.client.fetch('/events')).body.pipeThrough(new TextDecoderStream()).getReader();
  });
  for (const index of [0, 1, 2]) {
    if (index) stream.write(`data: ${index}\n\n`);
    expect(await tab.run(({ reader }) => reader.read())).toEqual({ done: false, value: `data: ${index}\n\n` });
  }
  stream.end();
  expect(await tab.run(({ reader }) => reader.read())).toEqual({ done: true });
});

// The fetch of Firefox and of WebKit reads ahead without limit, whatever its reader does.
const BACKPRESSURE = browserName !== 'firefox' && browserName !== 'webkit';

test(`${BACKPRESSURE ? 'a reader that stops holds the server back, and ' : ''}a cancel ends the request`, async ({
  server,
  open,
}) => {
  const chunk = Buffer.alloc(1 << 20);
  let sentMiB = 0;
  server.on('/big', async (_request, response) => {
    response.writeHead(200, {
      'content-length': 2 ** 30,
      'content-type': 'application/octet-stream',
      'cache-control': 'no-store',
    });
    for (; sentMiB < 1024 && !response.destroyed; sentMiB++) if (!response.write(chunk)) await once(response, 'drain');
  });
  const tab = await open();
  await tab.run(async (scope) => {
    scope.reader = (await scope.client.fetch('/big')).body.getReader();
    await scope.reader.read();
  });
  if (BACKPRESSURE) {
    for (let before = -1; sentMiB !== before; await sleep(500)) before = sentMiB;
    expect(sentMiB).toBeLessThan(60);
  }
  await tab.run(({ reader }) => reader.cancel());
  await expect.poll(() => server.log[0].aborted).toBe(true);
});

test('an abort rejects with its own reason, reaches the server and frees the slot', async ({ server, open }) => {
  server.hold('/head');
  server.on('/body', (_request, response) => void response.writeHead(200, HALF).write('half'));
  server.on('/next', { body: 'ok' });
  const tab = await open(ONE_SLOT);
  for (const path of ['/head', '/body']) {
    await tab.run((scope, path) => {
      scope.controller = new AbortController();
      const { signal } = scope.controller;
      // The second one is still in the queue.
      scope.outcomes = [path, `/never${path}`].map((url) =>
        scope.client
          .fetch(url, { signal })
          .then((response) => response.text())
          .catch((reason) => reason),
      );
    }, path);
    await expect.poll(() => server.seen(path).length).toBe(1);
    const outcome = await tab.run(async ({ controller, outcomes, read }) => {
      const reason = new RangeError('mine');
      controller.abort(reason);
      return [...(await Promise.all(outcomes)).map((got) => got === reason), (await read('/next')).text];
    });
    expect(outcome).toEqual([true, true, 'ok']);
    await expect.poll(() => server.seen(path)[0].aborted).toBe(true);
  }
  expect(server.seen('/never/*')).toEqual([]);
  expect(await tab.run(({ client }) => client.cache.list({ url: '/body' }))).toEqual([]);
});

test('a cut body rejects and is not stored', async ({ server, open }) => {
  const { 'content-length': _, ...chunked } = HALF;
  // The fetch of WebKitGTK itself takes a cut chunked body for a whole one.
  const cases = Object.entries({
    '/sized': HALF,
    '/missing': HALF,
    ...(browserName !== 'webkit' && { '/chunked': chunked }),
  });
  for (const [path, headers] of cases) {
    server.on(
      path,
      (_request, response) =>
        void response
          .writeHead(path === '/missing' ? 404 : 200, headers)
          .write('half', () => setTimeout(() => response.destroy(), 50)),
    );
  }
  const tab = await open();
  const outcome = await tab.run(async ({ client, failure }, cases) => {
    const drain = ([url]) => failure(client.fetch(url).then((response) => response.clone().arrayBuffer()));
    return [...(await Promise.all(cases.map(drain))), await client.cache.size()];
  }, cases);
  expect(outcome).toMatchObject([...cases.map(() => ({ name: 'TypeError', code: 'NETWORK' })), 0]);
});

test('closing the client fails open and later calls', async ({ server, open }) => {
  const held = server.hold('/a');
  const tab = await open();
  await tab.run((scope) => {
    scope.open = scope.failure(scope.read('/a'));
  });
  await expect.poll(() => held.length).toBe(1);
  const errors = await tab.run(async ({ client, open, failure }) => {
    await client.close();
    return [await open, await failure(client.get('/a')), await failure(client.cache.size())];
  });
  expect(errors.map(({ code }) => code)).toEqual(['CLOSED', 'CLOSED', 'CLOSED']);
  await expect.poll(() => held[0].aborted).toBe(true);
});
