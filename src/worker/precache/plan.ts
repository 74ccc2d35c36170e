import type { PathPattern, Shell, ShellFile } from '../../protocol/shell.js';

export type ShellPlan =
  /** A navigation that the shell answers. */
  | { action: 'page'; url: string }
  /** A navigation that may be the server's. The shell answers only if the server cannot. */
  | { action: 'fallback'; url: string }
  /** What a page loads. With no `file`, it may be a chunk of another version. */
  | { action: 'file'; url: string; file?: ShellFile };

type Asked = Pick<Request, 'url' | 'method' | 'mode'>;

/** Decides what the shell has to do with a request, if anything. `root` is the worker's folder. */
export function createPlanner(shell: Shell, root: string): (request: Asked) => ShellPlan | undefined {
  const files = new Map(shell.files.map((file) => [new URL(file.url, root).href, file]));
  const index = `${root}index.html`;
  const isAppPath = toTest(shell.appPaths);
  const isServerPath = toTest(shell.serverPaths);

  return (request) => {
    if (request.method !== 'GET' || !request.url.startsWith(root)) return undefined;
    const { origin, pathname, searchParams } = new URL(request.url);
    const url = origin + pathname;
    if (request.mode !== 'navigate') {
      const file = files.get(url);
      const built = shell.assets ? url.startsWith(root + shell.assets) : /\.(m?js|css)$/.test(url);
      return file || built ? { action: 'file', url, file } : undefined;
    }
    if (isServerPath(pathname)) return undefined;
    const page = [url, `${url}.html`, url.replace(/\/$/, '/index.html')].find((candidate) => files.has(candidate));
    if (page) return { action: 'page', url: page };
    if (!files.has(index)) return undefined;
    if (isAppPath(pathname)) return { action: 'page', url: index };
    // Every authorization request has a `client_id` (RFC 6749 §4.1.1), so this is a provider on the app's own origin.
    if (searchParams.has('client_id') || /\.\w+$/.test(pathname)) return undefined;
    return { action: 'fallback', url: index };
  };
}

function toTest(patterns: PathPattern[]): (path: string) => boolean {
  return (path) =>
    patterns.some((pattern) =>
      typeof pattern === 'string' ? `${path}/`.startsWith(pattern) : new RegExp(...pattern).test(path),
    );
}
