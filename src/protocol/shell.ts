/** One file of a build. */
export interface ShellFile {
  /** A URL relative to the worker. */
  url: string;
  /** The content's hash, in the form of `RequestInit.integrity`. */
  hash: string;
  /** The name changes whenever the content does, so the file suits a page of any version. */
  immutable: boolean;
  /** Whether a download must have `hash`. */
  checked: boolean;
}

/** A prefix of the path, or the source and flags of a RegExp for it. */
export type PathPattern = string | [source: string, flags: string];

/** What the Vite plugin tells the worker about one version of the app shell. */
export interface Shell {
  version: string;
  files: ShellFile[];
  /** The folder of the built files, relative to the worker and with its slash. Empty if they have none. */
  assets: string;
  appPaths: PathPattern[];
  serverPaths: PathPattern[];
}
