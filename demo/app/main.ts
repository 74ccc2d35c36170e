import { showAccount } from './account.js';
import { showCache } from './cache-gauge.js';
import { client } from './client.js';
import { byId, onClick } from './dom.js';
import { showNotes } from './notes.js';
import { showOutbox } from './outbox.js';
import { showReads } from './reads.js';
import { showTransfer } from './transfer.js';
import { showWaterfall } from './waterfall.js';

// First, so that it hears of the other parts' requests.
showWaterfall();
showAccount();
showNotes();
showReads();
showCache();
showOutbox();
showTransfer();

const networkSwitch = byId('network');
client.network.subscribe(({ enabled }) => networkSwitch.setAttribute('aria-checked', String(enabled)));
onClick('network', () => client.network.setEnabled(networkSwitch.getAttribute('aria-checked') !== 'true'));

client.on('update', ({ state, activate }) => {
  byId('update').hidden = false;
  byId('update-now').onclick = () => {
    if (state === 'active') return location.reload();
    client.on('update', (update) => update.state === 'active' && location.reload());
    activate();
  };
});

onClick('problem-close', () => {
  byId('problem').hidden = true;
});

void client.ready.then((host) => {
  byId('host').dataset.host = host;
  byId('host').textContent =
    host === 'worker' ? 'Engine in the service worker' : `Engine in the page: ${client.fallbackReason?.code}`;
});
