/** The provider's pages. They load nothing, so the demo works with no internet. */

const STYLE = `
  :root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif; }
  body { margin: 0; min-height: 100vh; display: grid; place-items: center; background: light-dark(#eef2f6, #10151c); }
  main { box-sizing: border-box; width: min(24rem, 92vw); padding: 2rem; border-radius: 12px;
    background: light-dark(#fff, #1b232e); box-shadow: 0 4px 24px #0002; }
  h1 { margin: 0.25rem 0 1rem; font-size: 1.5rem; }
  small { color: light-dark(#52606f, #a3b0bf); }
  input[type=text] { box-sizing: border-box; width: 100%; margin: 0.25rem 0 1.25rem; padding: 0.6rem; font: inherit;
    border: 1px solid #7d8a99; border-radius: 6px; }
  button { padding: 0.6rem 1.2rem; font: inherit; color: #fff; background: #0b5cad; border: 1px solid #0b5cad;
    border-radius: 6px; cursor: pointer; }
  button[name] { color: inherit; background: none; border-color: #7d8a99; }
  .code { font: 600 1.75rem ui-monospace, monospace; letter-spacing: 0.1em; }`;

function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

function page(title: string, content: string): string {
  return `<!doctype html><html lang="en"><meta charset="utf-8"><title>${title}</title>
    <meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">
    <style>${STYLE}</style><main><small>Local identity provider</small><h1>${title}</h1>${content}</main></html>`;
}

export function loginPage(scope: string): string {
  return page(
    'Sign in',
    `<form method="post">
      <p>The app asks for: <strong>${escapeHtml(scope)}</strong>. Any name will do, and there is no password.</p>
      <label>Name<input type="text" name="login" required maxlength="64" autofocus autocomplete="off"></label>
      <button id="allow">Sign in</button> <button id="deny" name="deny" value="yes" formnovalidate>Deny</button>
    </form>`,
  );
}

/** `form` is the provider's own markup, here and below. */
export function codeEntryPage(form: string, problem: string | undefined): string {
  return page(
    'Connect a device',
    `<p>${problem ?? 'Enter the code that your device shows.'}</p>
    ${form.replace('type="text"', 'type="text" aria-label="Code"')}
    <button id="allow" form="op.deviceInputForm">Continue</button>`,
  );
}

export function codeConfirmPage(form: string, userCode: string): string {
  return page(
    'Confirm the code',
    `<p>Go on only if your device shows this code.</p><p class="code">${escapeHtml(userCode)}</p>${form}
    <button id="allow" form="op.deviceConfirmForm" autofocus>Continue</button>
    <button id="deny" form="op.deviceConfirmForm" name="abort" value="yes">Deny</button>`,
  );
}

export function messagePage(title: string, message: string): string {
  return page(title, `<p>${escapeHtml(message)}</p>`);
}
