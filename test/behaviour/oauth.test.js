import { expect } from 'vitest';
import { protect, recordStates, signInAs, test } from '../support/oauth.js';

test('a device signs in, refreshes on a 401, keeps its cache to itself and signs out', async ({
  api,
  open,
  realProvider,
}) => {
  const provider = await realProvider();
  protect(api, provider, { 'cache-control': 'max-age=600' });
  const tab = await open({ config: { auth: { main: { ...provider.entry, resources: [`${api.origin}/v1/`] } } } });
  const read = (path) => tab.run(({ read }, url) => read(url), api.origin + path);
  await recordStates(tab);

  expect(await signInAs(tab, 'one')).toMatchObject({
    state: 'signed-in',
    claims: { sub: 'one', name: 'one', iss: provider.issuer },
    scopes: ['openid', 'profile'],
  });
  expect(await read('/v1/me')).toMatchObject({ text: 'one', source: 'network' });

  api.on('/v1/notes', ({ count }) => ({ status: count === 1 ? 401 : 201 }));
  const post = ({ client }, url) => client.post(url, { json: { note: 'é' } }).then(({ status }) => status);
  expect(await tab.run(post, `${api.origin}/v1/notes`)).toBe(201);
  const [first, second] = api.seen('/v1/notes');
  expect([first.text, second.text]).toEqual(['{"note":"é"}', '{"note":"é"}']);
  expect(second.headers.authorization).not.toBe(first.headers.authorization);
  expect(await provider.userOf(second.headers.authorization)).toBe('one');
  expect(await read('/v1/me')).toMatchObject({ text: 'one', source: 'cache' });

  await tab.run(({ client }) => client.auth('main').signOut());
  await expect.poll(() => provider.userOf(second.headers.authorization)).toBeUndefined();
  expect(await tab.run(({ client }) => client.cache.size())).toBe(0);
  expect(await read('/v1/me')).toMatchObject({ status: 401 });
  await expect
    .poll(() => tab.run(({ states }) => states))
    .toEqual(['signed-out', 'pending', 'signed-in', 'refreshing', 'signed-in', 'signed-out']);

  await signInAs(tab, 'two');
  expect(await read('/v1/me')).toMatchObject({ text: 'two', source: 'network' });
});

test('with DPoP the provider itself accepts the proofs, nonces included', async ({ open, realProvider }) => {
  const provider = await realProvider();
  const url = `${provider.issuer}/me`;
  const tab = await open({ config: { auth: { main: { ...provider.entry, dpop: true, resources: [url] } } } });
  await signInAs(tab, 'one');
  expect(await tab.run(({ client }, url) => client.get(url).json(), url)).toEqual({ sub: 'one', name: 'one' });
  expect(provider.grants[0].error).toBe('use_dpop_nonce');
});
