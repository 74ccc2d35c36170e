import type { AuthStatus } from 'quayfetch';
import { client } from './client.js';
import { attempt, byId, onClick } from './dom.js';
import { formatTime } from './format.js';

export function showAccount(): void {
  const auth = client.auth('main');
  auth.subscribe(render);
  onClick('sign-in', () => auth.signIn());
  // The code is in the status too, which shows it in every tab.
  onClick('sign-in-device', () => auth.signInWithDevice({ onCode() {} }));
  onClick('cancel-sign-in', () => auth.cancelSignIn());
  onClick('sign-out', () => auth.signOut());
  void attempt(async () => {
    await auth.completeSignIn();
    // A reload has stopped the polling. An equal call takes it up again.
    if ((await auth.status()).device) await auth.signInWithDevice({ onCode() {} });
  });
}

function render({ state, claims, device, expiresAtMs, reason }: AuthStatus): void {
  const account = byId('account');
  const focused = account.contains(document.activeElement) ? document.activeElement : null;
  const signedIn = state === 'signed-in' || state === 'refreshing';
  account.dataset.state = state;
  byId('who').textContent = signedIn ? String(claims?.name ?? claims?.sub) : 'Guest';
  byId('auth-state').textContent = {
    'signed-out': reason ? `Signed out by the provider: ${reason.error}` : 'Signed out. Any name signs in.',
    pending: 'Waiting for the provider…',
    'signed-in': expiresAtMs ? `Signed in. The token lasts until ${formatTime(expiresAtMs)}.` : 'Signed in.',
    refreshing: 'Refreshing the token…',
  }[state];
  byId('sign-in').hidden = byId('sign-in-device').hidden = signedIn || !!device;
  byId('cancel-sign-in').hidden = state !== 'pending' && !device;
  byId('sign-out').hidden = !signedIn;
  byId('device').hidden = !device;
  if (device) {
    const link = byId<HTMLAnchorElement>('device-link');
    link.href = device.verificationUriComplete ?? device.verificationUri;
    link.textContent = device.verificationUri.replace(/^\w+:\/\//, '');
    byId('device-code').textContent = device.userCode;
    byId('device-expiry').textContent = formatTime(device.expiresAtMs);
  }
  if (focused?.closest('[hidden]')) (device ? byId('device-link') : account).focus();
}
