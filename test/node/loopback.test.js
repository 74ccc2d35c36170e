import { createServer } from 'node:net';
import { expect } from 'vitest';
import { oauth1 } from '../../src/oauth1/index.js';
import { failure, listen, nodeClient } from '../support/node-host.js';
import { approve, protect, test as withProvider } from '../support/oauth.js';
import { serveOAuth1 } from '../support/oauth1-provider.js';

const test = withProvider.extend({
  async app({ server, realProvider }, use) {
    const provider = await realProvider({ redirectUris: ['http://127.0.0.1/callback', 'http://127.0.0.1/back'] });
    protect(server, provider);
    const main = { ...provider.entry, redirectUri: undefined, resources: [`${server.origin}/v1/`] };
    const client = nodeClient({ baseUrl: server.origin, config: { auth: { main } } });
    await use({ client, auth: client.auth('main') });
  },
});

const redirectUriOf = (url) => new URL(url).searchParams.get('redirect_uri');
const expectClosed = async (url) => expect((await failure(fetch(url))).cause.code).toBe('ECONNREFUSED');
/** Starts a sign-in, and resolves to the URL to open and to the rest of it. */
const begin = (auth, options) =>
  new Promise((resolve) => {
    const outcome = auth
      .signInWithLoopback({ ...options, open: (url) => resolve({ url, outcome }) })
      .catch((error) => error);
  });

test('PKCE signs in on a free port, past stray requests, and then stops listening', async ({ app }) => {
  const { url, outcome } = await begin(app.auth, { path: '/back', closingText: '<b>Done</b>' });
  const own = redirectUriOf(url);
  expect(own).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/back$/);
  const callback = await approve(url, 'first');
  const strays = [[new URL('/favicon.ico', own)], [own], [`${own}?code=a&state=b`], [callback, { method: 'POST' }]];
  for (const stray of strays) expect((await fetch(...stray)).status).toBe(404);
  expect(await app.auth.status()).toMatchObject({ state: 'pending' });

  const page = await fetch(callback);
  expect([page.headers.get('content-type'), await page.text()]).toEqual(['text/plain; charset=utf-8', '<b>Done</b>']);
  expect(await outcome).toMatchObject({ state: 'signed-in', claims: { sub: 'first' } });
  expect(await app.client.get('/v1/me').text()).toBe('first');
  await expectClosed(own);
});

test('a denial is shown in the browser and thrown to the caller', async ({ app }) => {
  const { url, outcome } = await begin(app.auth, { failureText: 'No' });
  const page = await fetch(await approve(url));
  expect([page.status, await page.text()]).toEqual([400, 'No']);
  expect(await outcome).toMatchObject({ code: 'SIGN_IN_DENIED', error: 'access_denied' });
});

test('a timeout or an abort closes the port, and leaves another sign-in alone', async ({ app }) => {
  const other = await begin(app.auth);
  const stop = new AbortController();
  const aborted = await begin(app.auth, { signal: stop.signal });
  stop.abort('enough');
  expect(await aborted.outcome).toBe('enough');
  await expectClosed(redirectUriOf(aborted.url));
  const late = await failure(app.auth.signInWithLoopback({ open() {}, timeoutMs: 50 }));
  expect(late).toMatchObject({ name: 'TimeoutError', code: 'TIMEOUT' });

  await fetch(await approve(other.url, 'first'));
  expect(await other.outcome).toMatchObject({ state: 'signed-in' });
});

test('a given port is used if it is free, and only a loopback address is', async ({ app }) => {
  const occupant = createServer();
  const { port } = await listen(occupant);
  const open = (url) => Promise.reject(redirectUriOf(url));
  expect(await failure(app.auth.signInWithLoopback({ open, port }))).toMatchObject({ code: 'LOOPBACK_LISTEN' });
  await new Promise((resolve) => occupant.close(resolve));
  expect(await failure(app.auth.signInWithLoopback({ open, port }))).toBe(`http://127.0.0.1:${port}/callback`);
  const wrong = await failure(app.auth.signInWithLoopback({ open, host: 'example.invalid' }));
  expect(wrong).toMatchObject({ code: 'INVALID_OPTION' });
  expect(await app.auth.status()).toEqual({ state: 'signed-out' });
});

test('OAuth 1 signs in the same way', async ({ server }) => {
  const client = nodeClient({ baseUrl: server.origin, config: { auth: { main: oauth1(serveOAuth1(server)) } } });
  const { url, outcome } = await begin(client.auth('main'));
  expect(await (await fetch(url)).text()).toMatch(/You are signed in/);
  expect(await outcome).toEqual({ state: 'signed-in' });
  expect(await client.get('/api/me').text()).toBe('user2');
});
