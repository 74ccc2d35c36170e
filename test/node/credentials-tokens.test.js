import { expect, vi } from 'vitest';
import { test } from '../support/app.js';
import { acceptTokens, clientWith } from '../support/credentials.js';

const never = () => new Promise(() => {});
const failureOf = (promise) => promise.catch((error) => error);

test('a fixed token is never asked about, and outlasts signOut', async ({ server }) => {
  const valid = ['fixed'];
  acceptTokens(server, '/api/*', valid);
  const { auth, read } = clientWith(server, { type: 'bearer', token: 'fixed\n' });
  const handler = vi.fn();
  auth.onChallenge(handler);
  expect([await read('/api/a'), await read('/api/a')]).toEqual(['200 fixed', '200 fixed']);
  await auth.signOut();
  valid.pop();
  expect(await read('/api/a')).toBe('401 refused');
  expect(server.log.map(({ headers }) => headers.authorization)).toEqual(['Bearer fixed', 'Bearer fixed']);
  expect(handler).not.toHaveBeenCalled();
});

test("a config's callback is called once, in time for the first reply to be cached", async ({ server }) => {
  acceptTokens(server, '/api/*', ['one']);
  const token = vi.fn(async () => 'one');
  const { readMany } = clientWith(server, { type: 'bearer', token });
  expect([...(await readMany(10)), ...(await readMany(10))]).toEqual(Array(20).fill('200 one'));
  expect(token).toHaveBeenCalledTimes(1);
  expect(server.log).toHaveLength(10);
});

test('cached data belongs to a token, or to its account if that is named', async ({ server }) => {
  acceptTokens(server, '/api/*', ['a', 'b', 'c', 'd', 'e']);
  const { auth, read } = clientWith(server, { type: 'bearer' });
  const texts = [];
  const named = (value, account) => ({ value, account });
  for (const token of ['a', 'b', named('c', 'one'), named('d', 'one'), named('e', 'two')]) {
    await auth.setCredentials(token);
    texts.push(await read('/api/me'));
  }
  expect(texts).toEqual(['200 a', '200 b', '200 c', '200 c', '200 e']);
});

test('an expired token is replaced before it is sent', async ({ server }) => {
  acceptTokens(server, '/api/*', ['old', 'new']);
  const { auth, readMany } = clientWith(server, { type: 'bearer' });
  await auth.setCredentials({ value: 'old', expiresAtMs: Date.now() - 1 });
  const handler = vi.fn(() => 'new');
  auth.onChallenge(handler);
  expect(await readMany(10)).toEqual(Array(10).fill('200 new'));
  expect(handler.mock.calls).toMatchObject([[{ reason: 'expired', url: `${server.origin}/api/0` }, {}]]);
});

test("a write is not sent again with someone else's token", async ({ server }) => {
  acceptTokens(server, '/api/*', ['bobs']);
  const { auth, read } = clientWith(server, { type: 'bearer' });
  await auth.setCredentials({ value: 'anns', account: 'one' });
  auth.onChallenge(() => ({ value: 'bobs', account: 'two' }));
  await expect(read('/api/note', { method: 'POST' })).rejects.toMatchObject({ code: 'IDENTITY_CHANGED' });
  expect(server.log).toHaveLength(1);
});

test('a server that refuses every token sets off no loop', async ({ server }) => {
  acceptTokens(server, '/api/*', []);
  let count = 0;
  const { read } = clientWith(server, { type: 'bearer', token: () => `token${++count}` });
  for (const path of ['/api/a', '/api/b', '/api/c']) expect(await read(path)).toBe('401 refused');
  expect([count, server.log.length]).toEqual([2, 4]);
});

test('a stream is not sent twice, but its refusal renews the token', async ({ server }) => {
  acceptTokens(server, '/api/*', ['new']);
  const { read } = clientWith(server, {
    type: 'bearer',
    token: ({ reason }) => (reason === 'missing' ? 'old' : 'new'),
  });
  const send = () => read('/api/a', { method: 'POST', body: new Blob(['a']).stream(), duplex: 'half' });
  expect([await send(), await send()]).toEqual(['401 refused', '200 new']);
});

test('declining answers all that wait, and forgets the refused token', async ({ server }) => {
  acceptTokens(server, '/api/*', []);
  const { auth, read, readMany } = clientWith(server, { type: 'bearer' });
  const handler = vi.fn(() => new Promise((resolve) => setTimeout(resolve, 20)));
  auth.onChallenge(handler);
  expect(await readMany(20)).toEqual(Array(20).fill('401 refused'));
  expect(handler).toHaveBeenCalledTimes(1);
  await auth.setCredentials('old');
  expect(await read('/api/a')).toBe('401 refused');
  expect(await auth.status()).toEqual({ state: 'signed-out' });
});

test('a handler that throws fails all that wait, and is asked again later', async ({ server }) => {
  acceptTokens(server, '/api/*', ['one']);
  const { auth, read } = clientWith(server, { type: 'bearer' });
  const handler = vi.fn(() => 'one').mockRejectedValueOnce(new Error('the keychain is locked'));
  auth.onChallenge(handler);
  const errors = await Promise.all([...'abcdefghij'].map((id) => failureOf(read(`/api/${id}`))));
  expect(errors).toMatchObject(
    Array(10).fill({ code: 'CREDENTIALS_FAILED', cause: { message: 'the keychain is locked' } }),
  );
  expect(await read('/api/a')).toBe('200 one');
  expect(handler).toHaveBeenCalledTimes(2);
});

