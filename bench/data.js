import { once } from 'node:events';

const WORDS = 'harbour crane cargo berth tide anchor manifest pallet customs vessel mooring ballast'.split(' ');
const bodies = new Map();

/** JSON records, the same on every run, that gzip to about a quarter. */
export function jsonOf(byteCount) {
  if (bodies.has(byteCount)) return bodies.get(byteCount);
  let seed = 1;
  const random = () => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed;
  };
  let text = '[';
  while (text.length < byteCount) {
    const title = [0, 1, 2].map(() => WORDS[random() % WORDS.length]).join(' ');
    text += `${JSON.stringify({ id: random().toString(16), title, price: (random() % 99_999) / 100, active: !(random() % 3) })},`;
  }
  bodies.set(byteCount, Buffer.from(text.slice(0, byteCount)));
  return bodies.get(byteCount);
}

/** `/data/<fresh|never>/<bytes>/<name>` and `/gigabyte`. The result counts the requests to the first. */
export function serveData(server) {
  const counter = { requests: 0 };
  const data = (request, response) => {
    const [, , kind, bytes] = request.url.split('/');
    const body = jsonOf(Number(bytes));
    const cacheControl = kind === 'fresh' ? 'max-age=86400' : 'no-store';
    counter.requests++;
    response.writeHead(200, {
      'content-type': 'application/json',
      'content-length': body.length,
      'cache-control': cacheControl,
    });
    response.end(body);
  };
  const gigabyte = async (_request, response) => {
    const chunk = Buffer.alloc(1_000_000);
    counter.sentBytes = 0;
    response.writeHead(200, {
      'content-type': 'application/octet-stream',
      'content-length': 1e9,
      'cache-control': 'no-store',
    });
    while (counter.sentBytes < 1e9 && !response.destroyed) {
      counter.sentBytes += chunk.length;
      if (!response.write(chunk)) await once(response, 'drain');
    }
    response.end();
  };
  server.on('/data/*', data, { raw: true });
  server.on('/gigabyte', gigabyte, { raw: true });
  return counter;
}
