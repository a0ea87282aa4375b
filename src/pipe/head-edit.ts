import { headerValue, pairsOf, withHeader, withoutHeaders } from '../http/headers.ts';
import { TOKEN } from '../http/http1/head.ts';
import { MalformedMessage, mayHaveBody } from '../http/message.ts';
import { formatHead, framingOf, type Head, latin1Bytes, nameOf, parseHead, readable } from './head.ts';
import { CommandFailure, runCommand, type ShellOptions } from './shell.ts';
import { startsMessage } from './sniff.ts';

const CONTROL = /[^\t -~\x80-\xff]/;
const FRAMING_HEADERS = ['Content-Length', 'Transfer-Encoding'];

export interface EditedHead {
  head: Head;
  /** Says which of the command's changes were taken back. */
  note?: string;
}

function linesOf(text: string): string[] {
  return text
    .split('\n')
    .map((line) => line.replace(/\r{1,2}$/, ''))
    .filter((line) => line !== '');
}

function isField(line: string): boolean {
  return /^[ \t]/.test(line) || TOKEN.test(line.slice(0, Math.max(0, line.indexOf(':'))));
}

/** Line tools lose carriage returns and append after the empty line, so neither line ends nor empty lines count. */
function parseOutput(output: string, original: Head): Head {
  const [line, ...fields] = linesOf(output);
  const refuse = (text: string, wanted: string): never => {
    throw new MalformedMessage(`"${readable(text.slice(0, 80))}" is not ${wanted}`);
  };
  if (line === undefined) throw new MalformedMessage('its output is empty');
  const startLine = original.kind === 'request' ? 'a request line' : 'a status line';
  if (!startsMessage(latin1Bytes(`${line}\n`)) || (line !== original.line && CONTROL.test(line)))
    refuse(line, startLine);
  // An odd line that the origin sent is no fault of the command.
  const known = new Set(linesOf(original.text).slice(1));
  const stray = fields.find((field) => !known.has(field) && (!isField(field) || CONTROL.test(field)));
  if (stray !== undefined) refuse(stray, 'a header');
  const head = parseHead(`${[line, ...fields].join('\r\n')}\r\n\r\n`);
  return head.kind === original.kind ? head : refuse(line, startLine);
}

/** Why the original's body could not follow the edited start line. */
function misfit(original: Head, edited: Head): string | undefined {
  const framing = framingOf(original);
  if (framing === 'chunked' && edited.httpVersion === '1.0' && original.httpVersion !== '1.0') {
    return 'HTTP/1.0 has no chunks';
  }
  if (original.kind === 'request' || edited.kind === 'request' || original.status === edited.status) return undefined;
  const statuses = [original.status, edited.status];
  if (statuses.includes(101) || original.status < 200 !== edited.status < 200) {
    return `a ${edited.status} cannot stand for a ${original.status}`;
  }
  return framing !== 0 && !mayHaveBody('GET', edited.status) ? `a ${edited.status} has no body` : undefined;
}

function withFramingOf(original: Head, edited: Head): EditedHead {
  const valueIn = ({ headers }: Head, name: string): string | undefined =>
    headerValue(headers, name.toLowerCase())?.toLowerCase();
  const changed = FRAMING_HEADERS.filter((name) => valueIn(edited, name) !== valueIn(original, name));
  const names = changed.map((name) => name.toLowerCase());
  const restored = pairsOf(original.headers).filter(([name]) => names.includes(name.toLowerCase()));
  let headers = [...withoutHeaders(edited.headers, ...names), ...restored.flat()];
  // A 204 or 304 that became a 200 has to say that it is empty.
  if (framingOf(original) === 0 && framingOf({ ...edited, headers }) !== 0) {
    headers = withHeader(withoutHeaders(headers, 'transfer-encoding'), 'Content-Length', '0');
  }
  const head = parseHead(formatHead(edited.line, headers, original.newline));
  if (changed.length === 0) return { head };
  return { head, note: `The command's change to ${changed.join(' and ')} is left out, since the body is untouched` };
}

/** Passes a header block through a command. The result still frames the same body. Rejects with `CommandFailure`. */
export async function editHead(command: string, original: Head, options: ShellOptions): Promise<EditedHead> {
  const output = (await runCommand(command, latin1Bytes(original.text), options)).toString('latin1');
  if (output === original.text) return { head: original };
  try {
    const edited = parseOutput(output, original);
    const problem = misfit(original, edited);
    if (problem) throw new CommandFailure(command, `wrote ${nameOf(edited)}, but ${problem}`);
    return withFramingOf(original, edited);
  } catch (error) {
    if (!(error instanceof MalformedMessage)) throw error;
    throw new CommandFailure(command, `wrote no header block: ${error.message}`);
  }
}
