import { describe, expect } from 'vitest';
import { test } from '../support/app.js';

const versioned = (cacheControl) => (request) => ({
  headers: { 'cache-control': cacheControl },
  body: `v${request.count}`,
});

describe('load modes', () => {
  const ENTRIES = {
    fresh: 'max-age=600',
    stale: 'max-age=0',
    strict: 'max-age=0, must-revalidate',
    unsure: 'no-cache',
  };
  const TABLE = [
    [{ cacheLoad: 'always-network' }, { fresh: 'v2', stale: 'v2', strict: 'v2', unsure: 'v2', none: 'v1' }],
    [{ cacheLoad: 'prefer-network' }, { fresh: 'v1', stale: 'v2', strict: 'v2', unsure: 'v2', none: 'v1' }],
    [{}, { fresh: 'v1', stale: 'v2', strict: 'v2', unsure: 'v2', none: 'v1' }],
    [{ cacheLoad: 'prefer-cache' }, { fresh: 'v1', stale: 'v1', strict: 'v2', unsure: 'v2', none: 'v1' }],
    [
      { cacheLoad: 'always-cache' },
      { fresh: 'v1', stale: 'v1', strict: 'v1', unsure: 'v1', none: 'TypeError CACHE_MISS' },
    ],
    [{ cache: 'no-store' }, { fresh: 'v2', stale: 'v2', strict: 'v2', unsure: 'v2', none: 'v1' }],
    [{ cache: 'reload' }, { fresh: 'v2', stale: 'v2', strict: 'v2', unsure: 'v2', none: 'v1' }],
    [{ cache: 'no-cache' }, { fresh: 'v2', stale: 'v2', strict: 'v2', unsure: 'v2', none: 'v1' }],
    [{ cache: 'force-cache' }, { fresh: 'v1', stale: 'v1', strict: 'v1', unsure: 'v1', none: 'v1' }],
    [
      { cache: 'only-if-cached', mode: 'same-origin' },
      { fresh: 'v1', stale: 'v1', strict: 'v1', unsure: 'v1', none: 'TypeError CACHE_MISS' },
    ],
    [
      { cache: 'no-store', cacheLoad: 'prefer-cache' },
      { fresh: 'v1', stale: 'v1', strict: 'v2', unsure: 'v2', none: 'v1' },
    ],
  ];

  test('each mode treats fresh, stale and missing entries as its table says', async ({ server, open }) => {
    const tab = await open();
    for (const [row, [init, expected]] of TABLE.entries()) {
      for (const [name, value] of Object.entries({ ...ENTRIES, none: 'max-age=600' }))
        server.on(`/${row}/${name}`, versioned(value));
      const got = await tab.run(
        async ({ read }, { row, init, names }) => {
          const texts = {};
          for (const name of names) {
            if (name !== 'none') await read(`/${row}/${name}`);
            texts[name] = await read(`/${row}/${name}`, init).then(
              ({ text }) => text,
              ({ name, code }) => `${name} ${code}`,
            );
          }
          return texts;
        },
        { row, init, names: Object.keys(expected) },
      );
      expect(got, JSON.stringify(init)).toEqual(expected);
    }
  });

  test('always-network stores its reply, and no-store does not', async ({ server, open }) => {
    server.on('/a', versioned('max-age=600'));
    const tab = await open();
    const texts = await tab.run(async ({ read }) => {
      const inits = [{ cacheLoad: 'always-network' }, {}, { cache: 'no-store' }, {}, { cache: 'reload' }, {}];
      const texts = [];
      for (const init of inits) texts.push((await read('/a', init)).text);
      return texts;
    });
    expect(texts).toEqual(['v1', 'v1', 'v2', 'v1', 'v3', 'v3']);
  });

  test('responseInfo tells the network, a revalidation and the cache apart', async ({ server, open }) => {
    server.on('/a', ({ headers }) =>
      headers['if-none-match'] === '"1"'
        ? { status: 304, headers: { 'cache-control': 'max-age=600', etag: '"1"' } }
        : { headers: { 'cache-control': 'max-age=0', etag: '"1"' }, body: 'one' },
    );
    const tab = await open();
    const reads = await tab.run(async ({ read }) => [
      await read('/a'),
      await read('/a', { cacheLoad: 'prefer-cache' }),
      await read('/a'),
      await read('/a'),
    ]);
    expect(reads).toMatchObject([
      { status: 200, text: 'one', source: 'network', fromCache: false, stale: false },
      { status: 200, text: 'one', source: 'cache', fromCache: true, stale: true },
      { status: 200, text: 'one', source: 'revalidated', fromCache: true, stale: false },
      { status: 200, text: 'one', source: 'cache', fromCache: true, stale: false },
    ]);
    expect(server.log).toHaveLength(2);
  });

  test('the first matching route gives options, and the request overrules them', async ({ server, open }) => {
    server.on('/api/*', versioned('max-age=0'));
    const routes = [
      { match: '/api/live', cacheLoad: 'always-network' },
      { match: /\.txt$/g, cacheLoad: 'prefer-network' },
      { match: (url) => url.searchParams.has('now'), cacheLoad: 'prefer-network' },
      { match: '/api/', cacheLoad: 'prefer-cache' },
    ];
    const tab = await open({ config: { routes } });
    const second = (url, init) =>
      tab.run(({ read }, [url, init]) => read(url).then(() => read(url, init)), [url, init]);
    expect((await second('/api/live')).text).toBe('v2');
    expect((await second('/api/a.txt')).text).toBe('v2');
    expect((await second('/api/b?now')).text).toBe('v2');
    expect((await second('/api/c')).text).toBe('v1');
    expect((await second('/api/d', { cacheLoad: 'prefer-network' })).text).toBe('v2');
    expect((await second('/api/e', { cache: 'reload' })).text).toBe('v2');
  });
});
