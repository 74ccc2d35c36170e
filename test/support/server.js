import { createServer } from 'node:http';

/** A browser remembers an origin's worker and databases, so no port is used twice. */
const usedPorts = new Set();

/**
 * A loopback server that records what it sees. `on(path, reply)` takes `{ status, statusText, headers, body, json }`,
 * or a function `(request, response)` that returns one or writes the response itself. A path may end in `*`, and the
 * latest match wins. A request is `{ method, url, path, query, headers, body, text, count, atMs, open, aborted }`,
 * where `count` is 1 for the first one to that path.
 */
export async function startServer({ cors = false } = {}) {
  const routes = [];
  const counts = new Map();
  const http = createServer(handle);
  // A connection that closes under a request which reuses it would look like a fault of ours.
  http.keepAliveTimeout = 0;
  const listen = (port) =>
    new Promise((resolve, reject) => http.once('error', reject).listen(port, '127.0.0.1', resolve));
  const stop = () =>
    new Promise((resolve) => {
      http.close(resolve);
      http.closeAllConnections();
    });
  await listen(0);
  while (usedPorts.has(http.address().port)) await stop().then(() => listen(0));
  const { port } = http.address();
  usedPorts.add(port);

  const server = {
    port,
    origin: `http://127.0.0.1:${port}`,
    log: [],
    /** The most requests that were open at once. */
    peak: 0,
    running: 0,
    /** With `quiet`, requests are not recorded. With `raw`, the function gets Node's own request, unread. */
    on: (path, reply, options) => void routes.unshift({ path, reply, ...options }),
    seen: (path) => server.log.filter((request) => matches(path, request.path)),
    /** Leaves requests unanswered until their `answer(reply)` is called. Returns the list that they are added to. */
    hold(path) {
      const held = [];
      server.on(path, (request) => new Promise((answer) => held.push(Object.assign(request, { answer }))));
      return held;
    },
    stop,
    /** Comes back on the same port. */
    start: () => listen(port),
  };

  async function handle(incoming, response) {
    const { method, url, headers } = incoming;
    const { pathname: path, searchParams } = new URL(url, server.origin);
    const route = routes.find((candidate) => matches(candidate.path, path));
    if (route?.raw) return route.reply(incoming, response);
    const request = {
      method,
      url,
      path,
      query: Object.fromEntries(searchParams),
      headers,
      atMs: Date.now(),
      open: true,
    };
    try {
      request.body = Buffer.concat(await incoming.toArray());
    } catch {
      return;
    }
    request.text = request.body.toString();
    if (cors && headers.origin) {
      response.setHeader('access-control-allow-origin', headers.origin);
      response.setHeader('access-control-allow-credentials', 'true');
      if (method === 'OPTIONS' && headers['access-control-request-method']) {
        response.setHeader('access-control-allow-methods', headers['access-control-request-method']);
        response.setHeader('access-control-allow-headers', headers['access-control-request-headers'] ?? '');
        return response.writeHead(204).end();
      }
    }
    if (!route?.quiet) record(request, response);
    const { reply = { status: 404, body: 'no such route' } } = route ?? {};
    const answer = typeof reply === 'function' ? await reply(request, response) : reply;
    if (answer && answer !== response && !response.headersSent && !response.destroyed) send(response, answer);
  }

  function record(request, response) {
    request.count = (counts.get(request.path) ?? 0) + 1;
    counts.set(request.path, request.count);
    server.log.push(request);
    server.peak = Math.max(server.peak, ++server.running);
    response.once('close', () => {
      server.running--;
      Object.assign(request, { open: false, aborted: !response.writableFinished });
    });
  }

  return server;
}

function matches(pattern, path) {
  return pattern.endsWith('*') ? path.startsWith(pattern.slice(0, -1)) : pattern === path;
}

function send(response, { status = 200, statusText, headers = {}, json, body = JSON.stringify(json) }) {
  response.statusCode = status;
  if (statusText) response.statusMessage = statusText;
  if (body !== undefined) response.setHeader('content-type', json === undefined ? 'text/plain' : 'application/json');
  for (const [name, value] of Object.entries(headers)) response.setHeader(name, value);
  response.end(body);
}
