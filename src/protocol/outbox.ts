import { amount, type Check, shape } from './checks.js';

export type OutboxErrorCode = 'OUTBOX_FULL';

export interface OutboxConfig {
  maxBytes?: number;
}

/** What the `outbox` topic carries. */
export type OutboxNotice = undefined;

export const checkOutboxConfig: Check = shape({ maxBytes: amount });
