import { once } from 'node:events';
import { mkdtemp, readdir, rm } from 'node:fs/promises';
import { createSecureServer } from 'node:http2';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { generate } from 'selfsigned';
import { onTestFinished } from 'vitest';
import { createClient } from '../../src/node/index.js';

/** Every name is this machine, so tests can use real domains and reach nothing but their own servers. */
export function lookup(_name, { all }, done) {
  if (all) done(null, [{ address: '127.0.0.1', family: 4 }]);
  else done(null, '127.0.0.1', 4);
}

/** A client that is closed when the test ends. */
export function nodeClient(options) {
  const client = createClient({ lookup, ...options });
  onTestFinished(() => client.close());
  return client;
}

export async function tempDirectory() {
  const directory = await mkdtemp(join(tmpdir(), 'quayfetch-'));
  onTestFinished(() => rm(directory, { recursive: true, force: true }));
  return directory;
}

export async function filesIn(directory) {
  const found = await readdir(directory, { recursive: true, withFileTypes: true });
  return found.filter((entry) => entry.isFile()).map(({ parentPath, name }) => join(parentPath, name));
}

export const failure = (promise) =>
  promise.then(
    () => ({ resolved: true }),
    (error) => error,
  );

export const redirectTo = (location, status = 302, headers = {}) => ({ status, headers: { location, ...headers } });

/** Listens on loopback until the test ends. `sockets` are all that have connected. */
export async function listen(server) {
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return { port: server.address().port, sockets };
}

const KEYS = { keyType: 'ec', algorithm: 'sha256' };
const NAMES = ['localhost', 'example.com', '*.example.com', 'example.org'];

async function makeCertificate(name, options) {
  const { cert, private: key } = await generate([{ name: 'commonName', value: name }], { ...KEYS, ...options });
  return { cert, key };
}

export const authority = await makeCertificate('Test authority', {
  extensions: [{ name: 'basicConstraints', cA: true }],
});
export const trusting = { ca: authority.cert };

/** A certificate from `authority`, unless `ca` says otherwise. */
export function issue({ name = 'Test server', names = NAMES, ...options } = {}) {
  const altNames = [...names.map((value) => ({ type: 2, value })), { type: 7, ip: '127.0.0.1' }];
  return makeCertificate(name, { ca: authority, extensions: [{ name: 'subjectAltName', altNames }], ...options });
}

/** An HTTPS server that speaks HTTP/2 and HTTP/1.1, and by default answers with what it was asked. */
export async function secureServer(handler = echo, options) {
  const log = [];
  const server = createSecureServer({ ...(await issue()), allowHTTP1: true, ...options }, (request, response) => {
    log.push(request);
    handler(request, response);
  });
  const { port, sockets } = await listen(server);
  return { server, log, port, sockets, origin: `https://127.0.0.1:${port}` };
}

export async function echo(request, response) {
  const { method, url, headers, httpVersion } = request;
  const body = await request.toArray().then(Buffer.concat, () => {});
  response.end(JSON.stringify({ method, url, headers, httpVersion, body: body?.toString() }));
}
