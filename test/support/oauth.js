import { startProvider } from '../../demo/server/provider.js';
import { test as base } from './app.js';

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
        granted: (type) => provider.grants.filter((grant) => grant.type === type && !grant.error),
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

/**
 * Fills in the real provider's forms from `url` on, as `user`, or denies where there is none. Resolves to the address
 * that it ends at, which is not visited if it is off the provider.
 */
export async function approve(url, user) {
  const { origin } = new URL(url);
  const cookies = new Map();
  let body;
  while (url.startsWith(`${origin}/`)) {
    const headers = { cookie: [...cookies.values()].join('; ') };
    const response = await fetch(url, { method: body ? 'POST' : 'GET', body, headers, redirect: 'manual' });
    for (const cookie of response.headers.getSetCookie()) cookies.set(cookie.split('=')[0], cookie.split(';')[0]);
    const html = await response.text();
    const location = response.headers.get('location');
    if (!location && (!html.includes('<form') || html.includes('deviceInputForm'))) break;
    const hidden = [...html.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g)].map((match) => match.slice(1));
    body = location ? undefined : new URLSearchParams([...hidden, user ? ['login', user] : ['deny', 'yes']]);
    url = new URL(location ?? html.match(/<form[^>]* action="([^"]+)"/)?.[1] ?? url, url).href;
  }
  return url;
}

/** Starts a device sign-in in a tab, and resolves to its code. `scope.signingIn` is the rest of it. */
export function beginDevice(tab, name = 'main') {
  return tab.run(
    (scope, name) =>
      new Promise((onCode, reject) => {
        scope.stop = new AbortController();
        scope.signingIn = scope.client.auth(name).signInWithDevice({ onCode, signal: scope.stop.signal });
        scope.signingIn.catch(reject);
      }),
    name,
  );
}

/** Signs a tab in at the real provider, by the device flow. Resolves to the status. */
export async function signInAs(tab, user, name) {
  await approve((await beginDevice(tab, name)).verificationUriComplete, user);
  return tab.run(({ signingIn }) => signingIn);
}

/** Makes `scope.states` a list of the states that the tab is told of. */
export function recordStates(tab) {
  return tab.run(async (scope) => {
    scope.states = [];
    scope.client.auth('main').subscribe(({ state }) => scope.states.push(state));
    await scope.until(() => scope.states.length);
  });
}
