/** The outbox lists writes without their bodies. To show a queued note in every tab and after a reload, we keep a copy. */
import type { Note } from '../note.js';

const PREFIX = 'harbour-log/draft-1/';

export function saveDraft(note: Note): void {
  localStorage.setItem(PREFIX + note.id, JSON.stringify(note));
}

export function readDraft(id: string): Note | undefined {
  return JSON.parse(localStorage.getItem(PREFIX + id) ?? 'null') ?? undefined;
}

export function dropDraft(id: string): void {
  localStorage.removeItem(PREFIX + id);
}
