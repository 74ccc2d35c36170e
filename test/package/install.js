import { execFile } from 'node:child_process';
import { cp, mkdir, readFile, symlink } from 'node:fs/promises';
import { delimiter, join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { CHECKOUT, writeFiles } from '../support/vite-app.js';

/** Vitest's own mode, and the settings of the npm that runs the tests, must not reach a consumer's commands. */
export const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) =>
      !/^(NODE_ENV|VITEST.*|GIT_(DIR|INDEX_FILE|WORK_TREE)|npm_(package|lifecycle)_.*|npm_config_local_prefix)$/.test(
        name,
      ),
  ),
);
// Nor must the checkout's tools, among which is a very old npm that http-cache-tests brings.
env.PATH = process.env.PATH.split(delimiter)
  .filter((folder) => !/node_modules[\\/]\.bin$/.test(folder))
  .join(delimiter);

/** Resolves to a command's output, and rejects with it if the command fails. */
export async function run(cwd, program, ...args) {
  try {
    return (await promisify(execFile)(program, args, { cwd, env })).stdout;
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`);
  }
}

/** Runs one of the checkout's own tools. */
export function tool(cwd, name, ...args) {
  return run(cwd, join(CHECKOUT, 'node_modules/.bin', name), ...args);
}

/** Packs a copy of the checkout and commits it to a new repository. Resolves to what `npm install` takes for each. */
export async function publish(folder) {
  const copy = join(folder, 'source');
  const filter = (path) => !/^(node_modules|dist|\.git|\.tmp)$/.test(relative(CHECKOUT, path));
  await cp(CHECKOUT, copy, { recursive: true, filter });
  await run(copy, 'git', 'init', '--quiet');
  await run(copy, 'git', 'add', '--all');
  const author = ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid', '-c', 'commit.gpgsign=false'];
  await run(copy, 'git', ...author, 'commit', '--quiet', '--no-verify', '--message=Test');
  await symlink(join(CHECKOUT, 'node_modules'), join(copy, 'node_modules'), 'junction');
  const name = (await run(copy, 'npm', 'pack', '--loglevel=error', '--pack-destination', folder))
    .trim()
    .split('\n')
    .pop();
  return { tarball: join(folder, name), git: `git+${pathToFileURL(copy)}` };
}

/** Makes a new project with quayfetch, and with the Vite and the Node types that the checkout has. */
export async function install(root, source) {
  const pinned = ['vite', '@types/node'].map(async (name) => {
    const { version } = JSON.parse(await readFile(join(CHECKOUT, 'node_modules', name, 'package.json')));
    return `${name}@${version}`;
  });
  await mkdir(root);
  await writeFiles(root, { 'package.json': { name: 'consumer', private: true, type: 'module' } });
  await run(
    root,
    'npm',
    'install',
    '--prefer-offline',
    '--no-audit',
    '--no-fund',
    source,
    ...(await Promise.all(pinned)),
  );
}
