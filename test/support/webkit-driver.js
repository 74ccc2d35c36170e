import { spawn } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { startServer } from './server.js';

const SCRIPT_MS = 90_000;

/** WebKitGTK over WebDriver, on a virtual display. */
export async function launchWebKit(driverPath) {
  const probe = await startServer();
  await probe.stop();
  const driver = spawn('xvfb-run', ['-a', driverPath, '--host=127.0.0.1', `--port=${probe.port}`], {
    stdio: 'ignore',
    detached: true,
    env: { ...process.env, WEBKIT_DISABLE_COMPOSITING_MODE: '1' },
  });
  const kill = () => process.kill(-driver.pid);
  process.once('exit', kill);

  async function command(method, path, body) {
    const response = await fetch(probe.origin + path, { method, body: body && JSON.stringify(body) });
    const { value } = await response.json();
    if (!response.ok) throw new Error(`WebDriver: ${value.error}: ${value.message}`);
    return value;
  }
  for (let tries = 0; !(await command('GET', '/status').catch(() => {})) && tries < 300; tries++) await sleep(100);
  const { sessionId, capabilities } = await command('POST', '/session', { capabilities: {} });
  const session = `/session/${sessionId}`;
  const home = await command('GET', `${session}/window`);

  /** WebDriver has one current window, so commands take turns. */
  let turn = Promise.resolve();
  function inWindow(handle, method, path, body) {
    const result = turn
      .then(() => command('POST', `${session}/window`, { handle }))
      .then(() => command(method, session + path, body));
    turn = result.catch(() => {});
    return result;
  }

  let lastId = 0;
  async function newPage() {
    const { handle } = await inWindow(home, 'POST', '/window/new', { type: 'window' });
    const execute = (script) => inWindow(handle, 'POST', '/execute/sync', { script, args: [] });
    /** Polls, so that a long script in one window holds no other window up. */
    async function evaluate(expression) {
      const slot = `globalThis.result${++lastId}`;
      // In a task of its own, since WebKit runs the microtasks of a driver's script at odd moments.
      await execute(`${slot} = 'running'; setTimeout(() => (async () => ${expression})().then(
        (value) => { ${slot} = { value } }, (error) => { ${slot} = { error: String(error) } }))`);
      const endMs = Date.now() + SCRIPT_MS;
      for (let waitMs = 2; Date.now() < endMs; waitMs = Math.min(waitMs * 2, 100)) {
        const outcome = await execute(`return ${slot}`);
        if (!outcome || outcome.error) throw new Error(outcome?.error ?? 'the page has navigated');
        if (outcome !== 'running') return outcome.value;
        await sleep(waitMs);
      }
      throw new Error(`A script did not end within ${SCRIPT_MS} ms: ${expression}`);
    }
    return {
      goto: (url) => inWindow(handle, 'POST', '/url', { url }),
      reload: () => inWindow(handle, 'POST', '/refresh', {}),
      evaluate,
      // WebDriver cannot stop a worker. Unregistering does, and the client then registers again.
      stopWorkers: () => evaluate('navigator.serviceWorker.getRegistration().then((found) => found?.unregister())'),
      async close() {
        await inWindow(handle, 'DELETE', '/cookie').catch(() => {});
        await inWindow(handle, 'DELETE', '/window');
      },
    };
  }

  return {
    version: `WebKitGTK/${capabilities.browserVersion}`,
    newPage,
    async clearCookies() {},
    async close() {
      await command('DELETE', session).catch(() => {});
      process.off('exit', kill);
      kill();
    },
  };
}
