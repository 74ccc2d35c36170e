import { expect } from 'vitest';
import { test } from '../support/app.js';
import { bundle } from '../support/bundles.js';

test('React and Svelte show a write from another tab, and what a regained focus finds', async ({ server, open }) => {
  let value = 1;
  server.on('/n', ({ method }) => ({ json: method === 'GET' ? value : ++value }));
  const frameworks = await bundle(new URL('../support/frameworks-entry.js', import.meta.url), { format: 'iife' });
  server.on('/frameworks.js', { body: frameworks.get('index.js') });
  const [writer, reader] = [await open(), await open()];
  await reader.run(async ({ client }) => {
    const { createElement, createRoot, useSyncExternalStore, derived } = new Function(
      `${await client.get('/frameworks.js').text()}; return quayfetch`,
    )();
    const watch = client.watch('/n');
    const [react, svelte] = [0, 1].map(() => document.body.appendChild(document.createElement('div')));
    createRoot(react).render(
      createElement(() => `react ${useSyncExternalStore(watch.subscribe, watch.getSnapshot).data}`),
    );
    derived(watch, ({ data }) => `, svelte ${data}`).subscribe((text) => svelte.replaceChildren(text));
  });
  const shown = () => reader.evaluate('document.body.textContent');
  await expect.poll(shown).toBe('react 1, svelte 1');
  await writer.run(({ client }) => client.put('/n').json());
  await expect.poll(shown).toBe('react 2, svelte 2');
  for (const type of ['focus', 'online']) {
    value++;
    await reader.evaluate(`void dispatchEvent(new Event('${type}'))`);
    await expect.poll(shown).toBe(`react ${value}, svelte ${value}`);
  }
});
