/**
 * Small durable records that eviction never touches: settings, tokens, the outbox, cookies. Each user of the store
 * prefixes its keys (`auth/`, `outbox/`) and puts a format version in its values. A value is plain data, a
 * `Uint8Array` or, in a browser, a `CryptoKey`. A write has reached the disk when it resolves, and failures have the
 * code `STORAGE`.
 */
export interface StateStore {
  get<Value>(key: string): Promise<Value | undefined>;
  set(key: string, value: unknown): Promise<void>;
  delete(key: string): Promise<void>;
  /** The records whose key starts with `prefix`, in key order. */
  entries<Value>(prefix: string): Promise<[key: string, value: Value][]>;
}
