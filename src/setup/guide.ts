// How to trust the CA. The set-up page, `mumpsimus ca`, `mumpsimus doctor` and certs/README.md all show this text.
import type { CaIdentity } from '../tls/identity.ts';
import { shellWord } from './programs.ts';

export type PlatformId = 'macos' | 'windows' | 'linux' | 'chrome-linux' | 'firefox' | 'ios' | 'android' | 'tools';

export interface Step {
  /** Backticks mark code. */
  text: string;
  commands?: string[];
}

export interface Platform {
  id: PlatformId;
  title: string;
  steps: Step[];
  undo: Step;
}

const PHONE: Step = {
  text:
    'Start the proxy for your network, and give the address that it prints as the manual proxy of the ' +
    "device's Wi-Fi network.",
  commands: ['mumpsimus --host 0.0.0.0 --allow 192.168.0.0/16'],
};

/** Chrome uses the first of these two folders where it exists, and recent versions otherwise make the second. */
const FIND_NSS = `db=~/.pki/nssdb; new=\${XDG_DATA_HOME:-~/.local/share}/pki/nssdb; [ ! -d "$db" ] && [ -d "$new" ] && db=$new`;

/**
 * `file` and `nickname` are each one word of the platform's shell. The nickname differs from CA to CA, so that a new
 * one never takes an old one's place in a store.
 */
export function guide({ file, nickname }: { file: string; nickname: string }): Platform[] {
  return [
    {
      id: 'macos',
      title: 'macOS',
      steps: [
        {
          text: 'Add the CA to your login keychain. Safari, Chrome and Edge use it.',
          commands: [`security add-trusted-cert -r trustRoot -k ~/Library/Keychains/login.keychain-db ${file}`],
        },
        { text: 'Restart the browser.' },
      ],
      undo: { text: 'Delete the Mumpsimus CA in Keychain Access.' },
    },
    {
      id: 'windows',
      title: 'Windows',
      steps: [
        {
          text: "Add the CA to your account's trusted roots, and confirm the warning. Edge and Chrome use them.",
          commands: [`certutil -user -addstore Root ${file}`],
        },
        { text: 'Restart the browser. The curl that comes with Windows also needs `--ssl-no-revoke`.' },
      ],
      undo: { text: 'Run `certmgr.msc`, and delete the Mumpsimus CA under Trusted Root Certification Authorities.' },
    },
    {
      id: 'linux',
      title: 'Linux',
      steps: [
        {
          text: "On Debian, Ubuntu and Alpine, add the CA to the system's roots. curl, git and most tools use them.",
          commands: [
            `sudo install -m 644 ${file} /usr/local/share/ca-certificates/mumpsimus.crt`,
            'sudo update-ca-certificates',
          ],
        },
        { text: 'On Fedora, Arch and openSUSE, run this instead.', commands: [`sudo trust anchor ${file}`] },
      ],
      undo: {
        text:
          'Delete `mumpsimus.crt` from that folder and run `sudo update-ca-certificates --fresh`, ' +
          'or run `sudo trust anchor --remove` with the same file.',
      },
    },
    {
      id: 'chrome-linux',
      title: 'Chrome on Linux',
      steps: [
        {
          text:
            'Chrome, Chromium and Edge keep a store of their own. ' +
            'Add the CA with `certutil`, from the package `libnss3-tools` or `nss-tools`.',
          commands: [FIND_NSS, `mkdir -p "$db" && certutil -d "sql:$db" -A -t C,, -n ${nickname} -i ${file}`],
        },
        { text: 'Restart the browser. In a Snap or Flatpak, import the CA at `chrome://certificate-manager` instead.' },
      ],
      undo: { text: 'Delete it from that store.', commands: [FIND_NSS, `certutil -d "sql:$db" -D -n ${nickname}`] },
    },
    {
      id: 'firefox',
      title: 'Firefox',
      steps: [
        { text: 'Open Settings, Privacy & Security, View Certificates, Authorities, and import the CA.' },
        { text: 'Tick "Trust this CA to identify websites".' },
        { text: 'To see localhost too, set `network.proxy.allow_hijacking_localhost` to true in `about:config`.' },
      ],
      undo: { text: 'Choose "Delete or Distrust" in the same list.' },
    },
    {
      id: 'ios',
      title: 'iOS',
      steps: [
        PHONE,
        { text: 'In Safari, open `http://mumpsimus.internal/`, download the CA as DER, and allow the profile.' },
        { text: 'Install the profile in Settings, General, VPN & Device Management.' },
        { text: 'Turn on full trust for it in Settings, General, About, Certificate Trust Settings.' },
      ],
      undo: { text: 'Remove the profile in VPN & Device Management, and turn off the Wi-Fi proxy.' },
    },
    {
      id: 'android',
      title: 'Android',
      steps: [
        PHONE,
        { text: 'Open `http://mumpsimus.internal/`, and download the CA as PEM.' },
        { text: 'In Settings, search for "CA certificate", choose to install one, and pick the downloaded file.' },
        {
          text:
            'Chrome trusts it now. An app does so only where its network security configuration has ' +
            '`<certificates src="user" />`.',
        },
      ],
      undo: { text: 'Remove it in Settings, Trusted credentials, User, and turn off the Wi-Fi proxy.' },
    },
    {
      id: 'tools',
      title: 'Node, Python and Java',
      steps: [
        {
          text: 'Node, Python and Java keep roots of their own. This sets the proxy and the CA for one command.',
          commands: ['mumpsimus run -- node app.js'],
        },
        {
          text: 'Without `run`, Java takes the CA into its key store, whose password is `changeit` unless you have changed it.',
          commands: [`keytool -importcert -cacerts -alias ${nickname} -file ${file}`],
        },
      ],
      undo: { text: "Delete it from Java's key store.", commands: [`keytool -delete -cacerts -alias ${nickname}`] },
    },
  ];
}

/** One platform's part of the guide as lines for a terminal, with commands that work when pasted. */
export function trustSteps(id: PlatformId, file: string, { nickname }: CaIdentity): string[] {
  const { steps } = guide({ file: shellWord(file), nickname }).find((platform) => platform.id === id) as Platform;
  return steps.flatMap(({ text, commands = [] }) => [text, ...commands.map((command) => `  ${command}`)]);
}
