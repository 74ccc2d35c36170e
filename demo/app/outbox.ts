import type { OutboxEntry } from 'quayfetch';
import { client } from './client.js';
import { attempt, byId, keyedList, make, onClick } from './dom.js';
import { counted } from './format.js';

export function showOutbox(): void {
  const show = keyedList(byId('outbox'), ({ id }: OutboxEntry) => id, createRow);
  client.outbox.subscribe((entries) => {
    show(entries);
    byId('outbox-state').textContent = entries.length
      ? `${counted(entries.length, 'write')} to deliver.`
      : 'Empty. Offline writes wait here.';
  });
  onClick('flush', () => client.outbox.flush());
}

function createRow({ id, method, url }: OutboxEntry): [HTMLElement, (entry: OutboxEntry) => void] {
  const name = `${method} ${new URL(url).pathname}`;
  const button = (label: string, action: () => unknown): HTMLElement =>
    make(
      'button',
      { type: 'button', className: 'quiet', ariaLabel: `${label} ${name}`, onclick: () => attempt(action) },
      label,
    );
  const retry = button('Retry', () => client.outbox.retry(id));
  const detail = make('small');
  const label = make('div', {}, make('code', { className: 'clipped', title: name }, name), detail);
  return [
    make(
      'li',
      {},
      label,
      retry,
      button('Drop', () => client.outbox.cancel(id)),
    ),
    ({ state, attempts, status, error }) => {
      retry.hidden = state !== 'failed';
      detail.textContent = attempts ? `${state} · ${counted(attempts, 'attempt')} · ${status ?? error}` : state;
    },
  ];
}
