const firefoxReport = (url) => `new Promise((resolve) => {
  const manager = Cc['@mozilla.org/memory-reporter-manager;1'].getService(Ci.nsIMemoryReporterManager);
  let byteCount = 0;
  const add = (_process, path, _kind, _units, amount) => {
    const own = path.startsWith('explicit/window-objects/top(' + ${JSON.stringify(url.replaceAll('/', '\\'))});
    if (own && /\\/classes\\/.*\\/objects\\/|\\/dom\\//.test(path)) byteCount += amount;
  };
  Services.obs.notifyObservers(null, 'child-mmu-request');
  manager.minimizeMemoryUsage(() => manager.getReportsExtended(add, null, () => resolve(byteCount), null, false, true, ''));
})`;

/** The bytes that a tab holds after garbage collection: its heap and buffers, and in Firefox its objects and DOM. */
export async function measureMemory(browserName, { page }) {
  if (browserName === 'firefox') {
    const { connection } = page.browser();
    const tree = await connection.send('browsingContext.getTree', { 'moz:scope': 'chrome' });
    const { result } = await connection.send('script.evaluate', {
      expression: firefoxReport(page.url()),
      target: { context: tree.result.contexts[0].context },
      awaitPromise: true,
    });
    if (result.type !== 'success') throw new Error(result.exceptionDetails.text);
    return result.result.value;
  }
  const session = await page.createCDPSession();
  // What a FinalizationRegistry lets go of is freed by the collection after.
  for (let round = 0; round < 3; round++) await session.send('HeapProfiler.collectGarbage');
  const { usedSize, backingStorageSize } = await session.send('Runtime.getHeapUsage');
  await session.detach();
  return usedSize + backingStorageSize;
}
