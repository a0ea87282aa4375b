import { stored } from './stored.ts';

export const token = stored<string>('token', '');

/** Takes a token, or the whole printed link. */
export function acceptToken(text: string): void {
  token.value = (/#token=(.*)/.exec(text)?.[1] ?? text).replace(/[^\x21-\x7e]/g, '');
}

function takeFromFragment(): void {
  if (!location.hash.startsWith('#token=')) return;
  acceptToken(location.hash);
  // Out of the address bar, the token stays out of bookmarks and screenshots.
  history.replaceState(null, '', location.pathname);
}

takeFromFragment();
window.addEventListener('hashchange', takeFromFragment);
