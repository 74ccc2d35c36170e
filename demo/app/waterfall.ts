import type { RequestEvent } from 'quayfetch';
import { PER_ORIGIN } from '../quayfetch.config.js';
import { client } from './client.js';
import { byId, keyedList, make } from './dom.js';
import { formatDuration } from './format.js';
import { advance, createAxis, endOf, type Trace } from './timeline.js';

/** How many rows an origin keeps, besides those of open requests. */
const ROWS = { app: 4, other: 13 };
const FRAME_MS = 33;
/** A request of a worker that has died never finishes. */
const FORGET_MS = 60_000;

export function showWaterfall(): void {
  const origins = new Map([location.origin, DEMO.media].map((origin) => [origin, new Map<string, Trace>()]));
  const tabs: string[] = [];
  let axis = createAxis([], 0);
  let nowMs = 0;
  let due = false;

  function createRow({ latest: { method, url, clientId } }: Trace): [HTMLElement, (trace: Trace) => void] {
    if (!tabs.includes(clientId)) tabs.push(clientId);
    const [waiting, running] = [make('i', { className: 'queued' }), make('i', { className: 'running' })];
    const source = make('span', { className: 'source clipped' });
    const duration = make('span', { className: 'duration' });
    const row = make(
      'li',
      {},
      make(
        'code',
        { className: 'clipped', title: `${method} ${url}` },
        make('b', {}, method),
        ` ${new URL(url).pathname}`,
      ),
      make('span', { className: 'tab' }, `tab ${tabs.indexOf(clientId) + 1}`),
      make('span', { className: 'track' }, waiting, running),
      source,
      duration,
    );
    function place(bar: HTMLElement, fromMs: number, toMs: number): void {
      bar.style.left = `${100 * axis(fromMs)}%`;
      bar.style.width = `${100 * (axis(toMs) - axis(fromMs))}%`;
    }
    return [
      row,
      (trace) => {
        const endMs = endOf(trace, nowMs);
        const startMs = trace.startedAtMs ?? (trace.wasQueued ? endMs : trace.arrivedAtMs);
        place(waiting, trace.arrivedAtMs, startMs);
        place(running, startMs, endMs);
        running.hidden = !!trace.wasQueued && trace.startedAtMs === undefined;
        [row.dataset.outcome, source.textContent] = outcomeOf(trace.latest);
        duration.textContent = formatDuration(endMs - trace.arrivedAtMs);
      },
    ];
  }

  const show = keyedList<[string, Map<string, Trace>]>(
    byId('waterfall'),
    ([origin]) => origin,
    ([origin]) => {
      const load = make('span');
      const list = make('ol');
      const showRows = keyedList(list, ({ latest }: Trace) => latest.id, createRow);
      const name = make(
        'span',
        {},
        origin === location.origin ? 'API ' : 'Media ',
        make('code', {}, new URL(origin).host),
      );
      return [
        make('div', {}, make('h4', {}, name, load), list),
        ([, traces]) => {
          const rows = [...traces.values()];
          const count = (phase: string): number => rows.filter(({ latest }) => latest.phase === phase).length;
          load.textContent = `${count('started')} of ${PER_ORIGIN} running · ${count('queued')} queued`;
          showRows(rows);
        },
      ];
    },
  );

  function render(): void {
    due = false;
    nowMs = Date.now();
    for (const [origin, traces] of origins) {
      const keptCount = origin === location.origin ? ROWS.app : ROWS.other;
      for (const [id, { latest }] of traces) {
        if (latest.phase === 'finished' ? traces.size > keptCount : nowMs - latest.atMs > FORGET_MS) traces.delete(id);
      }
    }
    const all = [...origins.values()].flatMap((traces) => [...traces.values()]);
    axis = createAxis(all, nowMs);
    show([...origins]);
    if (all.some(({ latest }) => latest.phase !== 'finished')) renderSoon();
  }

  /** Not by animation frames, which a hidden tab does not get. */
  function renderSoon(): void {
    if (!due) setTimeout(render, FRAME_MS);
    due = true;
  }

  client.on('request', (event) => {
    const traces = origins.get(new URL(event.url).origin);
    traces?.set(event.id, advance(traces.get(event.id), event));
    renderSoon();
  });
  render();
}

/** A kind, for the colour, and a label. */
function outcomeOf({ phase, error, status = 0, info }: RequestEvent): [string, string] {
  if (phase !== 'finished') return phase === 'started' ? ['open', 'running'] : ['queued', phase];
  if (error === 'CACHE_MISS') return ['queued', 'miss'];
  if (error === 'AbortError') return ['queued', 'stopped'];
  if (error || !info || status >= 400) return ['failed', error ?? String(status)];
  return [info.source, info.shared ? 'shared' : info.stale ? 'stale cache' : info.source];
}
