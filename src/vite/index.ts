import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type Plugin, type ResolvedConfig, type UserConfig, version } from 'vite';
import { refuse } from '../protocol/checks.js';
import { type BundleWorker, createBundler } from './bundle-worker.js';
import { describeShell } from './describe-shell.js';
import { serveWorker } from './dev-server.js';
import { checkOptions, type PluginOptions } from './options.js';

export type { PluginOptions, PrecacheOptions } from './options.js';

/**
 * Builds the service worker, and serves it as `sw.js` under `base`, in dev and in production.
 *
 * @example
 * export default defineConfig({ plugins: [quayfetch({ precache: true })] });
 */
export function quayfetch(options: PluginOptions = {}): Plugin {
  // Not a peer range, which would keep an app with an older Vite from installing the rest of the package.
  if (Number.parseInt(version, 10) < 8) refuse("Vite's version", version, '8 or later for this plugin');
  checkOptions(options);
  const { fileName = 'sw.js', precache } = options;
  let user: UserConfig;
  let vite: ResolvedConfig;
  let bundleWorker: BundleWorker;

  return {
    name: 'quayfetch',
    applyToEnvironment: ({ config }) => config.consumer === 'client',
    // Last, so that the aliases and constants which other plugins add reach the worker too.
    config: {
      order: 'post',
      handler(config) {
        user = config;
      },
    },
    configResolved(config) {
      vite = config;
      if (precache && /^(\w+:)?\/\//.test(vite.base))
        refuse('base', vite.base, "a path on the app's own origin, for the shell to be precached");
      if (vite.publicDir && existsSync(join(vite.publicDir, fileName)))
        refuse('options.fileName', fileName, `a name that no file in ${vite.publicDir} has`);
      bundleWorker = createBundler(vite, user, { ...options, fileName });
    },
    configureServer: (server) => serveWorker(server, bundleWorker, fileName),
    generateBundle: {
      // Vite changes chunks and adds the pages in this same hook, and the hashes must be of what is written.
      order: 'post',
      async handler(_output, bundle) {
        const built = new Map(
          Object.values(bundle).map((file) => [file.fileName, file.type === 'chunk' ? file.code : file.source]),
        );
        const shell = precache ? await describeShell(built, vite, precache === true ? {} : precache) : undefined;
        const { files, sources } = await bundleWorker(shell);
        for (const source of sources) this.addWatchFile(source);
        for (const [name, source] of files) {
          if (name === fileName || !built.has(name)) this.emitFile({ type: 'asset', fileName: name, source });
        }
      },
    },
  };
}
