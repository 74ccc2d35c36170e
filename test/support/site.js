import { bundle, toSource } from './bundles.js';

let bundles;

/** WebKit's tests stop a worker by unregistering it, which waits for extended events. It needs none to stay up. */
const STOPPABLE = `if (/Version\\/.*Safari/.test(navigator.userAgent)) ExtendableMessageEvent.prototype.waitUntil = () => {};`;

/**
 * Serves a page with a client at `/` and under `/page/`, and its worker at `/sw.js`. Serving again is a deployment.
 * `before` and `after` are code around the worker's call of `serve`.
 */
export async function serveSite(
  server,
  host,
  { config = {}, options, create = true, head = '', before = '', after = '' },
) {
  bundles ??= Promise.all([
    bundle(new URL('page-entry.js', import.meta.url)),
    bundle(new URL('worker-entry.js', import.meta.url), { format: 'iife' }),
  ]);
  const [page, worker] = await bundles;
  const file = (path, type, body) =>
    server.on(path, { headers: { 'content-type': type, 'cache-control': 'no-cache' }, body }, { quiet: true });

  for (const [name, source] of page) file(`/lib/${name}`, 'text/javascript', source);
  file(
    '/sw.js',
    'text/javascript',
    `${worker.get('index.js')}\n${STOPPABLE}\n${before}\nquayfetch.serve(${toSource(config)});\n${after}`,
  );
  // On a busy machine the default wait could run out, and the test would then prove nothing about the worker.
  const hosting = host === 'worker' ? { worker: { url: '/sw.js', timeoutMs: 50_000 } } : {};
  const html = `<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,"><title>Test</title>${head}
    <script type="module">
      import { boot } from '/lib/index.js';
      boot(${toSource({ ...hosting, config, ...options })}, ${create});
    </script>`;
  for (const path of ['/', '/page/*']) file(path, 'text/html', html);
}
