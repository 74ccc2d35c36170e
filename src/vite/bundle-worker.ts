import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build, normalizePath, type Plugin, type ResolvedConfig, type UserConfig } from 'vite';
import { refuse } from '../protocol/checks.js';
import type { Shell } from '../protocol/shell.js';
import type { PluginOptions } from './options.js';

const ENTRY = 'virtual:quayfetch/worker';
const PRELUDE = 'virtual:quayfetch/prelude';
const CONFIG_FILES = ['', 'src/'].flatMap((folder) =>
  ['ts', 'js', 'mts', 'mjs'].map((type) => `${folder}quayfetch.config.${type}`),
);

export interface WorkerBundle {
  /** The worker, and its source map and assets if it has any, by file name. */
  files: Map<string, string | Uint8Array>;
  /** The files that it was built from. */
  sources: string[];
}

/** Builds the worker. `shell` is the version of the app for it to precache. */
export type BundleWorker = (shell?: Shell) => Promise<WorkerBundle>;

/**
 * The worker is one classic script in dev too. Not every browser has module workers, none allows `import()` in a
 * service worker, and the app then registers it in one way everywhere.
 */
export function createBundler(
  vite: ResolvedConfig,
  user: UserConfig,
  options: PluginOptions & { fileName: string },
): BundleWorker {
  const main = mainCode(vite, options);
  const dev = vite.command === 'serve';

  return async (shell) => {
    // The precache's listener comes before any other, so that no route answers for a file of the shell.
    const precaching =
      shell && `import { precache } from ${own('precache/index.js')}; precache(${JSON.stringify(shell)});`;
    const prelude = dev ? "addEventListener('install', () => skipWaiting());" : (precaching ?? '');
    const result = await build({
      configFile: false,
      publicDir: false,
      logLevel: vite.logLevel === 'silent' || vite.logLevel === 'error' ? vite.logLevel : 'warn',
      root: vite.root,
      base: vite.base,
      mode: vite.mode,
      envDir: vite.envDir,
      envPrefix: vite.envPrefix,
      define: user.define,
      resolve: user.resolve,
      plugins: [
        virtualModules({ [ENTRY]: `import '${PRELUDE}'; ${main}`, [PRELUDE]: prelude }),
        user.worker?.plugins?.(),
      ],
      build: {
        write: false,
        modulePreload: false,
        reportCompressedSize: false,
        target: vite.build.target,
        assetsDir: vite.build.assetsDir,
        minify: !dev && vite.build.minify,
        sourcemap: dev ? 'inline' : vite.build.sourcemap,
        rolldownOptions: {
          input: ENTRY,
          output: { format: 'iife', entryFileNames: options.fileName },
          // A classic script has no `import.meta`, and this is what it would hold.
          transform: { define: { 'import.meta.url': 'self.location.href', 'import.meta': '{}' } },
        },
      },
    });
    const output = [result].flat().flatMap((one) => ('output' in one ? one.output : []));
    return {
      files: new Map(output.map((file) => [file.fileName, file.type === 'chunk' ? file.code : file.source])),
      sources: output.flatMap((file) => (file.type === 'chunk' ? file.moduleIds : [])).filter((id) => existsSync(id)),
    };
  };
}

function mainCode({ root, logger }: ResolvedConfig, { worker, config }: PluginOptions): string {
  const find = (name: string, path: string): string =>
    existsSync(resolve(root, path))
      ? quote(resolve(root, path))
      : refuse(`options.${name}`, path, `a file, relative to ${root}`);
  if (worker !== undefined) return `import ${find('worker', worker)};`;
  const serve = `import { serve } from ${own('index.js')};`;
  const path = config ?? CONFIG_FILES.find((candidate) => existsSync(resolve(root, candidate)));
  if (path !== undefined) return `${serve} import config from ${find('config', path)}; serve(config);`;
  logger.warn(`quayfetch: there is no quayfetch.config.ts in ${root}, so the worker runs with the default config`);
  return `${serve} serve();`;
}

/** A module of this package's own worker code, to import. */
function own(path: string): string {
  return quote(fileURLToPath(new URL(`../worker/${path}`, import.meta.url)));
}

function quote(path: string): string {
  return JSON.stringify(normalizePath(path));
}

function virtualModules(modules: Record<string, string>): Plugin {
  return {
    name: 'quayfetch:entry',
    enforce: 'pre',
    async resolveId(id, importer) {
      if (Object.hasOwn(modules, id)) return { id: `\0${id}`, moduleSideEffects: true };
      // An app whose package.json says `"sideEffects": false` would lose its worker script.
      const found = importer === `\0${ENTRY}` && (await this.resolve(id, importer));
      return found ? { ...found, moduleSideEffects: true } : undefined;
    },
    load: (id) => (id[0] === '\0' ? modules[id.slice(1)] : undefined),
  };
}
