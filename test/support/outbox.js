/** Opens a tab whose scope has `write`, to make a queued POST and read its reply, and `states`, to list the outbox. */
export async function openWithOutbox(open, site) {
  const tab = await open(site);
  await tab.run((scope) => {
    scope.write = async (url, body, init) => {
      const { status, text, outboxId } = await scope.read(url, { method: 'POST', body, offline: 'queue', ...init });
      return { status, text, id: outboxId };
    };
    scope.states = async () => (await scope.client.outbox.list()).map(({ state }) => state);
  });
  return tab;
}

/** The bodies of the writes that a server has seen, in order. */
export const bodiesOf = (server) => server.log.filter(({ method }) => method === 'POST').map(({ text }) => text);
