import { readFile, rm, stat, truncate, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { responseInfo } from '../../src/node/index.js';
import { inspectBody, makeBody } from '../soak/bodies.js';
import { createRandom } from '../soak/plan.js';
import { failure, filesIn, nodeClient, tempDirectory } from '../support/node-host.js';
import { startProcess } from '../support/node-process.js';
import { approve, protect, test } from '../support/oauth.js';

const FRESH = { 'cache-control': 'max-age=600', 'content-type': 'application/octet-stream' };

function serveDocuments(server, headers) {
  server.on('/documents/*', ({ path, count }) => ({
    headers: { ...FRESH, ...headers },
    body: makeBody({ path, count }, 2_000 + (Number(path.split('/')[2]) % 10) * 9_000),
  }));
}

/** Every entry is whole and its own, and the size is their sum. Resolves to how many there are. */
async function expectSoundCache(client) {
  const entries = await client.cache.list();
  for (const { url } of entries) {
    const bytes = await (await client.fetch(url, { cacheLoad: 'always-cache' })).arrayBuffer();
    expect(inspectBody(new Uint8Array(bytes))).toMatchObject({ intact: true, path: new URL(url).pathname });
  }
  expect(await client.cache.size()).toBe(entries.reduce((sum, { size }) => sum + size, 0));
  return entries.length;
}

const signIn = (client, user) =>
  client.auth('main').signInWithDevice({ onCode: (code) => approve(code.verificationUriComplete, user) });

test('close flushes the cache, tokens, cookies and outbox, for their owner alone', async ({ server, realProvider }) => {
  const provider = await realProvider();
  protect(server, provider, { ...FRESH, 'set-cookie': 'seen=1; Max-Age=600; Path=/' });
  server.on('/notes', { status: 503 });
  const config = { auth: { main: { ...provider.entry, resources: [`${server.origin}/v1/`] } } };
  const options = { directory: await tempDirectory(), baseUrl: server.origin, cookies: true, config };
  const first = nodeClient(options);
  await signIn(first, 'first');
  await first.get('/v1/me').text();
  const { outboxId } = responseInfo(await first.post('/notes', { body: 'milk', offline: 'queue' }));
  await first.close();

  const files = await filesIn(options.directory);
  expect(files.length).toBeGreaterThan(4);
  for (const path of [...files, ...files.map(dirname)]) expect((await stat(path)).mode & 0o077, path).toBe(0);

  server.on('/notes', ({ text, headers }) => ({ body: `${text} ${headers.cookie}` }));
  const second = nodeClient(options);
  expect(await (await second.outbox.response(outboxId)).text()).toBe('milk seen=1');
  expect(await second.get('/v1/me', { cacheLoad: 'always-cache' }).text()).toBe('first');
  expect(await second.get('/v1/other').text()).toBe('first');
});

test('past its limit the cache on disk evicts the least recently used, across runs', async ({ server }) => {
  serveDocuments(server);
  const options = {
    directory: await tempDirectory(),
    baseUrl: server.origin,
    config: { cache: { maxBytes: 100_000 } },
  };
  for (const numbers of [[2, 12, 22, 32], [2], [42]]) {
    const client = nodeClient(options);
    for (const number of numbers)
      await client
        .get(`/documents/${number}`)
        .arrayBuffer()
        .then(() => sleep(5));
    await client.close();
  }
  const client = nodeClient(options);
  const kept = (await client.cache.list()).map(({ url }) => Number(url.split('/').pop()));
  expect(kept.sort((a, b) => a - b)).toEqual([2, 22, 32, 42]);
  expect(await client.cache.size()).toBeLessThan(90_000);
});

test('processes on one directory refresh a rotating token once', async ({ server, realProvider }) => {
  const provider = await realProvider();
  const config = { auth: { main: { ...provider.entry, resources: [`${server.origin}/v1/`] } } };
  const options = { directory: await tempDirectory(), baseUrl: server.origin, config };
  const client = nodeClient(options);
  await signIn(client, 'first');
  await client.close();
  const held = server.hold('/v1/*');
  const task = async ({ client, say }) =>
    say(await Promise.all([1, 2, 3].map((number) => client.get(`/v1/${number}`).text())));
  const processes = await Promise.all([1, 2, 3].map(() => startProcess(options, task)));
  // All nine meet their 401 at once.
  await expect.poll(() => held.length).toBe(9);
  protect(server, provider);
  for (const request of held) request.answer({ status: 401 });

  for (const { ended } of processes) expect(await ended).toMatchObject({ code: 0, said: [Array(3).fill('first')] });
  expect(provider.grants.filter(({ type }) => type === 'refresh_token')).toHaveLength(1);
});

test('after kill -9 at 50 random points no body is damaged, and no acknowledged write is lost', {
  timeout: 240_000,
}, async ({ server }) => {
  const random = createRandom(1, 1);
  serveDocuments(server, { 'set-cookie': 'seen=1; Max-Age=600; Path=/' });
  const delivered = new Set();
  let flaky = true;
  server.on('/notes', ({ text }) => (flaky && random() < 0.4 ? { status: 503 } : delivered.add(text) && {}));
  const config = { cache: { maxBytes: 300_000 }, outbox: { waitMs: 0, maxEntries: Infinity } };
  const options = { directory: await tempDirectory(), baseUrl: server.origin, cookies: true, config };
  async function work({ client, say }, run) {
    const reading = [0, 1, 2].map(async (lane) => {
      for (let step = run; ; step++)
        await client.get(`/documents/${(step * 3 + lane) % 20}`, { cacheLoad: 'always-network' }).arrayBuffer();
    });
    for (let step = 0; step < 10; step++) {
      await client.post('/notes', { body: `${run}.${step}`, offline: 'queue' });
      say(`${run}.${step}`);
    }
    await Promise.all(reading);
  }

  const acknowledged = [];
  let checkedEntries = 0;
  for (let run = 0; run < 50; run++) {
    const child = await startProcess(options, work, run);
    await child.spoken;
    await sleep(random.below(120));
    expect(await child.kill()).toMatchObject({ signal: 'SIGKILL', errors: '' });
    acknowledged.push(...child.said);
    // Every other time, it is the next process that finds the wreck.
    if (run % 2 === 0) continue;
    const client = nodeClient(options);
    checkedEntries += await expectSoundCache(client);
    await client.close();
  }

  flaky = false;
  const client = nodeClient(options);
  expect(await client.outbox.flush()).toEqual([]);
  expect([...delivered].filter((text) => acknowledged.includes(text))).toEqual(acknowledged);
  expect(await client.cookies.list()).toMatchObject([{ name: 'seen' }]);
  expect(checkedEntries).toBeGreaterThan(25);
});

test('a full disk fails no read, and a write that cannot be stored is refused unsent', async ({ server }) => {
  serveDocuments(server, { 'set-cookie': 'seen=1; Max-Age=600; Path=/' });
  const options = { directory: await tempDirectory(), baseUrl: server.origin, cookies: true };
  async function work({ client, say }) {
    for (const number of [1, 2, 2]) say((await client.get(`/documents/${number}`).arrayBuffer()).byteLength > 0);
    say(await client.post('/notes', { body: 'milk', offline: 'queue' }).catch(({ code }) => code));
    await client.close();
  }
  // No file of this process may hold a byte.
  const { ended } = await startProcess(options, work, undefined, '-f 0');
  expect(await ended).toMatchObject({ code: 0, said: [true, true, true, 'STORAGE'] });
  expect([server.seen('/notes'), server.log.at(-1).headers.cookie]).toEqual([[], 'seen=1']);
  expect(await expectSoundCache(nodeClient(options))).toBe(0);
});

const flipByte = async (path) => {
  const bytes = await readFile(path);
  bytes[bytes.length >> 1] ^= 1;
  await writeFile(path, bytes);
};
test.for([
  ['a changed byte in each record', /records/, flipByte],
  ['cut records', /records/, (path) => truncate(path, 100)],
  ['deleted records', /records/, rm],
  ['a changed byte in the journal', /journal/, flipByte],
  ['a cut journal', /journal/, (path) => truncate(path, 60)],
  ['a deleted folder', /journal/, (path) => rm(join(path, '../..'), { recursive: true })],
])('after %s every read is whole and the size is exact', async ([, pattern, damage], { server }) => {
  serveDocuments(server);
  const options = { directory: await tempDirectory(), baseUrl: server.origin };
  const readAll = (client) =>
    Promise.all([1, 2, 3].map(async (n) => new Uint8Array(await client.get(`/documents/${n}`).arrayBuffer())));
  const first = nodeClient(options);
  await readAll(first);
  await first.close();
  const victims = (await filesIn(options.directory)).filter((path) => pattern.test(path));
  expect(victims).not.toEqual([]);
  for (const path of victims) await damage(path);

  const second = nodeClient(options);
  expect((await readAll(second)).map((bytes) => inspectBody(bytes).intact)).toEqual([true, true, true]);
  expect(await expectSoundCache(second)).toBe(3);
});

test('a directory that cannot be made is reported at once', async () => {
  const file = join(await tempDirectory(), 'file');
  await writeFile(file, '');
  const error = await failure((async () => nodeClient({ directory: file }))());
  expect(error).toMatchObject({ code: 'STORAGE', message: expect.stringContaining(file) });
});
