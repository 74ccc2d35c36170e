import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { approve, test } from '../support/oauth.js';
import { hangUp, imitate, refusal, startApp, stopClock } from '../support/oauth-imitation.js';

const PENDING = refusal('authorization_pending');

/** Starts a device sign-in. `ended` is its status or its error. */
async function start(app, options) {
  let ended;
  const code = await new Promise((onCode) => {
    ended = app.auth.signInWithDevice({ onCode, ...options }).catch((error) => error);
  });
  return { code, ended };
}

function neverApprove(provider) {
  provider.script.push(...Array(5000).fill(PENDING));
}

test('onCode gets the code, both addresses and the expiry, and a denial ends the flow', async ({ realProvider }) => {
  const provider = await realProvider();
  const app = startApp({ ...provider.entry, resources: [provider.issuer] });
  const beganAtMs = Date.now();
  const { code, ended } = await start(app);
  expect(code).toEqual({
    userCode: expect.stringMatching(/^[A-Z]{4}-[A-Z]{4}$/),
    verificationUri: `${provider.issuer}/device`,
    verificationUriComplete: `${provider.issuer}/device?user_code=${code.userCode}`,
    expiresAtMs: expect.toSatisfy((atMs) => atMs >= beganAtMs + 600_000 && atMs <= Date.now() + 600_000),
  });
  expect(await app.auth.status()).toEqual({ state: 'pending', device: code });
  await approve(code.verificationUriComplete, undefined);
  expect(await ended).toMatchObject({ code: 'SIGN_IN_DENIED', error: 'access_denied' });
  expect(await app.auth.status()).toEqual({ state: 'signed-out' });
});

test('two processes keep one interval between them, which slow_down and failures lengthen', async ({ server }) => {
  const provider = imitate(server);
  provider.device.interval = undefined;
  provider.script.push(PENDING, refusal('slow_down'), hangUp, PENDING);
  const advance = stopClock();
  const beganAtMs = Date.now();
  const app = startApp(provider.entry);
  const flows = [await start(app), await start(startApp(provider.entry, { host: app.host }))];
  const nextPollMs = async () => (await app.host.state.get('auth/main/oauth2')).flows[0].device.pollAtMs - Date.now();
  for (const [index, waitMs] of [5_000, 5_000, 10_000, 20_000, 10_000].entries()) {
    // The clock must stand until the last reply has been dealt with.
    await app.host.lock('auth/main/oauth2/device', async () => expect(await nextPollMs()).toBe(waitMs));
    advance(waitMs);
    await expect.poll(() => provider.forms().length).toBe(index + 1);
  }
  expect(server.seen('/token').map(({ atMs }) => (atMs - beganAtMs) / 1000)).toEqual([5, 10, 20, 40, 50]);
  expect(server.seen('/device')).toHaveLength(1);
  for (const { ended } of flows) expect(await ended).toMatchObject({ state: 'signed-in' });
});

test('polling ends when the code expires, whether or not the provider says so', async ({ server }) => {
  const provider = imitate(server);
  const app = startApp(provider.entry);
  provider.script.push(refusal('expired_token'));
  expect(await (await start(app)).ended).toMatchObject({ code: 'SIGN_IN_EXPIRED', error: 'expired_token' });
  neverApprove(provider);
  provider.device.expires_in = 0.1;
  expect(await (await start(app)).ended).toMatchObject({ code: 'SIGN_IN_EXPIRED' });
  expect(await app.auth.status()).toEqual({ state: 'signed-out' });
});

test('an abort stops the polling, and another process resumes with the same code', async ({ server }) => {
  const provider = imitate(server);
  neverApprove(provider);
  const app = startApp(provider.entry);
  const controller = new AbortController();
  const { code, ended } = await start(app, { signal: controller.signal });
  await expect.poll(() => provider.forms().length).toBeGreaterThan(1);
  controller.abort('enough');
  expect(await ended).toBe('enough');
  expect(await app.auth.status()).toEqual({ state: 'signed-out', device: code });
  await app.host.lock('auth/main/oauth2/device', async () => {});
  const polls = provider.forms().length;
  await sleep(100);
  expect(provider.forms()).toHaveLength(polls);

  provider.script.length = 0;
  const resumed = await start(startApp(provider.entry, { host: app.host }));
  expect(resumed.code).toEqual(code);
  expect(await resumed.ended).toMatchObject({ state: 'signed-in' });
  expect(server.seen('/device')).toHaveLength(1);
});

test.for(['cancelSignIn', 'signOut'])('%s ends the flow for good', async (method, { server }) => {
  const provider = imitate(server);
  neverApprove(provider);
  const app = startApp(provider.entry);
  const { ended } = await start(app);
  await app.auth[method]();
  expect(await ended).toMatchObject({ code: 'SIGN_IN_CANCELLED' });
  await start(app);
  expect(server.seen('/device')).toHaveLength(2);
});

test('polling outlasts a gap in the network, a 5xx and the network switch', async ({ server }) => {
  const provider = imitate(server);
  neverApprove(provider);
  const app = startApp(provider.entry);
  const { ended } = await start(app);
  await server.stop();
  await sleep(50);
  await app.client.network.setEnabled(false);
  await app.host.lock('auth/main/oauth2/device', server.start);
  provider.script = [{ status: 502 }];
  await sleep(100);
  expect(provider.script).toHaveLength(1);
  await app.client.network.setEnabled(true);
  expect(await ended).toMatchObject({ state: 'signed-in' });
});

test('an onCode that fails stops the flow, and one that lasts does not hold it up', async ({ server }) => {
  const provider = imitate(server);
  neverApprove(provider);
  const app = startApp(provider.entry);
  await expect(app.auth.signInWithDevice({ onCode: () => Promise.reject(new Error('no screen')) })).rejects.toThrow(
    'no screen',
  );
  expect(await app.state()).toBe('signed-out');
  provider.script.length = 0;
  expect((await app.auth.signInWithDevice({ onCode: () => new Promise(() => {}) })).state).toBe('signed-in');
});

test('an address that is not safe to link to never reaches onCode', async ({ server }) => {
  const provider = imitate(server);
  provider.device.verification_uri_complete = 'javascript:void 0';
  await expect(startApp(provider.entry).auth.signInWithDevice({ onCode: expect.unreachable })).rejects.toMatchObject({
    code: 'OAUTH_INVALID',
  });
});
