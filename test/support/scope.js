/** What a function given to `tab.run` gets, in every host. It lasts as long as the page, so a test can add to it. */
export function createScope(quayfetch, origin, config) {
  const sleep = (delayMs) => new Promise((resolve) => setTimeout(resolve, delayMs));
  const scope = {
    quayfetch,
    origin,
    config,
    sleep,
    /** Describes how a promise rejects. */
    failure: (promise) => promise.then(() => ({ resolved: true }), describeError),
    async until(condition) {
      for (const endMs = Date.now() + 15_000; Date.now() < endMs; await sleep(10)) {
        const value = await condition();
        if (value) return value;
      }
      throw new Error(`never came true: ${condition}`);
    },
    /** A fetch read to its end, with its `responseInfo`. */
    async read(url, init) {
      const response = await scope.client.fetch(url, init);
      return { status: response.status, text: await response.text(), ...quayfetch.responseInfo(response) };
    },
  };
  return scope;
}

export function describeError(error) {
  if (!(error instanceof Error)) return { thrown: error };
  const { name, code, message, cause } = error;
  const plain = Object.entries(error).filter(([, value]) => Object(value) !== value);
  return { ...Object.fromEntries(plain), name, code, message, class: error.constructor.name, cause: cause?.message };
}
