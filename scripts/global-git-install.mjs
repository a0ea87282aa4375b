// For a git URL, npm makes a temporary clone and runs `npm install` in it. Under --global that inner npm inherits
// the flag. So it installs no dependencies, and replaces the half-filled global folder with a link to the clone,
// which is deleted soon after. The outer npm then runs `prepare` once more, and that is the moment to fix it.
import fs from 'node:fs';
import path from 'node:path';

/** The package's global folder, if the inner npm has finished and left a link to this temporary clone there. */
export function clobberedGlobalFolder() {
  const { npm_config_global_prefix: prefix, npm_package_name: name, _PACOTE_NO_PREPARE_: inner } = process.env;
  if (!prefix || !name || inner || !/[/\\]tmp[/\\]git-clone[^/\\]*$/.test(process.cwd())) return undefined;
  const folder = path.join(prefix, process.platform === 'win32' ? '' : 'lib', 'node_modules', name);
  return fs.existsSync(folder) && fs.realpathSync(folder) === fs.realpathSync('.') ? folder : undefined;
}

/** Puts back a real folder with the dependencies, for npm to unpack the package into. */
export function restoreGlobalFolder(folder) {
  fs.unlinkSync(folder);
  fs.cpSync('node_modules', path.join(folder, 'node_modules'), { recursive: true, verbatimSymlinks: true });
}
