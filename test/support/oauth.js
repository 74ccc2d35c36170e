import { startProvider } from '../../demo/server/provider.js';
import { test as base } from './app.js';

export { approve, beginDevice, signInAs } from './sign-in.js';

export const test = base.extend({
  /** Starts a real OpenID provider that knows the app's `/page/callback`. */
  async realProvider({ server }, use) {
    const started = [];
    await use(async (options) => {
      const redirectUri = `${server.origin}/page/callback`;
      const provider = await startProvider({ redirectUris: [redirectUri], deviceIntervalSeconds: 0.05, ...options });
      started.push(provider);
      const { issuer, clientId } = provider;
      return {
        ...provider,
        entry: { type: 'oauth2', issuer, clientId, redirectUri, scope: 'openid profile' },
      };
    });
    for (const provider of started) await provider.close();
  },
});

/** Makes `/v1/*` answer with the name of the token's user, or with 401. */
export function protect(server, provider, headers = { 'cache-control': 'no-store' }) {
  server.on('/v1/*', async (request) => {
    const user = await provider.userOf(request.headers.authorization);
    return user ? { headers, body: user } : { status: 401, body: 'nobody' };
  });
}

/** Makes `scope.states` a list of the states that the tab is told of. */
export function recordStates(tab) {
  return tab.run(async (scope) => {
    scope.states = [];
    scope.client.auth('main').subscribe(({ state }) => scope.states.push(state));
    await scope.until(() => scope.states.length);
  });
}
