import type { StateStore } from './state-store.js';

export function createMemoryStateStore(): StateStore {
  const values = new Map<string, unknown>();
  const get = <Value>(key: string): Value => structuredClone(values.get(key)) as Value;
  return {
    get: async (key) => get(key),
    set: async (key, value) => void values.set(key, structuredClone(value)),
    delete: async (key) => void values.delete(key),
    entries: async (prefix) =>
      [...values.keys()]
        .filter((key) => key.startsWith(prefix))
        .sort()
        .map((key) => [key, get(key)]),
  };
}
