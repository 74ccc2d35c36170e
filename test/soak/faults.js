import { setTimeout as sleep } from 'node:timers/promises';
import { signInAs } from '../support/sign-in.js';
import { measureMemory } from './memory.js';
import { fillQuota, freeQuota } from './page.js';
import { createRandom, hasFullDriver, USERS } from './plan.js';

/** What the names in `planFaults` do. The first tab is never closed, so that its memory can be followed. */
export function createFaults({ seed, browserName, record, api, provider, traffic, deploy }) {
  const random = createRandom(seed, 4);
  const steady = () => traffic.seats[0].tab;
  const count = (name) => (record.faults[name] = (record.faults[name] ?? 0) + 1);
  let user;
  let filling;

  /** From `fromMs` until this resolves, a call may be made for either user or for nobody. */
  async function signIn(next, fromMs = Date.now()) {
    const change = { user: next, fromMs };
    record.signIns.push(change);
    // A sign-in needs storage, and fails if the worker stops as the tokens arrive.
    await faults.fillQuotaEnd();
    await signInAs(steady(), next);
    user = next;
    change.toMs = Date.now();
  }

  const faults = {
    signIn,

    /** The provider ends a session whose worker stopped between the rotation of a refresh token and its storing. */
    async restoreSession() {
      const { state } = await steady().run(({ client }) => client.auth('main').status());
      if (state !== 'signed-out') return;
      count('sessions lost');
      const since = record.signIns.at(-1).toMs;
      await signIn(user, provider.grants.find(({ error, atMs }) => error === 'invalid_grant' && atMs > since)?.atMs);
    },

    async stopWorker() {
      await sleep(random.below(40));
      await steady().stopWorker();
      count('worker stops');
    },

    async closeTab() {
      const closing = { fromMs: Date.now() };
      record.closings.push(closing);
      await traffic.replaceTab(1 + random.below(traffic.seats.length - 1), () => (closing.toMs = Date.now()));
      count('tabs closed');
    },

    async switchUser() {
      await faults.restoreSession();
      const fromMs = Date.now();
      await faults.fillQuotaEnd();
      if (random() < 0.5) await steady().run(({ client }) => client.auth('main').signOut());
      await signIn(
        USERS.find((other) => other !== user),
        fromMs,
      );
      count('changes of user');
    },

    async deploy() {
      record.version = await deploy();
      await faults.update();
      count('deployments');
    },

    /** Has the browser look for a new worker. That can fail, when the quota is full for one. */
    update: () =>
      steady().run(() => void navigator.serviceWorker.ready.then((found) => found.update()).catch(() => {})),

    outage() {
      api.down = traffic.flooding = true;
      count('outages');
    },
    outageEnd() {
      api.down = traffic.flooding = false;
    },

    async fillQuota() {
      if (await steady().run(fillQuota)) count('full quotas');
      // The engine makes room by evicting, and the ballast takes that room too.
      const state = { on: true };
      filling = state;
      state.done = (async () => {
        while (state.on) await sleep(300).then(() => steady().run(fillQuota));
      })();
    },
    async fillQuotaEnd() {
      const ending = filling;
      filling = undefined;
      if (!ending) return;
      ending.on = false;
      await ending.done;
      await steady().run(freeQuota);
    },

    async measure() {
      await traffic.whileIdle(async () => {
        const byteCount = hasFullDriver(browserName) ? await measureMemory(browserName, steady()) : undefined;
        const cacheBytes = await steady().run(({ client }) => client.cache.size().catch(() => undefined));
        record.measures.push({ operations: traffic.settled, byteCount, cacheBytes });
      });
    },
  };
  return faults;
}
