import reference from 'oauth-sign';
import { CACHEABLE } from './credentials.js';

/**
 * An OAuth 1.0a provider that checks signatures with oauth-sign and refuses a nonce the second time. `/api/*` answers
 * with the token that signed. Returns the options for `oauth1()`.
 */
export function serveOAuth1(server, { privateKey } = {}) {
  const consumer = { consumerKey: 'app', consumerSecret: 'consumer secret&1' };
  const secrets = new Map([['fixed', 'fixed-secret']]);
  const callbacks = new Map();
  const nonces = new Set();

  function issue(kind, more) {
    const token = `${kind}${secrets.size}`;
    secrets.set(token, `${token}+secret/é`);
    return {
      token,
      body: `${new URLSearchParams({ oauth_token: token, oauth_token_secret: secrets.get(token), ...more })}`,
    };
  }

  function signed(path, reply) {
    server.on(path, (request) => {
      const { method, url, headers, text } = request;
      const inHeader = [...(headers.authorization ?? '').matchAll(/(oauth_\w+)="([^"]*)"/g)];
      const pairs = [
        ...inHeader.map(([, name, value]) => [name, decodeURIComponent(value)]),
        ...new URL(url, server.origin).searchParams,
        ...new URLSearchParams(/x-www-form-urlencoded/.test(headers['content-type']) ? text : ''),
      ];
      const all = {};
      for (const [name, value] of pairs) if (name !== 'oauth_signature') all[name] = [...(all[name] ?? []), value];
      const given = Object.fromEntries(pairs);
      const key = given.oauth_signature_method === 'RSA-SHA1' ? privateKey : consumer.consumerSecret;
      const valid =
        given.oauth_signature &&
        !nonces.has(given.oauth_nonce) &&
        given.oauth_signature ===
          reference.sign(
            given.oauth_signature_method,
            method,
            server.origin + request.path,
            all,
            key,
            secrets.get(given.oauth_token),
          );
      nonces.add(given.oauth_nonce);
      return valid
        ? reply(given, request)
        : { status: 401, body: `oauth_problem=signature_invalid&got=${given.oauth_signature}` };
    });
  }

  signed('/initiate', ({ oauth_callback }) => {
    const { token, body } = issue('temporary', { oauth_callback_confirmed: 'true' });
    callbacks.set(token, oauth_callback);
    return { body };
  });
  server.on('/authorize', ({ query: { oauth_token } }) => {
    const callback = callbacks.get(oauth_token);
    const oauth_verifier = `pin-${oauth_token}`;
    if (callback === 'oob') return { body: oauth_verifier };
    return {
      status: 302,
      headers: { location: `${callback}?${new URLSearchParams({ oauth_token, oauth_verifier })}` },
    };
  });
  signed('/token', ({ oauth_token, oauth_verifier }) =>
    oauth_verifier === `pin-${oauth_token}` && callbacks.delete(oauth_token)
      ? issue('user')
      : { status: 401, body: 'oauth_problem=verifier_invalid' },
  );
  signed('/api/*', ({ oauth_token = 'consumer' }) => ({ headers: CACHEABLE, body: oauth_token }));

  const [requestToken, authorization, accessToken] = ['initiate', 'authorize', 'token'].map(
    (path) => `${server.origin}/${path}`,
  );
  return { ...consumer, resources: [`${server.origin}/api/`], endpoints: { requestToken, authorization, accessToken } };
}
