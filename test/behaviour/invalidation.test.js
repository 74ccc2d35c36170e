import { expect } from 'vitest';
import { test } from '../support/app.js';

const FRESH = { 'cache-control': 'max-age=600' };
const versioned = ({ count }) => ({ headers: FRESH, body: `v${count}` });

test('a write outdates its own URL, its Location and what it names, unless it failed', async ({ server, open }) => {
  server.on('/r/*', (request) =>
    request.method === 'GET'
      ? versioned(request)
      : { status: Number(request.text), headers: { location: '/r/located' } },
  );
  const tab = await open({ config: { routes: [{ match: '/r/by-route', invalidates: [{ url: '/r/other' }] }] } });
  const outdated = await tab.run(async ({ read }) => {
    const names = ['target', 'located', 'tagged', 'list?page=1', 'other'];
    const refetched = async () => {
      const reads = await Promise.all(
        names.map((name) => read(`/r/${name}`, { tags: name === 'tagged' ? ['t'] : [] })),
      );
      return names.filter((_name, index) => !reads[index].fromCache);
    };
    const write = (url, body, invalidates) => read(url, { method: 'POST', body, invalidates }).then(refetched);
    await refetched();
    return [
      await write('/r/target', '409', [{ tag: 't' }]),
      await write('/r/target', '201', [{ tag: 't' }, { prefix: '/r/list' }]),
      await write('/r/by-route', '200'),
    ];
  });
  expect(outdated).toEqual([[], ['target', 'located', 'tagged', 'list?page=1'], ['located', 'other']]);
});

test('a read that a write overtakes is not stored, and no later read joins it', async ({ server, open }) => {
  const held = server.hold('/a');
  const tab = await open();
  // With a partition the browser's own cache is passed by, which would line these requests up behind each other.
  await tab.run(async (scope) => {
    await scope.client.setPartition('p');
    scope.early = scope.read('/a');
  });
  await expect.poll(() => held.length).toBe(1);
  server.on('/a', { headers: FRESH, body: 'new' });
  expect(await tab.run(({ read }) => read('/a', { method: 'PUT' }).then(() => read('/a')))).toMatchObject({
    text: 'new',
  });
  held[0].answer({ headers: FRESH, body: 'old' });
  expect(await tab.run(async ({ early, read }) => [(await early).text, (await read('/a')).text])).toEqual([
    'old',
    'new',
  ]);
});

test('a write whose outcome is unknown leaves the entry for offline use, but not fresh', async ({ server, open }) => {
  server.on('/a', (request, response) =>
    request.method === 'GET' ? { headers: FRESH, body: request.count > 1 ? 'new' : 'old' } : void response.destroy(),
  );
  const tab = await open();
  const seen = await tab.run(async ({ read, failure }) => {
    await read('/a');
    return [
      await failure(read('/a', { method: 'POST' })),
      await read('/a', { cacheLoad: 'always-cache' }),
      await read('/a'),
    ];
  });
  expect(seen).toMatchObject([{ code: 'NETWORK' }, { text: 'old', stale: true }, { text: 'new' }]);
});

test('a removed entry does not come back from the cache of the browser', async ({ server, api, open }) => {
  for (const each of [server, api])
    each.on('/a', (request) => ({ ...versioned(request), headers: { 'cache-control': 'max-age=600, immutable' } }));
  const tab = await open();
  const texts = await tab.run(
    async ({ client, read }, urls) => {
      const texts = [];
      for (const url of urls)
        texts.push((await read(url)).text, await client.cache.remove(url), (await read(url)).text);
      return texts;
    },
    ['/a', `${api.origin}/a`],
  );
  expect(texts).toEqual(['v1', 1, 'v2', 'v1', 1, 'v2']);
});

test('entries belong to the Authorization header and the partition that fetched them', async ({ server, open }) => {
  server.on('/me', versioned);
  const tab = await open();
  const seen = await tab.run(async ({ client, read }) => {
    const inits = [
      {},
      { headers: { authorization: 'Bearer secret-a' } },
      { headers: { authorization: 'Bearer secret-b' } },
      { partition: 'a' },
      { partition: 'b' },
    ];
    const texts = [];
    for (const init of [...inits, ...inits]) texts.push((await read('/me', init)).text);
    for (const partition of ['b', 'c', undefined])
      texts.push(await client.setPartition(partition).then(async () => (await read('/me')).text));
    return { texts: texts.join(' '), stored: JSON.stringify(await client.cache.list()) };
  });
  expect(seen.texts).toBe('v1 v2 v3 v4 v5 v1 v2 v3 v4 v5 v5 v6 v1');
  expect(seen.stored).not.toContain('secret');
});
