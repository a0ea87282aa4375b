/** A site file, or a `--use` file, that is running. */
export interface SiteStatus {
  /** As users know it, such as `example.com.ts`. */
  name: string;
  /** The full path. */
  file: string;
  /** The hosts that it runs for: `example.com`, `localhost:3000`, or `*` for all. */
  pattern: string;
  /** How many requests it has run for, over all its versions. */
  hits: number;
  /** In milliseconds since the epoch. */
  loadedAt: number;
}

/** Why a file, as it is saved now, does not run. */
export interface SiteError {
  /** The site's name. */
  name: string;
  /** The full path of the file that holds the fault: the site's own, or one that it imports. */
  file: string;
  line?: number;
  /** The cause, and the fix where one is known. It is untrusted text. */
  message: string;
  /** In milliseconds since the epoch. */
  at: number;
  /** Whether the last good version still runs. */
  running: boolean;
  /** Set where its name stands for no host. */
  misnamed?: true;
}

export interface SitesStatus {
  sites: SiteStatus[];
  errors: SiteError[];
}
