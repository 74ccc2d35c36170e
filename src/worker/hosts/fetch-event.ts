import type { Engine } from '../engine.js';

export function interceptFetchEvents(_scope: ServiceWorkerGlobalScope, _engine: Engine): void {}
