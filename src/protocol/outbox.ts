export type OutboxErrorCode = 'OUTBOX_FULL';

export interface OutboxConfig {
  maxBytes?: number;
}

/** What the `outbox` topic carries. */
export type OutboxNotice = undefined;
