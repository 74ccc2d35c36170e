import type { Engine } from '../engine.js';

export function drainOnSync(_scope: ServiceWorkerGlobalScope, _engine: Engine): void {}
