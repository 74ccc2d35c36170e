import puppeteer from 'puppeteer-core';

const CHROMIUM_FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--disable-component-update',
  '--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost',
  ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
];

const STOP_FIREFOX_WORKERS = (origin) => `(async () => {
  const manager = Cc['@mozilla.org/serviceworkers/manager;1'].getService(Ci.nsIServiceWorkerManager);
  for (const { scope, activeWorker } of manager.getAllRegistrations().enumerate(Ci.nsIServiceWorkerRegistrationInfo)) {
    if (scope.startsWith(${JSON.stringify(`${origin}/`)})) await activeWorker?.terminateWorker();
  }
})()`;

/** Chromium and Firefox. Names that end in `.test` lead to loopback, and are insecure contexts. */
export async function launchWithPuppeteer(name, executablePath, { args = [], prefs } = {}) {
  const firefox = name === 'firefox';
  const browser = await puppeteer.launch({
    browser: firefox ? 'firefox' : 'chrome',
    executablePath,
    timeout: 120_000,
    args: [...(firefox ? ['--remote-allow-system-access'] : CHROMIUM_FLAGS), ...args],
    extraPrefsFirefox: { 'network.dns.localDomains': 'insecure.test', ...prefs },
    // Watching the network slows a page's own fetch and not a worker's, which would flatter us in every benchmark.
    networkEnabled: false,
    issuesEnabled: false,
    // A worker with a debugger attached is never stopped for idling.
    targetFilter: (target) => firefox || target.type() !== 'service_worker',
  });

  async function stopWorkers(page, origin) {
    if (!firefox) {
      const session = await page.createCDPSession();
      await session.send('ServiceWorker.enable');
      await session.send('ServiceWorker.stopAllWorkers');
      return session.detach();
    }
    const tree = await browser.connection.send('browsingContext.getTree', { 'moz:scope': 'chrome' });
    const target = { context: tree.result.contexts[0].context };
    const expression = STOP_FIREFOX_WORKERS(origin);
    const { result } = await browser.connection.send('script.evaluate', { expression, target, awaitPromise: true });
    if (result.type !== 'success') throw new Error(result.exceptionDetails.text);
  }

  const wrap = (page) => ({
    /** Puppeteer's own, for what only it can do. */
    page,
    goto: (url) => page.goto(url),
    reload: (options) => page.reload(options),
    evaluate: (expression) => page.evaluate(expression),
    stopWorkers: (origin) => stopWorkers(page, origin),
    close: () => page.close(),
  });
  return {
    version: await browser.version(),
    newPage: async () => wrap(await browser.newPage()),
    async clearCookies() {
      const cookies = await browser.cookies();
      if (cookies.length) await browser.deleteCookie(...cookies);
    },
    close: () => browser.close(),
  };
}
