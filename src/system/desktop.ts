// What `on` and `off` need to know of a desktop. Each has one file, which only reads settings and names commands.

import path from 'node:path';
import type { Command } from '../home/processes.ts';
import { configFolder } from '../setup/stores.ts';

/**
 * The system is given a PAC file and not a proxy's address. While the daemon is gone that file cannot be fetched, and
 * clients then go direct. The query tells our setting from every other.
 */
export const OUR_PAC = 'proxy.pac?mumpsimus';

/** A command, or steps that are taken only while the command `when` prints the text `shows`. */
export type Step = Command | Guarded;
export interface Guarded {
  when: Command;
  shows: string;
  steps: Step[];
}

/** One place that holds a proxy setting. macOS has one for each network service. */
export interface Setting {
  /** Whether clients get our PAC file from it now. */
  inForce: boolean;
  set(url: string): Command[];
  /** Puts back what is there now, unless the user has replaced our PAC file meanwhile. */
  undo: Guarded;
}

/** The proxy that a desktop uses without us. All but `bypass` are URLs. */
export interface Parent {
  pac?: string;
  http?: string;
  https?: string;
  socks?: string;
  bypass?: string[];
}

export interface Desktop {
  name: string;
  /** Where a person gives it a PAC file by hand. */
  byHand: string;
  read(): Promise<{ parent: Parent; settings: Setting[] }>;
  /** Tells running programs of a change. They manage without, so it may fail. */
  announce?: Command;
  /** A file that has the desktop run `script` at the next login. */
  atLogin(script: string): { file: string; text: string };
}

/** Where clients look for a PAC file when they are told to find one by themselves. */
export const WPAD = 'http://wpad/wpad.dat';

/** The PAC file that was set before, unless it is ours. */
export function foreign(url = ''): string {
  return url.includes(OUR_PAC) ? '' : url;
}

/** The file that has GNOME and KDE run `script` at the next login. */
export function autostart(script: string): { file: string; text: string } {
  // The Desktop Entry Specification escapes a word's signs with a backslash, and then each backslash once more.
  const word = script.replace(/["`$\\]/g, '\\$&').replace(/[\\%]/g, '$&$&');
  const text = `[Desktop Entry]\nType=Application\nName=Mumpsimus: put the proxy back\nExec=/bin/sh "${word}"\n`;
  return { file: path.join(configFolder(), 'autostart/mumpsimus-off.desktop'), text };
}
