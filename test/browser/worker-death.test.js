import { expect } from 'vitest';
import { test } from '../support/app.js';

const NO_STORE = { 'cache-control': 'no-store' };

test('when the worker dies: a read is resent, a sent write and a cut body fail, an unsent write goes out once', async ({
  server,
  open,
}) => {
  const [reads, writes] = [server.hold('/read'), server.hold('/sent')];
  server.on(
    '/body',
    (_request, response) =>
      void response.writeHead(200, { ...NO_STORE, 'content-length': 100, 'content-type': 'a/b' }).write('half'),
  );
  server.on('/unsent', { body: 'done' });
  const tab = await open({ config: { concurrency: { perOrigin: 3 } } });
  await tab.run(async (scope) => {
    const { client, read, failure } = scope;
    scope.body = failure((await client.fetch('/body')).blob());
    scope.reading = read('/read', { cache: 'no-store' });
    // Retries are asked for, and still must not hide that the outcome is unknown.
    scope.sent = failure(client.put('/sent', { json: 1 }));
  });
  await expect.poll(() => [reads.length, writes.length]).toEqual([1, 1]);
  await tab.run(async (scope) => {
    let queued;
    scope.client.on('request', ({ phase }) => (queued ||= phase === 'queued'));
    scope.unsent = scope.read('/unsent', { method: 'POST', body: 'x' });
    await scope.until(() => queued);
  });
  server.on('/read', { headers: NO_STORE, body: 'second' });
  await tab.stopWorker();

  const lost = { name: 'TypeError', code: 'WORKER_LOST' };
  expect(await tab.run(({ body, reading, sent, unsent }) => Promise.all([body, reading, sent, unsent]))).toMatchObject([
    lost,
    { text: 'second' },
    lost,
    { text: 'done' },
  ]);
  expect(['/body', '/read', '/sent', '/unsent'].map((path) => server.seen(path).length)).toEqual([1, 2, 1, 1]);
  expect(await tab.run(({ client }) => client.fallbackReason)).toBeUndefined();
});

test('the cache, its size and the settings outlive the worker', async ({ server, open }) => {
  server.on('/a', { headers: { 'cache-control': 'max-age=600' }, body: 'text '.repeat(100_000) });
  server.on('/write', { body: 'done' });
  const tab = await open();
  const before = await tab.run(async ({ client, read }) => {
    await Promise.all([client.setPartition('someone'), client.cache.setMaxBytes(5_000_000)]);
    await read('/a');
    return client.cache.size();
  });
  await tab.stopWorker();
  const after = await tab.run(async ({ client, read }) => {
    const write = await read('/write', { method: 'POST', body: 'x' });
    const { source, text } = await read('/a');
    return [
      write.text,
      source,
      text === 'text '.repeat(100_000),
      await client.cache.size(),
      await client.cache.maxBytes(),
    ];
  });
  expect(after).toEqual(['done', 'cache', true, before, 5_000_000]);
  expect(before).toBeLessThan(10_000);
});

test('a registration that is removed while the page reconnects is made again', async ({ server, open }) => {
  server.on('/read', { headers: NO_STORE, body: 'read' });
  const tab = await open();
  await tab.run(({ read }) => read('/read'));
  await tab.run((scope) => {
    // The gap is too short to hit at will, so the registration is made to look empty for the next greeting.
    const request = navigator.locks.request.bind(navigator.locks);
    navigator.locks.request = (name, options, granted) =>
      request(name, options, (lock) => {
        if (scope.emptied || !name.startsWith('quayfetch-page-')) return granted(lock);
        scope.emptied = true;
        const { prototype } = ServiceWorkerRegistration;
        const real = Object.getOwnPropertyDescriptors(prototype);
        for (const slot of ['active', 'waiting', 'installing']) Object.defineProperty(prototype, slot, { get() {} });
        const held = granted(lock);
        Object.defineProperties(prototype, real);
        return held;
      });
  });
  await tab.stopWorker();

  expect(await tab.run(({ read }) => read('/read'))).toMatchObject({ text: 'read' });
  expect(await tab.run(({ client, emptied }) => [emptied, client.fallbackReason?.code ?? 'none'])).toEqual([
    true,
    'none',
  ]);
});
