import type { OutboxEntry, WatchState } from 'quayfetch';
import { MAX_NOTE_LENGTH, type Note } from '../note.js';
import { client } from './client.js';
import { attempt, byId, codeOf, keyedList, make } from './dom.js';
import { dropDraft, readDraft, saveDraft } from './drafts.js';
import { counted, formatTime } from './format.js';

/** A note, and the write to it that is still in the outbox. */
type Card = Note & { write?: OutboxEntry };

const idOf = ({ url }: OutboxEntry): string => url.slice(url.lastIndexOf('/') + 1);

export function showNotes(): void {
  const notes = client.watch<Note[]>('/api/notes');
  const show = keyedList(byId('notes'), ({ id }: Card) => id, createCard);
  let writes: OutboxEntry[] = [];
  let latestWrites = writes;
  let networkOn = true;

  function render(): void {
    const state = notes.getSnapshot();
    // A write that has just been delivered is shown until the list that has it arrives.
    const ended = writes.filter((old) => !latestWrites.some(({ id }) => id === old.id));
    const keepEnded = state.loading && state.data;
    if (!keepEnded) for (const write of ended) dropDraft(idOf(write));
    writes = keepEnded ? [...ended, ...latestWrites] : latestWrites;
    const cards = new Map<string, Card>(state.data?.map((note) => [note.id, note]));
    for (const write of writes) {
      const note = cards.get(idOf(write)) ?? readDraft(idOf(write));
      if (note) cards.set(note.id, { ...note, write });
    }
    show([...cards.values()].sort((a, b) => b.writtenAtMs - a.writtenAtMs));
    byId('notes-state').textContent = describe(state, cards.size, networkOn);
  }

  notes.subscribe(render);
  client.outbox.subscribe((entries) => {
    latestWrites = entries;
    render();
  });
  client.network.subscribe(({ enabled, unreachable }) => {
    networkOn = enabled;
    render();
    if (enabled && !unreachable.includes(DEMO.media)) retryPictures();
  });

  const input = byId<HTMLInputElement>('text');
  input.maxLength = MAX_NOTE_LENGTH;
  byId('compose').addEventListener('submit', (event) => {
    event.preventDefault();
    const text = input.value.trim();
    if (!text) return;
    input.value = '';
    void attempt(async () => {
      const note = { id: crypto.randomUUID().slice(0, 8), text, writtenAtMs: Date.now(), picture: Date.now() % 1000 };
      try {
        saveDraft(note);
        // Its route has `offline: 'queue'`, so with no network this resolves to a 202.
        await client.put(`/api/notes/${note.id}`, { json: note });
      } catch (error) {
        dropDraft(note.id);
        input.value ||= text;
        throw error;
      }
    });
  });
}

function describe({ data, loading, stale, error }: WatchState<Note[]>, count: number, networkOn: boolean): string {
  if (!data) return error ? `The notes cannot be read: ${codeOf(error)}` : 'Loading…';
  const age = loading
    ? 'checking…'
    : error
      ? `from the cache (${codeOf(error)})`
      : stale || !networkOn
        ? 'from the cache'
        : 'up to date';
  return `${counted(count, 'note')} · ${age}`;
}

function createCard({ id, text, picture, writtenAtMs }: Card): [HTMLElement, (card: Card) => void] {
  // Without `crossOrigin` the worker could not read a picture from another origin, and would leave it alone.
  const image = make('img', { alt: '', crossOrigin: 'anonymous' });
  image.onload = image.onerror = () => image.classList.toggle('loaded', image.naturalWidth > 0);
  void throughWorker.then(() => image.setAttribute('src', `${DEMO.media}/pictures/${picture}.svg`));
  const badge = make('span', { className: 'badge' });
  const remove = make('button', { type: 'button', className: 'quiet', ariaLabel: `Delete: ${text}` }, 'Delete');
  remove.onclick = () => attempt(() => client.delete(`/api/notes/${id}`));
  const time = make('time', { dateTime: new Date(writtenAtMs).toISOString() }, formatTime(writtenAtMs));
  const card = make(
    'li',
    {},
    make('div', { className: 'picture' }, image, badge),
    make('p', {}, text),
    make('div', { className: 'foot' }, time, remove),
  );
  return [
    card,
    ({ write }) => {
      card.dataset.write = write?.method ?? '';
      badge.hidden = !write;
      badge.textContent =
        write?.state === 'failed' ? 'Failed' : write?.method === 'DELETE' ? 'To be deleted' : 'In the outbox';
    },
  ];
}

/** On a first visit the worker sees plain requests only once it has taken the page over, which is worth a short wait. */
const throughWorker = new Promise<unknown>((resolve) => {
  if (navigator.serviceWorker?.controller) resolve(undefined);
  navigator.serviceWorker?.addEventListener('controllerchange', resolve);
  void client.ready.then((host) => setTimeout(resolve, host === 'worker' ? 10_000 : 0));
});

function retryPictures(): void {
  for (const image of byId('notes').querySelectorAll<HTMLImageElement>('img[src]:not(.loaded)')) {
    if (image.complete) image.setAttribute('src', image.src);
  }
}
