import { randomBytes } from 'node:crypto';
import { expect } from 'vitest';
import { test } from '../support/app.js';

const FRESH = { 'cache-control': 'max-age=600' };
const sized = ({ query }) => ({
  headers: { ...FRESH, 'content-type': 'a/b' },
  body: randomBytes(Number(query.bytes ?? 10_000)),
});

test('size, list, metadata, remove and clear', async ({ server, open }) => {
  for (const path of ['/a*', '/n/*', '/z*']) server.on(path, sized);
  const tab = await open();
  const seen = await tab.run(async ({ client: { cache }, read }) => {
    const paths = async (selector) => (await cache.list(selector)).map(({ url }) => new URL(url).pathname).sort();
    const empty = [await cache.size(), await cache.maxBytes(), await cache.metadata('/a')];
    for (const [url, tags] of [['/a'], ['/ab', ['x']], ['/n/1', ['x', 'y']], ['/n/2'], ['/z'], ['/zz']])
      await read(url, { tags });
    return {
      empty,
      size: await cache.size(),
      entries: await cache.list(),
      metadata: await cache.metadata('/ab'),
      selected: [
        await paths({ url: '/a' }),
        await paths({ prefix: '/n/' }),
        await paths({ tag: 'x' }),
        await paths({ prefix: '/n/', tag: 'x' }),
      ],
      removed: [
        await cache.remove('/a'),
        await cache.remove({ tag: 'x' }),
        await cache.remove({ prefix: '/n/' }),
        await cache.remove('/none'),
      ],
      left: await paths(),
      again: [(await read('/ab')).source, (await read('/z')).source],
      cleared: [await cache.clear(), await cache.size(), (await read('/z')).source],
    };
  });
  expect(seen.empty).toEqual([0, 50 * 1024 * 1024, null]);
  expect(seen.size).toBe(seen.entries.reduce((sum, { size }) => sum + size, 0));
  for (const { size } of seen.entries)
    expect(size - 10_000).toSatisfy((metadata) => metadata > 200 && metadata < 1_000);
  expect(seen.metadata).toMatchObject({
    url: `${server.origin}/ab`,
    status: 200,
    tags: ['x'],
    fresh: true,
    lifetimeMs: 600_000,
  });
  expect(seen.metadata.headers).toContainEqual(['content-type', 'a/b']);
  expect(seen).toMatchObject({
    selected: [['/a'], ['/n/1', '/n/2'], ['/ab', '/n/1'], ['/n/1']],
    removed: [1, 2, 1, 0],
    left: ['/z', '/zz'],
    again: ['network', 'cache'],
    cleared: [null, 0, 'network'],
  });
});

/** Nine entries fit. The first is used again, and then a tenth arrives. */
async function overfill({ client, read }) {
  for (const index of [0, 1, 2, 3, 4, 5, 6, 7, 8, 0, 9]) await read(`/e/${index}`);
  return {
    size: await client.cache.size(),
    left: (await client.cache.list())
      .map(({ url }) => url.at(-1))
      .sort()
      .join(''),
  };
}

test.for([
  ['the least recently used', undefined, '03456789'],
  ['the oldest', 'oldest', '23456789'],
  ['the first by a function', (a, b) => b.url.localeCompare(a.url), '01234567'],
])('past the limit, %s are evicted until under 90%% of it', async ([, eviction, left], { server, open }) => {
  server.on('/e/*', sized);
  const tab = await open({ config: { cache: { maxBytes: 100_000, eviction } } });
  const seen = await tab.run(overfill);
  expect(seen.left).toBe(left);
  expect(seen.size).toBeLessThan(90_000);
});

test('the limit can be lowered at run time, and an entry that is too large evicts nothing', async ({
  server,
  open,
}) => {
  server.on('/e/*', sized);
  server.on('/chunked', (_request, response) => {
    response.writeHead(200, FRESH).write(randomBytes(30_000));
    response.end(randomBytes(30_000));
  });
  const tab = await open();
  const seen = await tab.run(async ({ client }) => {
    const lengthOf = async (url) => (await client.get(url).bytes()).length;
    const left = async () =>
      (await client.cache.list())
        .map(({ url }) => url.at(-1))
        .sort()
        .join('');
    for (const index of [0, 1, 2, 3, 4, 5]) await lengthOf(`/e/${index}`);
    await client.cache.setMaxBytes(40_000);
    return [
      await left(),
      await lengthOf('/e/big?bytes=60000'),
      await lengthOf('/chunked'),
      await left(),
      await client.cache.maxBytes(),
    ];
  });
  expect(seen).toEqual(['345', 60_000, 60_000, '345', 40_000]);
});

test('a caller cannot change what the cache holds', async ({ server, open }) => {
  server.on('/a', { headers: FRESH, body: 'abc' });
  const tab = await open();
  const texts = await tab.run(async ({ client, read }) => {
    const texts = [];
    for (const signal of [undefined, undefined, new AbortController().signal]) {
      const response = await client.fetch('/a', { signal });
      for (let reader = response.body.getReader(), part = await reader.read(); part.value; part = await reader.read())
        part.value.fill(120);
      texts.push((await read('/a')).text);
    }
    return texts;
  });
  expect(texts).toEqual(['abc', 'abc', 'abc']);
  expect(server.log).toHaveLength(1);
});

test('a store of the app is used, and its failure fails no request', async ({ server, open }) => {
  server.on('/e/*', sized);
  const store = () => {
    const records = new Map();
    const size = async () => [...records.values()].reduce((sum, { entry }) => sum + entry.size, 0);
    const get = async (prefix = '') => {
      if (prefix.includes('broken')) throw new Error('out of order');
      return [...records.values()].filter(({ entry }) => entry.id.startsWith(prefix));
    };
    return {
      get,
      size,
      put: (record) => get(record.entry.id).then(() => size(records.set(record.entry.id, record))),
      delete: async (ids) => void ids.map((id) => records.delete(id)),
      touch: async () => {},
      list: async ({ idPrefix }) => (await get(idPrefix)).map(({ entry }) => ({ ...entry, tags: ['from my store'] })),
    };
  };
  const tab = await open({ config: { cache: { store } } });
  const seen = await tab.run(async ({ client, read, failure }) => {
    const sources = [];
    for (const name of ['fine', 'fine', 'broken', 'broken']) {
      sources.push((await read(`/e/${name}`)).source);
      await client.cache.size();
    }
    const write = await read('/e/broken', { method: 'PUT' });
    return [
      sources,
      write.status,
      (await client.cache.list()).map(({ tags }) => tags),
      await failure(client.cache.remove('/e/broken')),
    ];
  });
  expect(seen).toMatchObject([
    ['network', 'cache', 'network', 'network'],
    200,
    [['from my store']],
    { code: 'STORAGE', class: 'QuayfetchError', cause: 'out of order' },
  ]);
});
