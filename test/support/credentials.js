import { createHash } from 'node:crypto';
import httpAuth from 'http-auth';
import { onTestFinished } from 'vitest';
import { createClient } from '../../src/node/index.js';

export const CACHEABLE = { 'cache-control': 'max-age=600' };

/** Guards a path with http-auth, an independent server for Basic and for Digest with MD5. It answers with the user. */
export function guard(server, path, type, passwords, options) {
  const realm = 'files';
  const md5 = (text) => createHash('md5').update(text).digest('hex');
  const check =
    type === 'basic'
      ? (user, password, done) => done(passwords[user] === password)
      : (user, done) => done(md5(`${user}:${realm}:${passwords[user]}`));
  const handle = httpAuth[type]({ realm, ...options }, check).check(({ user }, response) =>
    response.writeHead(200, CACHEABLE).end(user),
  );
  server.on(path, (request, response) => void handle(request, response));
}

/** Answers with the bearer token if `valid` has it at that moment, and else with 401. */
export function acceptTokens(server, path, valid) {
  server.on(path, ({ headers }) => {
    const token = headers.authorization?.replace('Bearer ', '');
    return valid.includes(token) ? { headers: CACHEABLE, body: token } : { status: 401, body: 'refused' };
  });
}

/** A Node client whose one entry under `auth` covers `/api/`. `read` gives a reply as "status body". */
export function clientWith(server, entry, { config, ...options } = {}) {
  const auth = { main: { resources: [`${server.origin}/api/`], ...entry } };
  const client = createClient({ baseUrl: `${server.origin}/`, config: { auth, ...config }, ...options });
  onTestFinished(() => client.close());
  const read = (url, init) => client.fetch(url, init).then(async (reply) => `${reply.status} ${await reply.text()}`);
  const readMany = (count, prefix = '/api/') =>
    Promise.all(Array.from({ length: count }, (_, index) => read(prefix + index)));
  return { client, auth: client.auth('main'), read, readMany };
}
