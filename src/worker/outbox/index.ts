import type { WireRequest } from '../../protocol/exchange.js';
import type { Context, Handler, Identity, Method, Stage } from '../stage.js';

export interface Outbox {
  stage: Stage;
  methods: Record<string, Method>;
}

export interface Delivery {
  /** Who a request would be made for now. */
  identify(request: WireRequest): Promise<Identity>;
  /** The stages after the outbox, for a request that no client waits for. */
  send: Handler;
}

export function createOutbox(_context: Context, _delivery: Delivery): Outbox {
  return { stage: (request, next) => next(request), methods: {} };
}
