// For a git URL, npm makes a temporary clone and runs `npm install` in it. Under --global that inner npm inherits
// the flag. So it installs no dependencies, and replaces the global folder with a link to the clone, while the outer
// npm is still unpacking dependencies into that folder. Each of the two then runs `prepare`, which mends this.
import fs from 'node:fs';
import path from 'node:path';

const { npm_config_global_prefix: prefix, npm_package_name: name, _PACOTE_NO_PREPARE_: inner } = process.env;
const DAMAGED = '.lacks-dependencies';

/** The package's global folder, if this is a temporary clone. */
function globalFolder() {
  if (!prefix || !name || !/[/\\]tmp[/\\]git-clone[^/\\]*$/.test(process.cwd())) return undefined;
  return path.join(prefix, process.platform === 'win32' ? '' : 'lib', 'node_modules', name);
}

/** Puts the folder back in place of the link, so that the outer npm does not unpack into this clone. */
export function unlinkGlobalFolder() {
  const folder = globalFolder();
  if (!folder || !fs.existsSync(folder) || fs.realpathSync(folder) !== fs.realpathSync('.')) return;
  const parent = path.dirname(folder);
  const movedAside = fs.readdirSync(parent).find((each) => each.startsWith(`.${name}-`));
  fs.unlinkSync(folder);
  // The outer npm may have made the folder again already.
  if (movedAside && !fs.existsSync(folder)) fs.renameSync(path.join(parent, movedAside), folder);
  fs.mkdirSync(folder, { recursive: true });
  fs.writeFileSync(path.join(folder, DAMAGED), '');
}

/** The global folder, if the inner npm has finished and it lacks what was unpacked while it was a link. */
export function damagedGlobalFolder() {
  const folder = globalFolder();
  return folder && !inner && fs.existsSync(path.join(folder, DAMAGED)) ? folder : undefined;
}

export function copyDependenciesTo(folder) {
  const modules = path.join(folder, 'node_modules');
  fs.rmSync(modules, { recursive: true, force: true, maxRetries: 10 });
  fs.cpSync('node_modules', modules, { recursive: true, verbatimSymlinks: true });
  fs.rmSync(path.join(folder, DAMAGED));
}
