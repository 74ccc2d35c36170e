import type { RequestEvent } from 'quayfetch';

/** What is known of one request. */
export interface Trace {
  latest: RequestEvent;
  arrivedAtMs: number;
  /** When it first got a slot. A cache hit never does. */
  startedAtMs?: number;
  wasQueued?: boolean;
}

/** A pause is drawn as if it had lasted this long. */
const PAUSE_MS = 40;
const MIN_SPAN_MS = 600;

export function advance(trace: Trace | undefined, event: RequestEvent): Trace {
  return {
    latest: event,
    arrivedAtMs: trace?.arrivedAtMs ?? event.atMs - event.durationMs,
    startedAtMs: trace?.startedAtMs ?? (event.phase === 'started' ? event.atMs : undefined),
    wasQueued: trace?.wasQueued || event.phase === 'queued',
  };
}

export function endOf({ latest }: Trace, nowMs: number): number {
  return latest.phase === 'finished' ? latest.atMs : nowMs;
}

/** Places a time between 0 and 1, on an axis that leaves out the pauses in which no request was open. */
export function createAxis(traces: Trace[], nowMs: number): (atMs: number) => number {
  const busy: { fromMs: number; toMs: number }[] = [];
  for (const trace of traces.toSorted((a, b) => a.arrivedAtMs - b.arrivedAtMs)) {
    const last = busy.at(-1);
    const toMs = endOf(trace, nowMs) + PAUSE_MS;
    if (last && trace.arrivedAtMs <= last.toMs) last.toMs = Math.max(last.toMs, toMs);
    else busy.push({ fromMs: trace.arrivedAtMs, toMs });
  }
  const busyBefore = (atMs: number): number =>
    busy.reduce((sum, { fromMs, toMs }) => sum + Math.max(0, Math.min(atMs, toMs) - fromMs), 0);
  const spanMs = Math.max(busyBefore(Infinity), MIN_SPAN_MS);
  return (atMs) => busyBefore(atMs) / spanMs;
}
