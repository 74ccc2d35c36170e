import { inspect } from 'node:util';
import { describe, expect } from 'vitest';
import { AuthError } from '../../src/index.js';
import { approve, protect, test } from '../support/oauth.js';
import {
  hangUp,
  imitate,
  REDIRECT_URI,
  refusal,
  STRANGE_KEY,
  sha256,
  startApp,
  stopClock,
} from '../support/oauth-imitation.js';

describe('the code flow', () => {
  test('a real provider signs a user in, once for two completions, and can be denied', async ({
    api,
    realProvider,
  }) => {
    const provider = await realProvider();
    protect(api, provider);
    const app = startApp({ ...provider.entry, resources: [api.origin] });
    const denied = await approve((await app.act('begin')).url, undefined);
    await expect(app.act('complete', { url: denied })).rejects.toMatchObject({
      code: 'SIGN_IN_DENIED',
      error: 'access_denied',
      error_description: 'The user said no',
    });
    expect(await app.state()).toBe('signed-out');

    const url = await approve((await app.act('begin')).url, 'one');
    expect(await app.state()).toBe('pending');
    const statuses = await Promise.all([app.act('complete', { url }), app.act('complete', { url })]);
    expect(statuses.map(({ claims }) => claims.sub)).toEqual(['one', 'one']);
    expect(provider.grants).toHaveLength(1);
    expect(await app.text(`${api.origin}/v1/me`)).toBe('one');
  });

  test('each stage gets its own parameters, and the verifier matches the challenge', async ({ server }) => {
    const provider = imitate(server, { authorization_endpoint: `${server.origin}/authorize?policy=a` });
    const params = {
      authorization: { resource: ['x', 'y z&'], prompt: 'none' },
      token: { stage: 'token' },
      refresh: { stage: 'refresh', scope: 'api' },
      revocation: { stage: 'revocation' },
    };
    const app = startApp({ ...provider.entry, params });
    const advance = stopClock();
    const sent = new URL((await app.act('begin', { scope: 'openid more', params: { prompt: 'login' } })).url)
      .searchParams;
    const query = Object.fromEntries(sent);
    expect(sent.getAll('resource')).toEqual(['x', 'y z&']);
    expect(query).toMatchObject({
      policy: 'a',
      prompt: 'login',
      scope: 'openid more',
      response_type: 'code',
      client_id: 'app',
      code_challenge_method: 'S256',
    });
    const status = await app.act('complete', { url: `${REDIRECT_URI}?code=${query.nonce}&state=${query.state}` });
    expect(status.scopes).toEqual(['openid', 'more']);
    advance(3_600_000);
    await app.text(`${server.origin}/v1/a`);
    await app.auth.signOut();

    const [exchange, refresh] = provider.forms();
    expect(sha256(exchange.code_verifier)).toBe(query.code_challenge);
    expect(exchange).toMatchObject({ stage: 'token', grant_type: 'authorization_code', redirect_uri: REDIRECT_URI });
    expect(refresh).toMatchObject({ stage: 'refresh', scope: 'api', client_id: 'app' });
    expect(provider.forms('/revoke')).toEqual([
      { stage: 'revocation', client_id: 'app', token: 'refresh-token-2', token_type_hint: 'refresh_token' },
      { stage: 'revocation', client_id: 'app', token: 'access-token-2', token_type_hint: 'access_token' },
    ]);
  });

  test.for([
    ['an unknown state', (url) => url.replace('state=', 'state=x'), /state/],
    ['no state', (url) => url.replace('state=', 'other='), /state/],
    ['another issuer', (url) => `${url}x`, /"iss"/],
    ['no issuer where one is promised', (url) => url.replace('iss=', 'other='), /"iss"/],
    ['another path', (url) => url.replace('/callback', '/other'), /it came to/],
    ['no code', (url) => url.replace('code=', 'other='), /no code/],
  ])('a callback with %s is not redeemed', async ([, change, message], { server }) => {
    const provider = imitate(server, { authorization_response_iss_parameter_supported: true });
    const app = startApp(provider.entry);
    const url = change(await app.callback({}, { iss: server.origin }));
    await expect(app.act('complete', { url })).rejects.toMatchObject({
      code: 'OAUTH_INVALID',
      message: expect.stringMatching(message),
    });
    expect(provider.forms()).toEqual([]);
  });

  test.for([
    ['another nonce', [{}, { nonce: 'other' }], /nonce/],
    ['another issuer', [{}, { iss: 'https://other.example' }], /"iss"/],
    ['another audience', [{}, { aud: 'other' }], /"aud"/],
    ['an expired ID token', [{}, { exp: 1000 }], /"exp"/],
    ['a wrong signature', [{}, {}, { key: STRANGE_KEY }], /signature/],
    ['the algorithm none', [{}, {}, { alg: 'none' }], /"alg"/],
    ['no ID token', [{ id_token: undefined }], /id_token/],
    ['no access token', [{ access_token: undefined }], /access_token/],
    ['a line break in the access token', [{ access_token: 'access-token\nx' }], /header/],
    ['an unknown token type', [{ token_type: 'mac' }], /token_type/],
  ])('a response with %s signs nobody in, and shows no token', async ([, changes, message], { server }) => {
    const provider = imitate(server);
    const app = startApp(provider.entry);
    provider.script.push((form) => provider.tokens(form, ...changes));
    const error = await app.signIn().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(AuthError);
    expect(error).toMatchObject({ code: 'OAUTH_INVALID', message: expect.stringMatching(message) });
    expect(inspect(error, { depth: 9 })).not.toMatch(/(access|refresh)-token|eyJ/);
    expect(await app.state()).toBe('signed-out');
  });

  test('max_age is checked, and a wrong clock can be allowed for', async ({ server }) => {
    const provider = imitate(server);
    const nowSeconds = Math.floor(Date.now() / 1000);
    provider.script.push((form) => provider.tokens(form, {}, { auth_time: nowSeconds - 600 }));
    await expect(startApp(provider.entry).signIn({ params: { max_age: '60' } })).rejects.toThrow(/too much time/);
    const early = (form) => provider.tokens(form, {}, { nbf: nowSeconds + 200 });
    provider.script.push(early, early);
    await expect(startApp(provider.entry).signIn()).rejects.toThrow(/nbf/);
    expect((await startApp({ ...provider.entry, clockToleranceMs: 300_000 }).signIn()).state).toBe('signed-in');
  });

  test('a refusal has the fields of the server, again on a second try, and without the code', async ({ server }) => {
    const provider = imitate(server);
    const app = startApp(provider.entry);
    const error_uri = 'https://help.example/x';
    provider.script.push(({ code }) => refusal('invalid_grant', 400, { error_description: `Bad: ${code}`, error_uri }));
    const url = await app.callback();
    const wanted = { code: 'OAUTH_REFUSED', error: 'invalid_grant', error_description: 'Bad: …', error_uri };
    await expect(app.act('complete', { url })).rejects.toMatchObject(wanted);
    await expect(app.act('complete', { url })).rejects.toMatchObject(wanted);
    expect(provider.forms()).toHaveLength(1);
  });

  test('a callback works again after a network failure, and its code is spent only once', async ({ server }) => {
    const provider = imitate(server);
    const app = startApp(provider.entry);
    const url = await app.callback();
    provider.script.push(hangUp);
    await expect(app.act('complete', { url })).rejects.toMatchObject({ code: 'NETWORK' });
    server.on('/jwks', { status: 503 });
    await expect(app.act('complete', { url })).rejects.toMatchObject({ code: 'NETWORK' });
    provider.serveKeys();
    expect((await app.act('complete', { url })).state).toBe('signed-in');
    expect(provider.forms()).toHaveLength(2);
  });

  test('a sign-in can be called off singly, and expires', async ({ server }) => {
    const provider = imitate(server);
    const app = startApp(provider.entry);
    const advance = stopClock();
    const [first, second] = [await app.callback(), await app.callback()];
    await app.act('cancel', { url: first });
    await expect(app.act('complete', { url: first })).rejects.toMatchObject({ code: 'OAUTH_INVALID' });
    expect(await app.state()).toBe('pending');
    advance(11 * 60_000);
    expect(await app.state()).toBe('signed-out');
    advance(50 * 60_000);
    await expect(app.act('complete', { url: second })).rejects.toMatchObject({ code: 'SIGN_IN_EXPIRED' });
    expect(provider.forms()).toEqual([]);
  });

  test('a sign-out during the exchange holds, and the late tokens are revoked', async ({ server }) => {
    const provider = imitate(server);
    const app = startApp(provider.entry);
    provider.script.push((form) => app.auth.signOut().then(() => provider.tokens(form)));
    await expect(app.signIn()).rejects.toMatchObject({ code: 'SIGN_IN_CANCELLED' });
    expect(await app.state()).toBe('signed-out');
    await expect.poll(provider.revoked).toEqual(['refresh-token-1', 'access-token-1']);
  });

  test("one entry leaves another's callback alone", async ({ server, api }) => {
    const [first, second] = [imitate(server), imitate(api)];
    const app = startApp(first.entry, { others: { second: second.entry } });
    const url = await app.callback();
    expect(await app.link.call('auth', ['second', 'complete', { url }])).toBe(false);
    expect((await app.act('complete', { url })).state).toBe('signed-in');
    expect(second.forms()).toEqual([]);
    expect(await app.text(`${api.origin}/v1/a`)).toBe('anonymous');
  });
});

