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
