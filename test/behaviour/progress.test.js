import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { expect } from 'vitest';
import { test } from '../support/app.js';

function expectSound(events, totalBytes) {
  expect(events.at(-1)).toEqual({ loadedBytes: totalBytes, totalBytes, fraction: 1 });
  for (const [index, { loadedBytes, fraction = 0 }] of events.entries()) {
    expect(fraction).toBeLessThanOrEqual(1);
    expect(loadedBytes).toBeGreaterThanOrEqual(events[index - 1]?.loadedBytes ?? 0);
  }
}

test('download progress ends at 100% and never passes it: plain, gzipped, cached and from another origin', async ({
  server,
  api,
  open,
}) => {
  const body = 'text '.repeat(1_000_000);
  server.on('/plain', { headers: { 'cache-control': 'max-age=600' }, body });
  for (const each of [server, api]) each.on('/gzip', { headers: { 'content-encoding': 'gzip' }, body: gzipSync(body) });
  const tab = await open();
  for (const url of ['/plain', '/plain', '/gzip', `${api.origin}/gzip`]) {
    const events = await tab.run(async ({ client }, url) => {
      const events = [];
      await client.get(url, { onDownloadProgress: (progress) => events.push(progress) }).text();
      return events;
    }, url);
    expectSound(events, body.length);
    if (url === '/plain') expect(events[0].totalBytes).toBe(body.length);
  }
});

test('upload progress follows the wire, keeps Content-Length and waits for its slot', async ({ server, open }) => {
  const size = 40_000_000;
  const busy = server.hold('/busy');
  let upload;
  server.on('/upload', (request, response) => (upload = { request, response }), { raw: true });
  const tab = await open({ config: { concurrency: { perOrigin: 1 } } });
  await tab.run((scope) => void scope.read('/busy'));
  await expect.poll(() => busy.length).toBe(1);
  await tab.run(async (scope, size) => {
    let queued;
    scope.client.on('request', ({ phase }) => (queued ||= phase === 'queued'));
    scope.events = [];
    const onUploadProgress = (progress) => scope.events.push(progress);
    scope.sending = scope.client
      .put('/upload', { body: new Blob([new Uint8Array(size).fill(7)]), headers: { 'x-a': '1' }, onUploadProgress })
      .json();
    await scope.until(() => queued);
  }, size);
  await sleep(100);
  expect(upload).toBeUndefined();
  busy[0].answer({ body: 'ok' });

  // The server reads nothing yet, so only what the sockets buffer can have been sent.
  await expect.poll(() => upload?.request.headers).toMatchObject({ 'content-length': String(size), 'x-a': '1' });
  expect((await tab.run(({ until, events }) => until(() => events.at(-1)))).fraction).toBeLessThan(0.9);
  const hash = createHash('md5');
  for await (const chunk of upload.request) hash.update(chunk);
  expect(hash.digest('hex')).toBe(createHash('md5').update(Buffer.alloc(size, 7)).digest('hex'));
  upload.response.end('{"ok":true}');
  expect(await tab.run(({ sending }) => sending)).toEqual({ ok: true });
  expectSound(await tab.run(({ events }) => events), size);
});

test('an upload with progress can be aborted', async ({ server, open }) => {
  const held = server.hold('/upload');
  const tab = await open();
  await tab.run((scope) => {
    scope.controller = new AbortController();
    scope.sending = scope.client
      .post('/upload', { body: 'x', onUploadProgress() {}, signal: scope.controller.signal })
      .catch((reason) => reason);
  }, undefined);
  await expect.poll(() => held.length).toBe(1);
  expect(await tab.run(({ controller, sending }) => controller.abort('enough') ?? sending)).toBe('enough');
  await expect.poll(() => held[0].aborted).toBe(true);
});
