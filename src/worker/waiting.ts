import { after, noop, onAbort } from '../protocol/timers.js';

/** Settles as `task` does, or rejects at once on an abort. The task itself goes on. */
export function abortable<Result>(task: Promise<Result>, signal: AbortSignal | undefined): Promise<Result> {
  return new Promise((resolve, reject) => {
    const stopListening = onAbort(signal, () => reject(signal?.reason));
    task.then(resolve, reject).finally(stopListening);
  });
}

/** Waits, and rejects at once on an abort. */
export function sleep(delayMs: number, signal?: AbortSignal): Promise<void> {
  let stopTimer = noop;
  return abortable(new Promise<void>((resolve) => (stopTimer = after(delayMs, resolve))), signal).finally(stopTimer);
}

/** Settles as `task` does, or resolves to undefined after `limitMs`. The task itself goes on. */
export function within<Result>(limitMs: number, task: Promise<Result>): Promise<Result | undefined> {
  return new Promise((resolve, reject) => {
    const stopTimer = after(limitMs, () => resolve(undefined));
    task.then(resolve, reject).finally(stopTimer);
  });
}

/** A controller that is also aborted when `parent` is. `release` unhooks it from a parent that outlives it. */
export function childController(parent: AbortSignal): AbortController & { release(): void } {
  const controller = new AbortController();
  return Object.assign(controller, { release: onAbort(parent, () => controller.abort(parent.reason)) });
}
