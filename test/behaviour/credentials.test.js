import { generateKeyPairSync } from 'node:crypto';
import { expect } from 'vitest';
import { host, test } from '../support/app.js';
import { code } from '../support/bundles.js';
import { acceptTokens, CACHEABLE, guard } from '../support/credentials.js';
import { serveOAuth1 } from '../support/oauth1-provider.js';

test('a bearer token is asked for once, again when refused, and is cleared with its cached data', async ({
  server,
  open,
}) => {
  const valid = ['one'];
  acceptTokens(server, '/api/*', valid);
  const headers = { 'cache-control': 'no-store' };
  server.on('/api-other', { headers });
  server.on('/token', () => ({ headers, body: valid[0] }));
  const auth = { main: { type: 'bearer', resources: [`${server.origin}/api`] } };
  const tab = await open({ config: { auth, concurrency: { perOrigin: 1 } } });
  await tab.run((scope) => {
    scope.asked = [];
    scope.client.auth('main').onChallenge(({ reason }) => {
      scope.asked.push(reason);
      // This needs the origin's only slot.
      return scope.client.get('/token').text();
    });
  });
  const readMany = (round) =>
    tab.run(
      ({ read }, round) => Promise.all([...'abcdefgh'].map(async (id) => (await read(`/api/${round}${id}`)).text)),
      round,
    );

  expect(await readMany(1)).toEqual(Array(8).fill('one'));
  valid[0] = 'two';
  expect(await readMany(2)).toEqual(Array(8).fill('two'));
  expect(await tab.run(({ asked }) => asked)).toEqual(['missing', 'refused']);

  const result = await tab.run(async ({ client, read }) => {
    await read('/api-other');
    await read('/api/kept');
    const before = [(await read('/api/kept')).fromCache, await client.auth('main').status()];
    await client.auth('main').signOut();
    client.auth('main').onChallenge(null);
    return [...before, await client.cache.size(), await client.auth('main').status(), (await read('/api/kept')).status];
  });
  expect(result).toEqual([true, { state: 'signed-in' }, 0, { state: 'signed-out' }, 401]);
  expect(server.seen('/api-other')[0].headers.authorization).toBeUndefined();
});

test('Basic and Digest ask once for all that wait, and again after a wrong password', async ({ server, open }) => {
  const types = ['basic', 'digest'];
  for (const type of types) guard(server, `/${type}/*`, type, { one: 'pä:ss' });
  const auth = Object.fromEntries(types.map((type) => [type, { type, resources: [`${server.origin}/${type}/`] }]));
  const tab = await open({ config: { auth } });
  for (const type of types) {
    const result = await tab.run(async ({ client, read }, type) => {
      const asked = [];
      client.auth(type).onChallenge(({ url, ...challenge }) => {
        asked.push(challenge);
        return [
          { username: 'one', password: 'wrong' },
          { username: 'one', password: 'pä:ss' },
        ][asked.length - 1];
      });
      const texts = await Promise.all([...'abcdefgh'].map(async (id) => (await read(`/${type}/${id}?q=1`)).text));
      texts.push((await read(`/${type}/later`, { method: 'POST', body: 'note' })).text);
      await client.auth(type).signOut();
      return { texts, cleared: (await read(`/${type}/a`)).status, asked };
    }, type);
    const missing = { reason: 'missing', realm: 'files' };
    expect(result).toEqual({
      texts: Array(9).fill('one'),
      cleared: 401,
      asked: [missing, { reason: 'refused', realm: 'files', username: 'one' }, missing],
    });
    expect(server.seen(`/${type}/later`).map(({ text }) => text)).toEqual(['note']);
  }
});

test('an API key stays within its resources and out of every result', async ({ server, api, open }) => {
  const key = 'k3y+with/signs';
  for (const place of ['header', 'query']) {
    server.on(`/${place}/ok`, ({ url }) => ({
      headers: { ...CACHEABLE, link: `<${url}&page=2>; rel="next"` },
      body: 'ok',
    }));
    server.on(`/${place}/away`, ({ url }) => ({ status: 307, headers: { location: `${api.origin}${url}` } }));
    server.on(`/${place}/cut`, (_request, response) => void response.destroy());
  }
  api.on('/*', { body: 'elsewhere' });
  const auth = {
    header: { type: 'api-key', key, header: 'X-Key', resources: [`${server.origin}/header/`] },
    query: { type: 'api-key', key, query: 'key', resources: [`${server.origin}/query/`] },
  };
  const tab = await open({ config: { auth } });
  const result = await tab.run(async ({ client, read, failure, until }) => {
    const events = [];
    client.on('request', (event) => events.push(event));
    const outcomes = [];
    for (const place of ['header', 'query']) {
      const { url, headers } = await client.fetch(`/${place}/ok?a=b%20c`);
      const away = await read(`/${place}/away`).catch((error) => ({ text: error.code, message: error.message }));
      outcomes.push({ url, link: headers.get('link'), away, cut: await failure(client.fetch(`/${place}/cut`)) });
    }
    await until(() => events.filter(({ phase }) => phase === 'finished').length === 6);
    return { outcomes, events, entries: await client.cache.list() };
  });

  expect(server.seen('/header/ok')[0].headers['x-key']).toBe(key);
  expect(server.seen('/query/ok')[0].query).toEqual({ a: 'b c', key });
  expect(result.outcomes).toMatchObject(
    ['header', 'query'].map((place) => ({
      url: `${server.origin}/${place}/ok?a=b%20c`,
      link: `</${place}/ok?a=b%20c&page=2>; rel="next"`,
      // Only Node can see where a redirect leads, and follow it without the key.
      away: { text: host === 'node' ? 'elsewhere' : 'REDIRECT_REFUSED' },
      cut: { code: 'NETWORK' },
    })),
  );
  expect(JSON.stringify([result, api.log])).not.toContain('k3y');
});

test('OAuth 1 signs in by a typed verifier, and signs queries, forms and custom verbs', async ({
  server,
  api,
  open,
}) => {
  const { privateKey } = generateKeyPairSync('rsa', {
    modulusLength: 1024,
    privateKeyEncoding: { type: 'pkcs1', format: 'pem' },
  });
  const rsa = { ...serveOAuth1(api, { privateKey }), consumerSecret: undefined, privateKey };
  const auth = { hmac: code`quayfetch.oauth1(${serveOAuth1(server)})`, rsa: code`quayfetch.oauth1(${rsa})` };
  const tab = await open({ config: { auth } });
  for (const [name, { origin }] of Object.entries({ hmac: server, rsa: api })) {
    const result = await tab.run(
      async ({ client, read }, { name, origin }) => {
        const status = await client.auth(name).signInWithVerifier({ onUrl: (url) => client.get(url).text() });
        const replies = [
          await read(`${origin}/api/a b?x=1&x=é+*&empty`),
          await read(`${origin}/api/form?x=2`, { method: 'POST', body: new URLSearchParams({ x: "it's (1)!" }) }),
          await read(`${origin}/api/json`, { method: 'PROPFIND', body: 'a=1' }),
        ];
        await client.auth(name).signOut();
        return [status, ...replies.map(({ text }) => text), (await read(`${origin}/api/a b?x=1&x=é+*&empty`)).status];
      },
      { name, origin },
    );
    expect(result).toEqual([{ state: 'signed-in' }, 'user2', 'user2', 'user2', 401]);
  }
});
