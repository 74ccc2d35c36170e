import { noop } from '../../protocol/timers.js';
import type { Engine } from '../engine.js';
import { within } from '../waiting.js';
import { appName } from './browser-host.js';

/** An open event holds a worker's update back, so the browser is soon asked to call again instead. */
const MAX_SYNC_MS = 20_000;

type SyncRegistration = ServiceWorkerRegistration & { sync?: { register(tag: string): Promise<void> } };

/** Has the browser start the worker for the outbox when no page is open. Only Chromium can. */
export function drainOnSync(scope: ServiceWorkerGlobalScope, { context, outbox }: Engine): void {
  const tag = `${appName(context.config)}-outbox`;
  let registered = false;

  context.bus.listen(({ topic, data }) => {
    if (topic !== 'outbox' || !data.pending || registered) return;
    registered = true;
    // It is refused while the worker installs, with no page open, and where the user has turned it off.
    (scope.registration as SyncRegistration).sync?.register(tag).catch(() => (registered = false));
  });

  async function drain(): Promise<void> {
    const drained = await within(MAX_SYNC_MS, outbox.drained()).catch(noop);
    registered = false;
    if (!drained) throw new Error('quayfetch: the outbox still has writes to send');
  }

  scope.addEventListener('sync', (event) => {
    if ((event as { tag?: string }).tag === tag) (event as ExtendableEvent).waitUntil(drain());
  });
}
