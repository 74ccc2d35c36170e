import { expect } from 'vitest';
import { browserName, test } from '../support/app.js';
import { code } from '../support/bundles.js';
import { guard } from '../support/credentials.js';
import { serveOAuth1 } from '../support/oauth1-provider.js';

const login = { username: 'one', password: 'secret' };

test.for(['worker', 'page'])('one tab is asked, and the next when it closes (%s)', async (host, { server, open }) => {
  guard(server, '/api/*', 'basic', { one: 'secret' });
  const first = await open({ host, config: { auth: { main: { type: 'basic', resources: ['/api/'] } } } });
  const [second, third] = [await open(), await open()];
  const start = (scope, path) => {
    scope.client.auth('main').onChallenge(() => new Promise((resolve) => (scope.answer = resolve)));
    scope.reading = scope.read(path);
  };
  const isAsked = (tab) => tab.run(({ answer }) => !!answer);
  await first.run(start, '/api/1');
  await expect.poll(() => isAsked(first)).toBe(true);
  await second.run(start, '/api/2');
  await third.run((scope) => scope.client.auth('main').status());
  expect(await isAsked(second)).toBe(false);

  await first.close();
  await expect.poll(() => isAsked(second)).toBe(true);
  await third.run(start, '/api/3');
  await second.run(({ answer }, login) => answer(login), login);
  for (const tab of [second, third]) expect(await tab.run(({ reading }) => reading)).toMatchObject({ text: 'one' });
  expect(await isAsked(third)).toBe(false);

  // The harness cannot stop a worker in WebKit.
  if (host === 'worker' && browserName !== 'webkit') await third.stopWorker();
  await third.reload();
  expect(await third.run(({ read }) => read('/api/4'))).toMatchObject({ text: 'one' });
  expect(server.seen('/api/4')).toHaveLength(1);
  await third.run(({ client }) => client.auth('main').signOut());
  expect(await second.run(({ client }) => client.auth('main').status())).toEqual({ state: 'signed-out' });
});

test('in the page, hidden challenges, cookies and redirects do what the manual says', async ({ server, api, open }) => {
  guard(api, '/basic/*', 'basic', { one: 'secret' });
  guard(api, '/digest/*', 'digest', { one: 'secret' });
  guard(server, '/digest/*', 'digest', { one: 'secret' });
  guard(server, '/cookies/*', 'basic', { one: 'secret' });
  server.on('/digest/moved', { status: 302, headers: { location: '/digest/target' } });
  server.on('/near', { status: 302, headers: { location: '/end' } });
  server.on('/far', { status: 302, headers: { location: `${api.origin}/end` } });
  server.on('/end', ({ headers }) => ({ body: headers['x-api-key'] }));
  const auth = {
    basic: { type: 'basic', resources: [`${api.origin}/basic/`] },
    digest: { type: 'digest', login, resources: [`${api.origin}/digest/`, '/digest/'] },
    cookies: { type: 'basic', login, cookies: true, resources: ['/cookies/'] },
    key: { type: 'api-key', key: 'key', resources: ['/'] },
  };
  const tab = await open({ host: 'page', config: { auth } });
  const result = await tab.run(
    async ({ client, read, failure }, { other, login }) => {
      // biome-ignore lint/suspicious/noDocumentCookie: not every browser has cookieStore
      document.cookie = 'session=1';
      client.auth('basic').onChallenge(() => login);
      return {
        basic: await read(`${other}/basic/a`, { credentials: 'include' }),
        hidden: await failure(client.fetch(`${other}/digest/a`)),
        moved: await read('/digest/moved'),
        cookies: await read('/cookies/a'),
        near: await read('/near'),
        far: await failure(client.fetch('/far')),
      };
    },
    { other: api.origin, login },
  );
  expect(result).toMatchObject({
    basic: { text: 'one' },
    hidden: { class: 'AuthError', code: 'CHALLENGE_UNUSABLE', message: expect.stringContaining('Expose-Headers') },
    moved: { text: 'one' },
    cookies: { text: 'one' },
    near: { text: 'key' },
    far: { code: 'NETWORK' },
  });
  expect(api.seen('/end')).toEqual([]);
  expect(server.seen('/digest/*').filter(({ headers }) => headers.cookie)).toEqual([]);
  expect(server.seen('/cookies/a')[0].headers.cookie).toBe('session=1');
});

test('OAuth 1 signs in by a redirect, and returns to where the user was', async ({ server, api, open }) => {
  const options = { ...serveOAuth1(api), redirectUri: '/page/callback' };
  const tab = await open({ config: { auth: { main: code`quayfetch.oauth1(${options})` } } });
  await tab.run(({ client }) => void setTimeout(() => client.auth('main').signIn({ returnTo: '/page/inbox' })));
  await expect.poll(() => tab.run(() => location.pathname).catch(() => {})).toBe('/page/callback');
  const result = await tab.run(async ({ client, read }, other) => {
    let path;
    const status = await client.auth('main').completeSignIn({ navigate: (given) => (path = given) });
    return [status, path, location.search, (await read(`${other}/api/me`)).text];
  }, api.origin);
  expect(result).toEqual([{ state: 'signed-in' }, '/page/inbox', '', 'user2']);
  expect(api.seen('/initiate')[0].headers.authorization).toContain(
    encodeURIComponent(`${server.origin}/page/callback`),
  );
});
