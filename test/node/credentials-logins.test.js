import { createHash } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { test } from '../support/app.js';
import { clientWith, guard } from '../support/credentials.js';

const login = { username: 'one', password: 'secret' };
const challenge = (header) => ({ status: 401, headers: { 'www-authenticate': header }, body: 'refused' });
const fieldsOf = ({ headers }) =>
  Object.fromEntries(
    [...(headers.authorization ?? '').matchAll(/(\w+)=(?:"([^"]*)"|([^,]*))/g)].map(([, name, a, b]) => [name, a ?? b]),
  );

test('Basic encodes as the examples of RFC 7617 do, in NFC, and waits for no challenge', async ({ server }) => {
  server.on('/api/*', ({ headers }) => ({ body: headers.authorization }));
  const { auth, read } = clientWith(server, { type: 'basic', login: { username: 'Aladdin', password: 'open sesame' } });
  expect(await read('/api/a')).toBe('200 Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ==');
  await auth.setCredentials({ username: 'test', password: '123£' });
  expect(await read('/api/a')).toBe('200 Basic dGVzdDoxMjPCow==');
  await auth.setCredentials({ username: 'e\u0301', password: '' });
  expect(await read('/api/a')).toBe(`200 Basic ${Buffer.from('\u00e9:').toString('base64')}`);
});

test('asking stops at the same answer, and after three different ones', async ({ server }) => {
  guard(server, '/api/*', 'basic', { one: 'other' });
  const same = vi.fn(() => login);
  expect(await clientWith(server, { type: 'basic', login: same }).read('/api/same')).toMatch(/^401/);
  expect([same.mock.calls.length, server.seen('/api/same').length]).toEqual([2, 2]);
  let count = 0;
  const varying = () => ({ username: 'one', password: `guess ${++count}` });
  expect(await clientWith(server, { type: 'basic', login: varying }).read('/api/varying')).toMatch(/^401/);
  expect([count, server.seen('/api/varying').length]).toEqual([3, 4]);
});

test('a challenge of another scheme, or from outside the resources, is passed on unanswered', async ({ server }) => {
  server.on('/api/basic', challenge('Basic realm="a"'));
  server.on('/api/ntlm', challenge('NTLM'));
  server.on('/api/away', { status: 302, headers: { location: '/outside' } });
  server.on('/outside', challenge('Basic realm="a"'));
  const ask = vi.fn(() => login);
  const basic = clientWith(server, { type: 'basic', login: ask });
  const digest = clientWith(server, { type: 'digest', login });
  const replies = [await basic.read('/api/ntlm'), await basic.read('/api/away'), await digest.read('/api/basic')];
  expect(replies).toEqual(Array(3).fill('401 refused'));
  expect(ask).not.toHaveBeenCalled();
  expect(server.log.filter(({ headers }) => headers.authorization)).toEqual([]);
});

test.for([{}, { algorithm: 'MD5-sess' }])(
  'Digest satisfies http-auth under load with %o',
  async (options, { server }) => {
    guard(server, '/api/*', 'digest', { one: 'secret' }, options);
    const { read, readMany } = clientWith(server, { type: 'digest', login });
    expect([await read('/api/a'), await read('/api/b?')]).toEqual(['200 one', '200 one']);
    expect(server.log.map((request) => fieldsOf(request).nc)).toEqual([undefined, '00000001', '00000002']);
    expect(await readMany(30)).toEqual(Array(30).fill('200 one'));
  },
);

test.for([
  ['SHA-256', 'sha256', 'auth-int'],
  ['SHA-512-256', 'sha512-256', 'auth'],
  ['MD5', 'md5', undefined],
])(
  'Digest with %s (%s) and qop %s matches OpenSSL, with a realm that is not ASCII',
  async ([algorithm, name, qop], { server }) => {
    const hash = (content) => createHash(name).update(content).digest('hex');
    server.on('/api/*', (request) => {
      const { nc, cnonce, response } = fieldsOf(request);
      const a2 = hash(`PUT:${request.url}${qop === 'auth-int' ? `:${hash(request.body)}` : ''}`);
      const wanted = hash([hash('one:café:secret'), 'n', ...(qop ? [nc, cnonce, qop] : []), a2].join(':'));
      if (response === wanted) return { body: 'ok' };
      const header = `Digest realm="caf\xc3\xa9", nonce="n", algorithm=${algorithm}${qop ? `, qop="${qop}"` : ''}`;
      return { ...challenge(['Basic realm="a"', header]), body: Buffer.from('refused') };
    });
    const ask = vi.fn(() => login);
    const { read } = clientWith(server, { type: 'digest', login: ask });
    for (const body of ['text', new Blob(['blob']), undefined])
      expect(await read('/api/a?b=c', { method: 'PUT', body })).toBe('200 ok');
    expect(ask.mock.calls).toMatchObject([[{ realm: 'café' }, {}]]);
  },
);

test('Digest takes a new nonce with no question, whether it is announced, stale or just refused', async ({
  server,
}) => {
  let [nonce, stale, next] = ['1', false, undefined];
  server.on('/api/*', (request) =>
    fieldsOf(request).nonce === nonce
      ? { headers: next && { 'authentication-info': `qop=auth, nextnonce="${next}"` }, body: 'ok' }
      : challenge(`Digest realm="a", qop=auth, nonce="${nonce}", stale=${stale}`),
  );
  const ask = vi.fn(() => login);
  const { read } = clientWith(server, { type: 'digest', login: ask });
  for (const step of [['1'], ['2', true], ['3', false, '4'], ['4']]) {
    [nonce, stale, next] = step;
    expect(await read('/api/a')).toBe('200 ok');
  }
  expect(server.log.map((request) => fieldsOf(request).nonce)).toEqual([undefined, '1', '1', '2', '2', '3', '4']);
  expect(ask).toHaveBeenCalledTimes(1);
});

test('Digest gives up on a server that calls every nonce stale, and names a challenge that it cannot use', async ({
  server,
}) => {
  server.on('/api/stale', ({ count }) => challenge(`Digest nonce="${count}", stale=true`));
  server.on('/api/new', challenge('Digest nonce="1", algorithm=SHA-3'));
  const { read } = clientWith(server, { type: 'digest', login });
  expect(await read('/api/stale')).toBe('401 refused');
  expect(server.log).toHaveLength(4);
  await expect(read('/api/new')).rejects.toMatchObject({ code: 'CHALLENGE_UNUSABLE' });
});

test('clients that share a directory are asked once between them, and share a sign-out', async ({ server }) => {
  guard(server, '/api/*', 'digest', { one: 'secret' });
  const directory = await mkdtemp(join(tmpdir(), 'quayfetch-'));
  onTestFinished(() => rm(directory, { recursive: true }));
  const [first, second] = [1, 2].map(() => clientWith(server, { type: 'digest' }, { directory }));
  const handler = vi.fn(() => vi.waitUntil(() => server.log.length === 2, 15_000).then(() => login));
  for (const { auth } of [first, second]) auth.onChallenge(handler);
  expect(await Promise.all([first.read('/api/a'), second.read('/api/b')])).toEqual(['200 one', '200 one']);
  expect(handler).toHaveBeenCalledTimes(1);

  await second.read('/api/kept');
  second.auth.onChallenge(null);
  await first.auth.signOut();
  expect(await second.read('/api/kept')).toMatch(/^401/);
});

test('Digest signs each hop of a redirect, and no login goes beyond the resources', async ({ server }) => {
  guard(server, '/api/*', 'digest', { one: 'secret' });
  server.on('/api/moved', { status: 307, headers: { location: '/api/end' } });
  server.on('/api/away', { status: 307, headers: { location: '/outside' } });
  server.on('/outside', ({ headers }) => ({ body: `${headers.authorization}` }));
  const { read } = clientWith(server, { type: 'digest', login });
  expect(await read('/api/moved', { method: 'POST', body: 'note' })).toBe('200 one');
  expect(await read('/api/away')).toBe('200 undefined');
});

test('streams, which are sent once each, still get past a wrong Digest password', async ({ server }) => {
  guard(server, '/api/*', 'digest', { one: 'secret' });
  const ask = ({ reason }) => (reason === 'refused' ? login : { ...login, password: 'wrong' });
  const { client } = clientWith(server, { type: 'digest', login: ask });
  const send = async () =>
    (await client.fetch('/api/a', { method: 'PUT', body: new Blob(['a']).stream(), duplex: 'half' })).status;
  expect([await send(), await send(), await send()]).toEqual([401, 401, 200]);
});