describe('endpoints', () => {
  test('RFC 8414 metadata is found where there is none of OpenID', async ({ server }) => {
    const provider = imitate(server, { issuer: `${server.origin}/realm` });
    server.on('/.well-known/oauth-authorization-server/realm', { json: provider.metadata });
    expect((await startApp({ ...provider.entry, issuer: `${server.origin}/realm` }).signIn()).state).toBe('signed-in');
  });

  test.for([
    [{ issuer: 'https://other.example' }, 'OAUTH_INVALID', /names the issuer https:\/\/other.example/],
    [{ authorization_endpoint: 'javascript:void 0' }, 'OAUTH_INVALID', /not an https URL/],
    [{ authorization_endpoint: 'http://login.example/authorize' }, 'OAUTH_INVALID', /not an https URL/],
    [{ authorization_endpoint: undefined }, 'UNSUPPORTED', /no authorization endpoint/],
  ])('metadata with %o is refused', async ([metadata, code, message], { server }) => {
    await expect(startApp(imitate(server, metadata).entry).act('begin')).rejects.toMatchObject({
      code,
      message: expect.stringMatching(message),
    });
  });

  test('a token endpoint is not followed elsewhere, read without end or waited for for ever', async ({
    server,
    api,
  }) => {
    const provider = imitate(server);
    const app = startApp(provider.entry);
    provider.script.push({ status: 307, headers: { location: `${api.origin}/token` } }, { body: 'x'.repeat(2 ** 21) });
    await expect(app.signIn()).rejects.toThrow(/status 307/);
    expect(api.log).toEqual([]);
    await expect(app.signIn()).rejects.toThrow(/sent over/);
    server.hold('/token');
    const impatient = startApp({
      ...provider.entry,
      endpoints: { token: `${server.origin}/token`, authorization: api.origin },
      timeoutMs: 20,
    });
    await expect(impatient.signIn()).rejects.toMatchObject({ code: 'TIMEOUT' });
  });

  test('a client secret goes in the body, or by HTTP Basic', async ({ server }) => {
    const provider = imitate(server);
    await startApp({ ...provider.entry, clientSecret: 's&t' }).signIn();
    await startApp({ ...provider.entry, clientSecret: 's&t', clientAuth: 'basic' }).signIn();
    expect(provider.forms().map((form) => form.client_secret)).toEqual(['s&t', undefined]);
    expect(server.seen('/token')[1].headers.authorization).toBe(`Basic ${btoa('app:s%26t')}`);
  });
});

