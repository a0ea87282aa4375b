/** `text` as one word of a command that the user pastes into this system's shell. */
export function shellWord(text: string, platform: string = process.platform): string {
  // Double quotes are the one form that cmd.exe and PowerShell share.
  if (platform === 'win32') return /^[\w:./\\-]+$/.test(text) ? text : `"${text.replaceAll('"', '""')}"`;
  return /^[\w@%+:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}
