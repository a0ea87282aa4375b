export interface Finding {
  /** A problem stops something from working, or exposes a secret. With a warning, the proxy still does its job. */
  level: 'ok' | 'warning' | 'problem';
  text: string;
  /** As lines. */
  fix: string[];
}

export const ok = (text: string): Finding => ({ level: 'ok', text, fix: [] });
export const warning = (text: string, ...fix: string[]): Finding => ({ level: 'warning', text, fix });
export const problem = (text: string, ...fix: string[]): Finding => ({ level: 'problem', text, fix });
