/** Adds to a tab's scope: `write` makes a queued POST and reads its reply, and `states` lists the outbox's states. */
export async function addOutboxTools(tab) {
  await tab.run((scope) => {
    scope.write = async (url, body, init) => {
      const { status, text, outboxId } = await scope.read(url, { method: 'POST', body, offline: 'queue', ...init });
      return { status, text, id: outboxId };
    };
    scope.states = async () => (await scope.client.outbox.list()).map(({ state }) => state);
  });
  return tab;
}

export const openWithOutbox = async (open, site) => addOutboxTools(await open(site));

/** The bodies of the writes that a server has seen, in order. */
export const bodiesOf = (server) => server.log.filter(({ method }) => method === 'POST').map(({ text }) => text);
