import { effect, signal } from '@preact/signals';
import { stored } from './stored.ts';

export type DetailTab = 'headers' | 'request' | 'response' | 'changes' | 'messages' | 'cookies' | 'timing';

export const panel = signal<'traffic' | 'sites'>('traffic');
export const detailTab = stored<DetailTab>('tab', 'headers', 'sessionStorage');
export const theme = stored<'system' | 'light' | 'dark'>('theme', 'system');

effect(() => {
  document.documentElement.dataset.theme = theme.value;
});
