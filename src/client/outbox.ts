import type { Link } from './link.js';

export type OutboxHandle = object;

export function createOutboxHandle(_link: Link): OutboxHandle {
  return {};
}
