import { expect } from 'vitest';
import { test } from '../support/app.js';

const NO_STORE = { 'cache-control': 'no-store' };

test('identical reads share a request, and each caller aborts alone', async ({ server, open }) => {
  const held = server.hold('/a');
  const tab = await open();
  await tab.run((scope) => {
    scope.controllers = [0, 1, 2].map(() => new AbortController());
    scope.reads = scope.controllers.map(({ signal }) => scope.read('/a', { signal }).catch((reason) => reason));
  });
  await expect.poll(() => held.length).toBe(1);
  await tab.run(({ controllers, client }) => {
    controllers[0].abort('not wanted');
    return client.network.status();
  });
  held[0].answer({ headers: NO_STORE, body: 'x'.repeat(200_000) });
  const reads = await tab.run(async ({ reads }) =>
    (await Promise.all(reads)).map((read) => (read.text ? [read.text.length, read.shared] : read)),
  );
  expect(reads).toEqual(['not wanted', [200_000, false], [200_000, true]]);
  expect(server.log).toHaveLength(1);
});

test('the request ends when its last caller aborts', async ({ server, open }) => {
  const held = server.hold('/a');
  const tab = await open();
  await tab.run((scope) => {
    scope.controllers = [0, 1].map(() => new AbortController());
    for (const { signal } of scope.controllers) scope.failure(scope.read('/a', { signal }));
  });
  await expect.poll(() => held.length).toBe(1);
  await tab.run(({ controllers }) => controllers.map((controller) => controller.abort()));
  await expect.poll(() => held[0].aborted).toBe(true);
});

test('copies of a shared body can be read one after the other', async ({ server, open }) => {
  const body = Buffer.from(Uint8Array.from({ length: 10_000_000 }, (_, index) => index % 251));
  server.on('/a', { headers: NO_STORE, body });
  const tab = await open();
  const whole = await tab.run(async ({ client }) => {
    const whole = [];
    for (const response of await Promise.all([client.fetch('/a'), client.fetch('/a')])) {
      const bytes = new Uint8Array(await response.arrayBuffer());
      whole.push(bytes.length === 10_000_000 && bytes.every((byte, index) => byte === index % 251));
    }
    return whole;
  });
  expect(whole).toEqual([true, true]);
  expect(server.log).toHaveLength(1);
});

test('reads that differ in credentials or headers never share, and nor do writes', async ({ server, open }) => {
  server.on('/a', ({ count }) => ({ headers: NO_STORE, body: `v${count}` }));
  const tab = await open();
  const inits = [
    {},
    { headers: { authorization: 'Bearer a' } },
    { headers: { authorization: 'Bearer b' } },
    { partition: 'a' },
    { credentials: 'omit' },
    { headers: { accept: 'a/b' } },
    { share: false },
    { method: 'POST' },
    { method: 'POST' },
  ];
  const texts = await tab.run(
    ({ read }, inits) => Promise.all(inits.map(async (init) => (await read('/a', init)).text)),
    inits,
  );
  expect(new Set(texts).size).toBe(inits.length);
});
