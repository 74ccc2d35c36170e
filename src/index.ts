export type { AuthHandle, CompleteSignInOptions, DeviceSignInOptions, SignInOptions } from './client/auth.js';
export { ResponseError } from './client/body-reading.js';
export type { CacheHandle } from './client/cache.js';
export type { Client, ClientDefaults, ClientEvents } from './client/client.js';
export { type ClientOptions, createClient } from './client/create-client.js';
export type { CredentialsHandle, VerifierSignInOptions } from './client/credentials.js';
export type { FetchOptions } from './client/fetch-options.js';
export {
  type Multipart,
  type MultipartOptions,
  type MultipartPart,
  type MultipartType,
  multipart,
} from './client/multipart.js';
export type { OutboxHandle } from './client/outbox.js';
export type { Progress } from './client/progress.js';
export type { UpdateEvent } from './client/registration.js';
export type { ResponsePromise, RestOptions } from './client/rest.js';
export type { Watch, WatchOptions, WatchState } from './client/watch.js';
export type { FallbackReason } from './client/worker-connector.js';
export type { AuthConfig, AuthStatus, DeviceCode, OAuth2Config, OAuth2Params, SignInRequest } from './protocol/auth.js';
export type {
  CacheEntry,
  CacheListQuery,
  CacheMetadata,
  CacheRecord,
  CacheSelector,
  CacheStore,
} from './protocol/cache.js';
export { type Config, defineConfig, type Middleware, type Route } from './protocol/config.js';
export type { Challenge, ChallengeHandler, Login, Token } from './protocol/credentials.js';
export { AuthError, type ErrorCode, QuayfetchError, TimeoutError } from './protocol/errors.js';
export type { ResponseInfo } from './protocol/exchange.js';
export type { OutboxEntry } from './protocol/outbox.js';
export type { CacheLoad, RetryOptions } from './protocol/request-options.js';
export { responseInfo } from './protocol/to-response.js';
export type { NetworkStatus, RequestEvent } from './protocol/topics.js';
