import { createMemoryCacheStore } from '../../storage/memory-cache-store.js';
import { createMemoryStateStore } from '../../storage/memory-state-store.js';
import type { Host } from '../host.js';
import type { Handler } from '../stage.js';
import { createLocalLocks } from './local-locks.js';

/** A host that keeps nothing beyond its own life. */
export function createMemoryHost(transport: Handler): Host {
  return {
    cacheStore: createMemoryCacheStore(),
    memoryTier: true,
    state: createMemoryStateStore(),
    lock: createLocalLocks(),
    transport,
  };
}
