import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { build } from 'vite';
import { onTestFinished } from 'vitest';
import { toSource } from './bundles.js';

const FOLDER = new URL(`../../.tmp/node-${process.env.VITEST_POOL_ID}/`, import.meta.url);
let building;

/** Built once, since a process that compiles the sources as it starts takes several times as long. */
function buildEntry() {
  building ??= build({
    configFile: false,
    logLevel: 'error',
    publicDir: false,
    ssr: { noExternal: true },
    build: { ssr: fileURLToPath(new URL('../../src/node/index.ts', import.meta.url)), outDir: fileURLToPath(FOLDER) },
  });
  return building.then(() => new URL('index.js', FOLDER));
}

/**
 * Runs `task({ client, say }, argument)` in a process of its own, with a client made from `options`. What it says is
 * in `said` even if it is killed at once. `limits` are arguments for `ulimit`.
 */
export async function startProcess(options, task, argument, limits) {
  const program = `import { writeSync } from 'node:fs';
    import { createClient } from '${await buildEntry()}';
    const say = (value) => writeSync(1, JSON.stringify(value) + '\\n');
    await (${task})({ client: createClient(${toSource(options)}), say }, ${toSource(argument)});`;
  const command = [process.execPath, '--input-type=module', '--eval', program];
  const [name, ...args] = limits ? ['sh', '-c', `ulimit ${limits}; exec "$@"`, 'sh', ...command] : command;
  const child = spawn(name, args);
  const said = [];
  let errors = '';
  const lines = createInterface({ input: child.stdout }).on('line', (line) => said.push(JSON.parse(line)));
  child.stderr.on('data', (chunk) => (errors += chunk));
  const ended = once(child, 'close').then(([code, signal]) => ({ code, signal, errors, said }));
  const kill = () => {
    child.kill('SIGKILL');
    return ended;
  };
  onTestFinished(kill);
  return { said, ended, kill, spoken: Promise.race([once(lines, 'line'), ended]) };
}
