import path from 'node:path';
import { configFolder } from '../setup/stores.ts';

/** The file that has GNOME and KDE run `script` at the next login. */
export function autostart(script: string): { file: string; text: string } {
  // The Desktop Entry Specification escapes a word's signs with a backslash, and then each backslash once more.
  const word = script.replace(/["`$\\]/g, '\\$&').replace(/[\\%]/g, '$&$&');
  const text = `[Desktop Entry]\nType=Application\nName=Mumpsimus: put the proxy back\nExec=/bin/sh "${word}"\n`;
  return { file: path.join(configFolder(), 'autostart/mumpsimus-off.desktop'), text };
}