describe('options', () => {
  const GOOD = { type: 'oauth2', issuer: 'https://id.example', clientId: 'app', resources: ['https://api.example'] };

  test.for([
    [{ clientId: undefined }, 'clientId is undefined'],
    [{ issuer: undefined }, 'issuer is undefined'],
    [{ issuer: undefined, scope: 'openid', endpoints: { token: 'https://id.example/t' } }, 'issuer is undefined'],
    [{ issuer: 'http://id.example' }, 'issuer is "http://id.example", but must be an https URL'],
    [{ endpoints: { token: 'http://localhost.example/t' } }, 'endpoints.token is'],
    [{ redirectUri: '/callback' }, 'redirectUri is'],
    [{ scopes: 'a' }, 'scopes is unknown'],
    [{ params: { authorization: { code_challenge_method: 'plain' } } }, 'a parameter that quayfetch does not set'],
    [{ params: { token: { a: 1 } } }, 'params.token.a is 1'],
    [{ tenants: 'all' }, 'tenants is "all"'],
    [{ resources: undefined }, 'resources is undefined'],
    [{ resources: [] }, 'at least one URL'],
    [{ resources: ['http://api.example/'] }, 'resources[0] is'],
    [{ resources: ['https://*.example/'] }, 'resources[0] is'],
    [{ resources: ['https://user@api.example/'] }, 'resources[0] is'],
    [{ resources: ['https://api.example/?a'] }, 'resources[0] is'],
  ])('%o is refused as the engine starts', ([change, message]) => {
    expect(() => startApp({ ...GOOD, ...change })).toThrow(
      expect.objectContaining({ code: 'INVALID_OPTION', message: expect.stringContaining(message) }),
    );
  });

  test('wrong options of a sign-in are refused before any request', async ({ server }) => {
    const app = startApp({ ...imitate(server).entry, redirectUri: undefined });
    await expect(app.act('begin')).rejects.toThrow('redirectUri is undefined');
    await expect(app.act('begin', { params: { state: 'x' } })).rejects.toThrow('the key of options.params.state');
    await expect(app.auth.signInWithDevice({})).rejects.toThrow('options.onCode is undefined');
    await expect(app.client.auth('mian').status()).rejects.toThrow('one of: main');
    await expect(app.auth.signIn()).rejects.toMatchObject({ code: 'UNSUPPORTED' });
    expect(server.log).toEqual([]);
  });
});