test('an abort passes the question on, and setCredentials settles it', async ({ server }) => {
  acceptTokens(server, '/api/*', ['one']);
  const { auth, read } = clientWith(server, { type: 'bearer' }, { config: { concurrency: { perOrigin: 1 } } });
  const handler = vi.fn(never);
  auth.onChallenge(handler);
  const controller = new AbortController();
  const [aborted, waiting] = [failureOf(read('/api/a', { signal: controller.signal })), read('/api/b')];
  await expect.poll(() => handler.mock.calls.length).toBe(1);
  controller.abort();
  expect(await aborted).toMatchObject({ name: 'AbortError' });
  await expect.poll(() => handler.mock.calls.map(([, signal]) => signal.aborted)).toEqual([true, false]);
  await auth.setCredentials('one');
  expect(await waiting).toBe('200 one');
  expect(handler.mock.calls[1][1].aborted).toBe(true);
  await Promise.all([read('/api/c'), read('/api/d'), read('/api/e')]);
  expect(server.peak).toBe(1);
});

test('signOut and close end a callback that hangs', async ({ server }) => {
  server.on('/api/*', { status: 401, body: 'refused' });
  const login = vi.fn(never);
  const { client, auth, read } = clientWith(server, { type: 'basic', login });
  const first = read('/api/a');
  await expect.poll(() => login.mock.calls.length).toBe(1);
  await auth.signOut();
  expect(await first).toBe('401 refused');
  const second = failureOf(read('/api/a'));
  await expect.poll(() => login.mock.calls.length).toBe(2);
  await client.close();
  expect(await second).toMatchObject({ code: 'CLOSED' });
  expect(login.mock.calls.map(([, signal]) => signal.aborted)).toEqual([true, true]);
});

test('subscribers hear each change of status', async ({ server }) => {
  const { auth } = clientWith(server, { type: 'api-key' });
  const heard = [];
  auth.subscribe((status) => heard.push(status));
  await expect.poll(() => heard).toHaveLength(1);
  await auth.setCredentials('key');
  await auth.signOut();
  await expect.poll(() => heard).toEqual(['signed-out', 'signed-in', 'signed-out'].map((state) => ({ state })));
});

test('a key in the query is sent once on each hop within the resources, and is in no header', async ({ server }) => {
  server.on('/api/moved', ({ url }) => ({ status: 302, headers: { location: url.replace('moved', 'end') } }));
  server.on('/api/login', ({ url }) => ({
    status: 302,
    headers: { location: `/login?next=${encodeURIComponent(url)}` },
  }));
  server.on('/api/end', { body: '' });
  const { client } = clientWith(server, { type: 'api-key', query: 'key', key: 'k3y+with/signs' });
  expect((await client.fetch('/api/moved?key=own&a=1')).url).toBe(`${server.origin}/api/end?a=1`);
  expect(server.seen('/api/end')[0].url).toBe('/api/end?a=1&key=k3y%2Bwith%2Fsigns');
  expect((await client.fetch('/api/login', { redirect: 'manual' })).headers.get('location')).not.toContain('k3y');
});

test.for([
  ['main.type', { type: 'ntlm' }],
  ['main.tokn is unknown', { type: 'bearer', tokn: 'hunter2' }],
  ['main.token must be', { type: 'bearer', token: 'hunter2\r\nx: 1' }],
  ['main.token must be', { type: 'bearer', token: '' }],
  ['main.key.value must be', { type: 'api-key', key: { value: 'hunter2é' } }],
  ['main.header', { type: 'api-key', header: 'a b' }],
  ['left out when query', { type: 'api-key', header: 'a', query: 'b' }],
  ['main.login must be', { type: 'basic', login: 'one:hunter2' }],
  ['main.login.username', { type: 'basic', login: { username: 'a:b', password: 'hunter2' } }],
  ['main.login.password', { type: 'digest', login: { username: 'a', password: 'hunter2\n' } }],
  ['made by oauth1()', { type: 'oauth1', consumerSecret: 'hunter2' }],
])('a wrong config is refused with "%s", and no secret', async ([message, entry], { server }) => {
  const error = await failureOf((async () => clientWith(server, entry).auth.status())());
  expect(error).toMatchObject({ code: 'INVALID_OPTION', message: expect.stringContaining(message) });
  expect(error.message).not.toContain('hunter2');
});

test('a wrong answer is refused, and nothing is sent', async ({ server }) => {
  const { auth, read } = clientWith(server, { type: 'bearer' });
  auth.onChallenge(() => 'hunter2\r\nx: 1');
  const error = await failureOf(read('/api/a'));
  expect(error).toMatchObject({ code: 'INVALID_OPTION', message: expect.stringContaining('the answer for auth.main') });
  expect(error.message).not.toContain('hunter2');
  expect(server.log).toEqual([]);
});
