import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { ResolvedConfig } from 'vite';
import type { PathPattern, Shell, ShellFile } from '../protocol/shell.js';
import type { PrecacheOptions } from './options.js';

/** Hosts do not serve these, or no page loads them. One file that cannot be fetched would fail every install. */
const NEVER = /(^|\/)\.|\.(map|gz|br)$|^(_headers|_redirects|_routes\.json|_worker\.js|CNAME|404\.html)$/;
const ESSENTIAL = /\.(html|m?js|css)$/;

/** What Vite has built, by file name. */
export type Built = Map<string, string | Uint8Array>;

/** Lists the files of a build and of the public folder, with their hashes. */
export async function describeShell(built: Built, vite: ResolvedConfig, options: PrecacheOptions): Promise<Shell> {
  const { exclude = [], unchecked = [], maxFileBytes = 5 * 1024 * 1024, appPaths = [] } = options;
  const {
    serverPaths = [...new Set(['/api/', new URL('api/', `http://any${vite.base.replace(/^\./, '')}`).pathname])],
  } = options;
  const { assetsDir, copyPublicDir } = vite.build;
  const copied =
    copyPublicDir && existsSync(vite.publicDir) ? await listFiles(vite.publicDir) : new Map<string, number>();
  const files: ShellFile[] = [];

  for (const name of [...new Set([...built.keys(), ...copied.keys()])].sort()) {
    if (NEVER.test(name) || matches(exclude, name)) continue;
    const made = built.get(name);
    const byteCount = made === undefined ? (copied.get(name) as number) : Buffer.byteLength(made);
    if (byteCount > maxFileBytes && !ESSENTIAL.test(name)) {
      vite.logger.warn(`quayfetch: ${name} is not precached: its ${byteCount} bytes are over precache.maxFileBytes`);
      continue;
    }
    files.push({
      // Only what would end the path is escaped here. `URL` does the rest, as it does for the page's own requests.
      url: `./${name.replace(/[%#?]/g, encodeURIComponent)}`,
      hash: `sha256-${sha256(made ?? (await readFile(join(vite.publicDir, name))))}`,
      immutable: made !== undefined && hasHashedName(name),
      checked: !matches(unchecked, name),
    });
  }
  return {
    version: sha256(JSON.stringify(files)).slice(0, 16),
    files,
    assets: /^\.?\/?$/.test(assetsDir) ? '' : assetsDir.replace(/^\.?\/|\/$/g, '').concat('/'),
    appPaths: appPaths.map(toPattern),
    serverPaths: serverPaths.map(toPattern),
  };
}

/** Vite's hashes have eight characters. A word is taken for none, which costs only a look at the server. */
function hasHashedName(name: string): boolean {
  return /[.-](?![a-z-]{8}\.)[\w-]{8}\.(?!html$)\w+$/.test(name);
}

/** The size of each file below a folder, by its path with forward slashes. Links are followed, as Vite follows them. */
async function listFiles(folder: string, prefix = '', found = new Map<string, number>()): Promise<Map<string, number>> {
  for (const name of await readdir(folder)) {
    const stats = await stat(join(folder, name));
    if (stats.isDirectory()) await listFiles(join(folder, name), `${prefix}${name}/`, found);
    else found.set(prefix + name, stats.size);
  }
  return found;
}

function matches(patterns: (string | RegExp)[], name: string): boolean {
  return patterns.some((pattern) =>
    typeof pattern === 'string' ? name.startsWith(pattern) : name.search(pattern) >= 0,
  );
}

function toPattern(pattern: string | RegExp): PathPattern {
  return typeof pattern === 'string' ? pattern : [pattern.source, pattern.flags];
}

function sha256(content: string | Uint8Array): string {
  return createHash('sha256').update(content).digest('base64');
}
