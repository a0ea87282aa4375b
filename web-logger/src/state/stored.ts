import { type Signal, signal } from '@preact/signals';

/** A signal that outlives a reload. Where the browser forbids storage, it lasts as long as the page. */
export function stored<T extends string>(
  key: string,
  initial: T,
  area: 'localStorage' | 'sessionStorage' = 'localStorage',
): Signal<T> {
  try {
    const storage = window[area];
    const value = signal((storage.getItem(key) as T | null) ?? initial);
    value.subscribe((next) => storage.setItem(key, next));
    window.addEventListener('storage', (event) => {
      if (event.storageArea === storage && event.key === key) value.value = (event.newValue as T | null) ?? initial;
    });
    return value;
  } catch {
    return signal(initial);
  }
}
