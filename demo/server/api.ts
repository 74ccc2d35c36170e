import { randomInt, randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { json } from 'node:stream/consumers';
import { MAX_NOTE_LENGTH, type Note } from '../note.js';
import { latency, sendCacheable, sendJson } from './http.js';
import type { LocalProvider } from './provider.js';

const MAX_BODY_BYTES = 4096;
const HOUR_MS = 3_600_000;

const FOR_GUESTS = [
  'Switch the network off and write a note. It waits in the outbox.',
  'Open a second tab. Both share one queue, one cache and one sign-in.',
  'Stop the server and reload. The app and its notes are still here.',
  'These pictures are plain <img> elements, cached by the worker.',
  'Sign in under any name for a log that nobody else sees.',
];
const FOR_USERS = ['This log is yours alone. Signing out removes it from the cache.'];

/**
 * The notes, in memory: one list for each account, and one for guests.
 *
 * - `GET /api/provider`: where to sign in.
 * - `GET /api/me`: who has signed in.
 * - `GET /api/notes`, and `POST` with `{ text }`.
 * - `PUT /api/notes/<id>` with `{ text }`, and `DELETE`. Either may be repeated safely.
 */
export function createApi(provider: LocalProvider): (request: IncomingMessage, response: ServerResponse) => void {
  const lists = new Map<string | undefined, Map<string, Note>>();

  function notesOf(user: string | undefined): Map<string, Note> {
    const starters = (user === undefined ? FOR_GUESTS : FOR_USERS).map((text, index): [string, Note] => {
      const id = `starter-${index}`;
      const picture = user === undefined ? index : randomInt(1000);
      return [id, { id, text, picture, writtenAtMs: Date.now() - (index + 1) * HOUR_MS }];
    });
    const notes = lists.get(user) ?? new Map(starters);
    lists.set(user, notes);
    return notes;
  }

  async function handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { method, headers } = request;
    const [, resource, id] = /^\/api\/(\w+)(?:\/([\w-]{1,64}))?(?:\?|$)/.exec(request.url ?? '') ?? [];
    const route = `${method} ${resource}${id ? '/id' : ''}`;
    if (route === 'GET provider') {
      const head = { 'content-type': 'application/json', 'cache-control': 'max-age=0' };
      const { issuer, clientId } = provider;
      return sendCacheable(request, response, head, JSON.stringify({ issuer, clientId }));
    }

    await latency(140);
    const user = await provider.userOf(headers.authorization);
    if (user === undefined && (headers.authorization || resource === 'me')) {
      response.setHeader('www-authenticate', headers.authorization ? 'Bearer error="invalid_token"' : 'Bearer');
      return sendJson(response, 401, { title: 'Sign in first' });
    }
    const notes = notesOf(user);
    if (route === 'GET me') return sendJson(response, 200, { name: user });
    if (route === 'GET notes') {
      const latestFirst = [...notes.values()].sort((a, b) => b.writtenAtMs - a.writtenAtMs);
      const head = { 'content-type': 'application/json', 'cache-control': 'private, max-age=10' };
      return sendCacheable(request, response, head, JSON.stringify(latestFirst));
    }
    if (route === 'DELETE notes/id') {
      notes.delete(id as string);
      return void response.writeHead(204).end();
    }
    if (route !== 'POST notes' && route !== 'PUT notes/id') return sendJson(response, 404, { title: 'No such route' });

    const note = await readNote(request, id ?? randomUUID());
    if (!note) return sendJson(response, 422, { title: `A note needs a text of 1 to ${MAX_NOTE_LENGTH} characters` });
    notes.set(note.id, note);
    sendJson(response, 201, note);
  }

  return (request, response) => void handle(request, response).catch(() => response.destroy());
}

async function readNote(request: IncomingMessage, id: string): Promise<Note | undefined> {
  if (!(Number(request.headers['content-length']) <= MAX_BODY_BYTES)) return undefined;
  const { text, picture, writtenAtMs } = Object(await json(request).catch(() => undefined));
  if (typeof text !== 'string' || !text.trim() || text.length > MAX_NOTE_LENGTH) return undefined;
  const below = (value: number, limit: number): boolean => Number.isInteger(value) && value >= 0 && value < limit;
  return {
    id,
    text: text.trim(),
    picture: below(picture, 1000) ? picture : randomInt(1000),
    writtenAtMs: below(writtenAtMs, Date.now()) ? writtenAtMs : Date.now(),
  };
}
