import { expect } from 'vitest';
import { test } from '../support/app.js';
import { nodeClient, tempDirectory } from '../support/node-host.js';

const USERS = [
  {},
  { authorization: 'Bearer one' },
  { authorization: 'Bearer two' },
  { cookie: 'id=one' },
  { cookie: 'id=two' },
  { authorization: 'Bearer one', cookie: 'id=two' },
];
const whoIs = ({ authorization, cookie }) => `${authorization} ${cookie}`;

test.for([
  ['in memory', async () => ({})],
  ['on disk, with a jar', async () => ({ directory: await tempDirectory(), cookies: true })],
])('%s, no user gets the reply of another, though the server calls it public', async ([, options], { server }) => {
  // No Vary, and one validator for all: nothing but the client keeps the users apart.
  const reply =
    (control) =>
    ({ headers }) =>
      headers['if-none-match']
        ? { status: 304 }
        : { headers: { 'cache-control': control, etag: '"same"' }, body: whoIs(headers) };
  server.on('/fresh', reply('public, max-age=600'));
  server.on('/stale', reply('public, max-age=0'));
  const client = nodeClient({ baseUrl: server.origin, ...(await options()) });
  const crowd = [...USERS, ...USERS];
  for (const path of ['/fresh', '/stale']) {
    for (const cacheLoad of ['prefer-network', 'prefer-network', 'prefer-cache', 'always-cache']) {
      const texts = await Promise.all(
        crowd.map((headers) => client.extend({ headers }).get(path, { cacheLoad }).text()),
      );
      expect(texts, `${path} ${cacheLoad}`).toEqual(crowd.map(whoIs));
    }
  }
  expect(server.seen('/fresh')).toHaveLength(USERS.length);
});

test('a cookie that is set for one visitor reaches no other, by sharing or from the cache', async ({ server }) => {
  server.on('/', ({ count }) => ({
    headers: { 'cache-control': 'max-age=600', 'set-cookie': `id=${count}` },
    body: 'page',
  }));
  const client = nodeClient();
  const visit = async () => {
    const response = await client.fetch(server.origin);
    await response.text();
    return response.headers.getSetCookie();
  };
  expect((await Promise.all([visit(), visit()])).flat().sort()).toEqual(['id=1', 'id=2']);
  expect(await visit()).toEqual([]);
});

test('a jar gives the session that one user opened to nobody else', async ({ server }) => {
  server.on('/login', ({ query }) => ({ headers: { 'set-cookie': `session=${query.as}` } }));
  server.on('/me', ({ headers }) => ({ body: headers.cookie ?? 'nobody' }));
  const client = nodeClient({ baseUrl: server.origin, cookies: true });
  const callers = {
    one: { headers: { authorization: 'Bearer one' } },
    two: { headers: { authorization: 'Bearer two' } },
    three: { partition: 'three' },
    four: { headers: { cookie: 'own=four' } },
  };
  for (const [as, options] of Object.entries(callers)) await client.post('/login', { ...options, query: { as } });
  const seen = [];
  for (const options of [...Object.values(callers), {}]) seen.push(await client.get('/me', options).text());
  expect(seen).toEqual(['session=one', 'session=two', 'session=three', 'own=four', 'nobody']);
});
