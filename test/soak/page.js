/** What runs in a tab. Each function is sent as text, so none can use its closure. */
import { code } from '../support/bundles.js';
import { inspectBody, makeBody } from './bodies.js';

function install(scope, { makeBody, inspectBody }) {
  const { client, quayfetch } = scope;
  const soak = { results: [], signedIn: true };
  scope.soak = soak;
  client.on('update', ({ state, activate }) => state === 'waiting' && activate());
  client.auth('main').subscribe(({ state }) => (soak.signedIn = state === 'signed-in' || state === 'refreshing'));
  client.outbox.subscribe((entries) => (soak.entries = entries));

  function call({ id, kind, document, size, asBlob, invalid, afterMs, options }) {
    if (kind === 'read') return client.fetch(`/v1/documents/${document}`, options);
    if (kind === 'abort') return client.fetch(`/v1/slow/${document}`, { signal: AbortSignal.timeout(afterMs) });
    const bytes = makeBody({ id, invalid }, size);
    const body = asBlob ? new Blob([bytes]) : bytes;
    return client.fetch(`/v1/documents/${document}`, { method: 'POST', body, offline: 'queue' });
  }

  soak.run = async (operation) => {
    const result = { id: operation.id, fromMs: Date.now() };
    try {
      const response = await call(operation);
      const { source, outboxId } = quayfetch.responseInfo(response);
      Object.assign(result, { status: response.status, source, outboxId });
      const bytes = new Uint8Array(await response.arrayBuffer());
      if ([200, 201, 422].includes(response.status)) result.body = inspectBody(bytes);
    } catch (error) {
      result.error = typeof error?.code === 'string' ? error.code : `${error?.name}`;
      result.message = error?.message;
    }
    soak.results.push({ ...result, toMs: Date.now() });
  };
}

const BODIES = code`(() => { const makeBody = ${makeBody}; return { makeBody, inspectBody: ${inspectBody} }; })()`;

export const prepareTab = (tab) => tab.run(install, BODIES);

/** Starts operations, and collects what has happened since the last call. */
export function exchange({ soak, unhandled, client }, operations) {
  for (const operation of operations) void soak.run(operation);
  const { entries, signedIn } = soak;
  soak.entries = undefined;
  const fallback = client.fallbackReason?.message;
  return { results: soak.results.splice(0), unhandled: unhandled.splice(0), entries, signedIn, fallback };
}

/** Writes to a database of its own until the browser refuses even a small record. Resolves to whether it did. */
export async function fillQuota() {
  const opening = indexedDB.open('ballast');
  opening.onupgradeneeded = () => opening.result.createObjectStore('ballast', { autoIncrement: true });
  await new Promise((resolve) => Object.assign(opening, { onsuccess: resolve, onerror: resolve }));
  if (opening.error) return opening.error.name === 'QuotaExceededError';
  const add = (size) =>
    new Promise((resolve) => {
      const noise = new Uint8Array(size);
      for (let at = 0; at < size; at += 65_536) crypto.getRandomValues(noise.subarray(at, at + 65_536));
      const transaction = opening.result.transaction('ballast', 'readwrite');
      transaction.objectStore('ballast').add(noise);
      transaction.oncomplete = transaction.onabort = () => resolve(transaction.error);
    });
  let refusal;
  for (const size of [1_000_000, 100_000, 8_000]) {
    refusal = undefined;
    for (let count = 0; count < 100 && !refusal; count++) refusal = await add(size);
    // After a refusal, Firefox uses the next transaction to tidy up, and lets it add nothing.
    opening.result.transaction('ballast', 'readwrite');
  }
  opening.result.close();
  return refusal?.name === 'QuotaExceededError';
}

export function freeQuota() {
  return new Promise((resolve) =>
    Object.assign(indexedDB.deleteDatabase('ballast'), { onsuccess: () => resolve(), onerror: () => resolve() }),
  );
}
