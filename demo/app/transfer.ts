import type { Progress } from 'quayfetch';
import { client } from './client.js';
import { byId, codeOf, onClick } from './dom.js';
import { formatBytes, formatDuration } from './format.js';

export function showTransfer(): void {
  const state = byId('transfer-state');
  let running: AbortController | undefined;

  function onDownloadProgress({ loadedBytes, totalBytes = 0, fraction = 0 }: Progress): void {
    byId<HTMLProgressElement>('progress').value = fraction;
    state.textContent = `${formatBytes(loadedBytes)} of ${formatBytes(totalBytes)}`;
  }

  onClick('transfer', async () => {
    if (running) return running.abort();
    running = new AbortController();
    const { signal } = running;
    const startMs = performance.now();
    byId('transfer').textContent = 'Stop';
    try {
      const { body } = await client.get(`${DEMO.media}/atlas`, { signal, onDownloadProgress });
      await body?.pipeTo(new WritableStream());
      state.append(` in ${formatDuration(performance.now() - startMs)}`);
    } catch (error) {
      state.textContent = signal.aborted ? 'Stopped.' : `Failed: ${codeOf(error)}`;
    }
    running = undefined;
    byId('transfer').textContent = 'Download';
  });
}
