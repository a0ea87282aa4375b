// What an answer repeated from its request, it repeats from the new one: a JSON-RPC id, a JSONP callback, a `state`.
import { readJson } from '../formats/json.ts';
import { headerValue, type RawHeaders } from '../http/headers.ts';
import { isLoopback } from '../http/hosts.ts';
import { asBytes } from '../mask/escapes.ts';
import { applyEdits } from '../text/edits.ts';
import { percentDecoded } from '../text/percent.ts';
import { editClaims } from './dates.ts';
import { ANY_MASK, counts, type Ignored } from './term-index.ts';
import { BARE, type Term } from './terms.ts';

/** A value like this turns up nowhere by chance, so it is replaced wherever it stands. */
const DISTINCTIVE = /^(?=\D*\d|__masked__\w)(?!(?:90)+$|9+$)[\w%+/=.~-]{8,}$/;
const TOKEN = /[\w%+/.~-]{8,}={0,2}/g;
const PARAMETER = /([?&#])([^=&#?]+)=([^&#]*)/g;
const NONCE_CLAIM = /("nonce"\s*:\s*)"[^"]*"/;
const CALLBACK = /^[\w$.[\]]+$/;
/** As in `cb(`, and Express's `typeof cb === 'function' && cb(`. */
const JSONP_CALL = /^[^(]{1,400}(?=\()/;
const JSON_LINE = /^(data: ?)?([{[].*)$/gm;
export const REQUEST_ID = /^(?:x-)?(?:[\w-]+-)?(?:request|correlation|trace)-?id$|^idempotency-key$/i;

/** The request is untrusted text, and stays text in a header, a page or a script. */
function escaped(value: string): string {
  return encodeURIComponent(value.replace(/\p{Cs}/gu, '')).replaceAll("'", '%27');
}

const plain = (value: string): string => (value.startsWith(BARE) ? value.slice(1) : value);
const bareId = (value: string): string => plain(value).replace(/^(?:urn:)?uuid:/, '');

/** Puts the values that a client sends now in the place of those that it sent during the recording. */
export class Echoes {
  readonly #ignored: Ignored;
  /** By `name=value` as it was recorded. */
  readonly #named = new Map<string, string>();
  readonly #anywhere = new Map<string, string>();
  readonly #callbacks = new Map<string, string>();
  readonly #nonce: string | undefined;

  /** `nonce` is that of the latest OpenID Connect login, whose client refuses an ID token with any other. */
  constructor(ignored: Ignored, nonce?: string) {
    this.#ignored = ignored;
    this.#nonce = nonce;
  }

  get isEmpty(): boolean {
    return this.#named.size === 0;
  }

  learn(recorded: Term[], sent: Term[]): this {
    const now = new Map(sent.map(({ place, value }) => [place, value]));
    for (const term of recorded) {
      const [before, after] = [term.value, now.get(term.place)];
      if (after === undefined || (counts(term, this.#ignored) && !ANY_MASK.test(before))) continue;
      const pair = `${term.names.at(-1)}=${before}`;
      if (before === after && !this.#named.has(pair)) continue;
      this.#named.set(pair, after);
      const [old, fresh] = [bareId(before), bareId(after)];
      if (DISTINCTIVE.test(old)) this.#anywhere.set(old, fresh);
      if (term.place.startsWith('?') && CALLBACK.test(after)) this.#callbacks.set(before, after);
    }
    return this;
  }

  inHeader(recorded: string): string {
    const value = this.#inClaims(recorded);
    if (this.isEmpty) return value;
    return this.#inTokens(value).replace(PARAMETER, (whole, lead, name, before) => {
      const after = this.#named.get(`${name}=${percentDecoded(before)}`);
      return after === undefined ? whole : `${lead}${name}=${escaped(after)}`;
    });
  }

  inText(recorded: string): string {
    const text = this.#inClaims(recorded);
    if (this.isEmpty) return text;
    const called = text.replace(JSONP_CALL, (lead) => {
      const name = /[\w$.[\]]+$/.exec(lead)?.[0] ?? '';
      const after = this.#callbacks.get(name);
      return after ? lead.replace(/[\w$.[\]]+/g, (word) => (word === name ? after : word)) : lead;
    });
    const inLine = (_line: string, field: string | undefined, json: string): string =>
      (field ?? '') + (this.#inJson(json) ?? json);
    return this.#inTokens(this.#inJson(called) ?? called.replace(JSON_LINE, inLine));
  }

  #inClaims(text: string): string {
    if (this.#nonce === undefined) return text;
    const nonce = asBytes(JSON.stringify(this.#nonce));
    return editClaims(text, (json) => json.replace(NONCE_CLAIM, (_, lead) => lead + nonce));
  }

  /** Only at the top of the answer, or of each one in a batch: deeper down, `"id":1` is some other thing's id. */
  #inJson(text: string): string | undefined {
    const root = readJson(text);
    if (!root) return undefined;
    const members = (root.type === 'array' ? root.members : [root]).flatMap((answer) => answer.members);
    const edits = members.flatMap(({ key, type, text: before, start, end }) => {
      const after = this.#named.get(`${key}=${type === 'string' ? '' : BARE}${before}`);
      if (after === undefined) return [];
      const isBare = after.startsWith(BARE) && readJson(plain(after)) !== undefined;
      return [{ start, end, text: isBare ? plain(after) : JSON.stringify(after) }];
    });
    return applyEdits(text, edits);
  }

  #inTokens(text: string): string {
    if (this.#anywhere.size === 0) return text;
    const renewed = (token: string): string => {
      const after = this.#anywhere.get(token);
      if (after !== undefined) return DISTINCTIVE.test(after) ? after : escaped(after);
      const decoded = this.#anywhere.get(percentDecoded(token));
      return decoded === undefined ? token : escaped(decoded);
    };
    // The value may also be one step of a path.
    return text.replace(TOKEN, (token) =>
      renewed(token) === token ? token.replace(/[^/]+/g, renewed) : renewed(token),
    );
  }
}

/** A header that repeated one of the request: its id, or the page's origin where both pages are on this machine. */
export function echoedHeader(name: string, value: string, recorded: RawHeaders, sent: RawHeaders): string {
  const isOrigin = /^access-control-allow-origin$/i.test(name);
  if (!isOrigin && !REQUEST_ID.test(name)) return value;
  const [before, after] = [recorded, sent].map((each) => headerValue(each, isOrigin ? 'origin' : name.toLowerCase()));
  const isLocal = (origin: string): boolean => isLoopback(URL.parse(origin)?.hostname.replace(/[[\]]/g, '') ?? '');
  return before === value && after && (!isOrigin || [value, after].every(isLocal)) ? after : value;
}
