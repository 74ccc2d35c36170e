import type { DBSchema } from 'idb';
import { connectDatabase, startingWith } from './database.js';
import type { StateStore } from './state-store.js';

interface Schema extends DBSchema {
  state: { key: string; value: { key: string; value: unknown } };
}

export function createIdbStateStore(name: string): StateStore {
  const use = connectDatabase<Schema>(`${name}-state`, 1, (database) => {
    database.createObjectStore('state', { keyPath: 'key' });
  });
  const write = (key: string, record?: { key: string; value: unknown }): Promise<void> =>
    use(async (database) => {
      const { store, done } = database.transaction('state', 'readwrite', { durability: 'strict' });
      await Promise.all([done, (async () => (record ? store.put(record) : store.delete(key)))()]);
    });
  return {
    get: (key) => use(async (database) => (await database.get('state', key))?.value as never),
    set: (key, value) => write(key, { key, value }),
    delete: (key) => write(key),
    entries: (prefix) =>
      use(async (database) =>
        (await database.getAll('state', startingWith(prefix))).map(({ key, value }) => [key, value as never]),
      ),
  };
}
