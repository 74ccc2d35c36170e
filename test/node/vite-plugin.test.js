import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { build, createLogger, createServer } from 'vite';
import { expect, onTestFinished, test } from 'vitest';
import { describeShell } from '../../src/vite/describe-shell.js';
import { quayfetch } from '../../src/vite/index.js';
import { createPlanner } from '../../src/worker/precache/plan.js';
import { alias, makeApp, readFiles, writeFiles } from '../support/vite-app.js';

const APP = {
  'index.html': '<script type="module" src="/main.js"></script>',
  'main.js': "import('./lazy.js').then(console.log);",
  'lazy.js': "import './lazy.css'; export default 1;",
  'lazy.css': 'p { color: red }',
};

function settings(root, options, more) {
  const warnings = [];
  const customLogger = { ...createLogger('silent'), warn: (message) => warnings.push(message) };
  return {
    root,
    configFile: false,
    customLogger,
    warnings,
    resolve: { alias },
    plugins: [quayfetch(options)],
    ...more,
  };
}

async function run(files, options, more) {
  const config = settings(await makeApp(files), options, more);
  await build(config);
  return { files: await readFiles(join(config.root, 'dist')), warnings: config.warnings };
}

test.each([
  [{ precash: true }, 'options.precash is unknown'],
  [{ precache: 'yes' }, 'options.precache is "yes", but must be true, false or an object'],
  [{ precache: { appPaths: ['notes'] } }, 'options.precache.appPaths[0] is "notes", but must be a path from /'],
  [{ fileName: 'js/sw.js' }, 'with no folder'],
  [{ worker: 'sw.ts', config: 'config.ts' }, 'left out when worker is given'],
])('the options %j are refused at once', (options, message) => {
  expect(() => quayfetch(options)).toThrow(message);
});

test('a missing file, a taken name and a shell on another origin stop the build', async () => {
  await expect(run(APP, { worker: 'sw.ts' })).rejects.toThrow('options.worker is "sw.ts", but must be a file');
  await expect(run({ ...APP, 'public/sw.js': '' })).rejects.toThrow('options.fileName is "sw.js"');
  await expect(run(APP, { precache: true }, { base: 'https://cdn.test/' })).rejects.toThrow("the app's own origin");
});

test('the worker has the config with its constants, and no precache unless asked', async () => {
  const files = { ...APP, 'src/quayfetch.config.js': 'export default { name: APP_NAME };' };
  const built = await run(
    files,
    { fileName: 'worker.js' },
    { define: { APP_NAME: '"defined-name"' }, build: { sourcemap: true } },
  );
  const worker = String(built.files.get('worker.js'));
  expect(worker).toContain('defined-name');
  expect(worker).not.toContain('quayfetch-shell');
  expect(built.files.has('worker.js.map')).toBe(true);
  expect(built.warnings).toEqual([]);
});

test('the shell lists what was written, with its hash, but for what is left out', async () => {
  const leftOut = ['.well-known/a', '_headers', 'films/a.mp4', 'paper.pdf'];
  const extra = Object.fromEntries(leftOut.map((name) => [`public/${name}`, name]));
  const { files, warnings } = await run(
    { ...APP, ...extra, 'public/icons/a.svg': '<svg/>', 'public/large.bin': 'x'.repeat(101) },
    { precache: { exclude: ['films/', /\.pdf$/], maxFileBytes: 100 } },
    { base: './' },
  );
  const worker = String(files.get('sw.js'));
  const listed = [...files].filter(([, content]) =>
    worker.includes(createHash('sha256').update(content).digest('base64')),
  );
  const assets = [...files.keys()].filter((name) => name.startsWith('assets/'));
  expect(assets).toHaveLength(3);
  expect(listed.map(([name]) => name).sort()).toEqual([...assets, 'icons/a.svg', 'index.html'].sort());
  expect(warnings).toEqual([
    expect.stringContaining('no quayfetch.config.ts'),
    expect.stringContaining('large.bin is not precached'),
  ]);
});

test('a build for the server gets no worker', async () => {
  const { files } = await run(APP, { precache: true }, { build: { ssr: 'lazy.js' } });
  expect([...files.keys()].filter((name) => name.endsWith('js'))).toEqual([expect.stringMatching(/^lazy/)]);
});

test('in dev a worker that does not build is an error, until it is mended', async () => {
  const root = await makeApp({ ...APP, 'quayfetch.config.ts': 'export default {' });
  const vite = await createServer(settings(root, {}, { server: { host: '127.0.0.1', port: 0 } }));
  onTestFinished(() => vite.close());
  await vite.listen();
  const url = `${vite.resolvedUrls.local[0]}sw.js`;
  expect((await fetch(url)).status).toBe(500);
  await writeFiles(root, { 'quayfetch.config.ts': "export default { name: 'mended' };" });
  expect(await (await fetch(url)).text()).toContain('mended');
});

const ROOT = 'https://app.test/app/';
const shell = await describeShell(
  new Map(
    ['index.html', 'about.html', 'help/index.html', 'assets/a-B1c2D3e4.js', 'assets/my-settings.js', '100% é.txt'].map(
      (name) => [name, name],
    ),
  ),
  { base: '/app/', publicDir: '', build: { assetsDir: 'assets' } },
  { appPaths: ['/app/notes/', /^\/app\/users\/[\w.]+$/], unchecked: [/\.html$/] },
);

test('only a hashed name is immutable, and only the named files go unchecked', () => {
  const urls = (keep) => shell.files.filter(keep).map(({ url }) => url);
  expect(urls((file) => file.immutable)).toEqual(['./assets/a-B1c2D3e4.js']);
  expect(urls((file) => !file.checked)).toEqual(['./about.html', './help/index.html', './index.html']);
});

test.each([
  ['navigate', '?code=1#top', 'page index.html'],
  ['navigate', 'about', 'page about.html'],
  ['navigate', 'help/', 'page help/index.html'],
  ['navigate', 'notes', 'page index.html'],
  ['navigate', 'users/a.b', 'page index.html'],
  ['navigate', 'notesy', 'fallback index.html'],
  ['navigate', 'api', undefined],
  ['navigate', 'api/notes', undefined],
  ['navigate', 'authorize?client_id=a', undefined],
  ['navigate', 'export.csv', undefined],
  ['cors', 'assets/a-Older123.js', 'file assets/a-Older123.js'],
  ['no-cors', '100%25 é.txt?v=2', 'file 100%25%20%C3%A9.txt'],
  ['cors', 'notes/1', undefined],
  ['cors', '/assets/a-B1c2D3e4.js', undefined],
  ['cors', 'https://other.test/app/index.html', undefined],
])('a %s request for %s gets: %s', (mode, path, expected) => {
  const plan = createPlanner(shell, ROOT);
  const url = new URL(path, ROOT).href;
  const planned = plan({ url, mode, method: 'GET' });
  expect(planned && `${planned.action} ${planned.url.slice(ROOT.length)}`).toBe(expected);
  expect(plan({ url, mode, method: 'POST' })).toBeUndefined();
});
