// Masks a recording so that it still logs its clients in: each secret gets a stand-in of its own.
import { createHash } from 'node:crypto';
import { cookiesSent } from '../formats/cookies.ts';
import { boundaryOf } from '../formats/multipart.ts';
import { headerValue, pairsOf, type RawHeaders, valuesOf } from '../http/headers.ts';
import { siteOf } from '../http/hosts.ts';
import { decompressedBody } from '../traffic/body.ts';
import type { ExchangeRecord, RecordedRequest } from '../traffic/record.ts';
import { recordedBytes } from '../traffic/recorded-body.ts';
import { maskBytes, maskString } from './body.ts';
import { plainSpelling } from './escapes.ts';
import { ExposedValues } from './exposed.ts';
import { maskHeaders } from './headers.ts';
import { BROUGHT, ISSUED, isStandIn, MASK, OF_USER } from './marks.ts';
import { Masker, maskRecord, maskRequest } from './mask.ts';
import { looksRandom } from './names.ts';
import { RealValues } from './real-values.ts';
import { type Outgoing, revealed } from './reveal.ts';
import type { Clue, Pass } from './text.ts';

const PASSWORD_NAME = /pass|pwd?$|pin$/i;
/** Under such a name, a secret tells who is logging in. A `state` or a `nonce` only differs from run to run. */
const IDENTIFYING_NAME = /pass|pwd?$|pin$|key|token|secret|^code$|ticket|assertion|saml|credential/i;
const IDENTIFYING_HEADER = /^authorization$|api-?key$|user(?!-agent)|tenant|account/i;
const LOGIN_URL = new RegExp(`log-?[io]n|sign-?in|auth|callback|session|${MASK}`, 'i');
/** A request that has a secret under such a name is a login. */
const LOGIN_NAME = /pass|pwd?$|pin$|^code$|^ticket$|^samlresponse$/i;
/** In a login's answer, a token may be the whole text, or stand under any name but that of an id or a place. */
const UNNAMED_TOKEN = /(?<=^"?|(?<![iI][dD]|[uU]r[il]|[pP]ath)"\s?:\s?")(?!\/)[\w+/=.~|-]{20,}(?="|\s*$)/g;
const WORDS = /[\w+/.~|-]{12,}=*/g;
const ANY_ISSUED = new RegExp(ISSUED);
const SECRET_COOKIE = /sess|sid|auth|token|[cx]srf|key|secret|pass|pin/i;
/** Without a path, a cookie that another URL sets again would be a second cookie. */
const SESSION_LINE = /^(?![^=]*(?:[cx]srf|forgery))(?=.*;\s*path=)(?:[^=]*(?:sess|sid)|.*;\s*httponly)/i;
const SIGNED_JWT = /^(eyJ[\w-]{7,8192})\.([\w-]{1,16384})\.[\w-]+$/;

function digest(...parts: (string | Buffer)[]): string {
  return parts
    .reduce((hash, part) => hash.update(part).update('\0'), createHash('sha256'))
    .digest('hex')
    .slice(0, 12);
}

function siteAt(url: string): string {
  return siteOf(URL.parse(url)?.hostname ?? url);
}

/**
 * It comes from the secret, so that a live request with the same key finds its recorded answer on any machine. A weak
 * secret gives only 8 bits: they tell a few users apart, and one guess in 256 fits them, so they confirm none.
 */
function broughtStandIn(plain: string, { name, place, user }: Clue): string {
  // The user of a Basic login may be a key, which the same person changes now and then.
  if (user !== undefined) return (looksRandom(user) ? `${MASK}k` : OF_USER) + digest(user);
  if (PASSWORD_NAME.test(name) || (place === 'body' && !IDENTIFYING_NAME.test(name))) return MASK;
  if (looksRandom(plain, 24)) return keyStandIn(plain);
  return place === 'body' ? MASK : `${MASK}w${digest(plain).slice(0, 2)}`;
}

export const keyStandIn = (key: string): string => `${MASK}k${digest(key)}`;

/** An app reads the claims, and an origin accepts them only with the real signature. */
function withClaims(secret: string, standIn: string, known: Pass['known']): string {
  const [, header, claims = ''] = SIGNED_JWT.exec(secret) ?? [];
  // Flask's cookie has the same shape, and its first part is the session's content.
  if (!header || !ANY_ISSUED.test(standIn) || !Buffer.from(header, 'base64url').includes('"alg"')) return standIn;
  const json = Buffer.from(claims, 'base64url').toString();
  const masked = maskString(json, undefined, { known });
  return `${header}.${masked === json ? claims : Buffer.from(masked).toString('base64url')}.${standIn}`;
}

function urlAndBodyOf({ url, headers, body }: RecordedRequest): string {
  const boundary = boundaryOf(headerValue(headers, 'content-type')) ?? '';
  return `${url}\n${recordedBytes(body).toString('latin1').replaceAll(boundary, '')}`;
}

/** What one exchange's request says of who is asking. */
interface Asker {
  url: string;
  /** The stand-ins that it carries, by the names of their cookies, headers and fields. */
  carried: Map<string, string>;
  /** The passwords and keys that its masked form hides. */
  hidden: string[];
  isLogin?: boolean;
  /** The secrets that get a new stand-in in its answer. */
  renewing: Set<string>;
}

/**
 * A secret that a response issues gets its stand-in from the masked request and from its own name. So two users get
 * two, a second recording gets the same ones, and no stand-in says anything about its secret.
 */
export class StandIns extends Masker {
  /** For each secret that was found late, an edit that masks it in the JSON of what has been written. */
  readonly corrections: ((json: string) => string)[] = [];
  readonly #exposed = new ExposedValues();
  readonly #real: RealValues;
  /** By the secrets' plain spellings. */
  readonly #standIns = new Map<string, string>();
  /** By masked request, the different passwords that it has been sent with. */
  readonly #logins = new Map<string, string[]>();
  /** By `name=value`, the Set-Cookie lines of the sessions that no login has used yet. */
  readonly #guests = new Map<string, string>();
  readonly #keyOf: (masked: RecordedRequest) => string;

  /** Real values are kept in `folder`, or else only in memory. `keyOf` gives what counts of a request's URL and body. */
  constructor(folder?: string, keyOf = urlAndBodyOf) {
    super();
    this.#keyOf = keyOf;
    this.#real = new RealValues(folder);
    for (const [standIn, { plain }] of this.#real.earlier()) this.#remember(plain, standIn);
  }

  /** Call it for each exchange as it finishes. */
  override mask(record: ExchangeRecord): ExchangeRecord {
    this.learn(record);
    const [asking, answering, asker] = this.#passesFor(record);
    const { response } = record;
    if (response && response.body.size < 4096 && (asker.isLogin || /token\/?(?:\?|$)/i.test(record.request.url))) {
      for (const token of String(decompressedBody(response).bytes).match(UNNAMED_TOKEN) ?? [])
        if (looksRandom(token)) this.know(token);
    }
    const masked = maskRecord(this.#withOwnSession(record, asker), asking, answering);
    for (const answer of [masked.response, masked.originResponse]) if (answer) this.#exposed.see(answer);
    return masked;
  }

  /** Masks a piece of the response's decoded body, where the whole is too large for the record. */
  maskPiece(bytes: Buffer, contentType: string | undefined, record: ExchangeRecord): Buffer {
    this.learn(record);
    return maskBytes(bytes, contentType, { ...this.#passesFor(record)[1], isBody: true });
  }

  /** The headers of a live request, as a recording would have them. It learns nothing from them. */
  maskHeaders(headers: RawHeaders): RawHeaders {
    const standIn = (secret: string, clue: Clue): string =>
      this.#standInFor(secret, clue, (plain) => this.#sentStandIn(plain, clue));
    return maskHeaders(headers, { known: this.known, standIn });
  }

  /** The request with its real secrets. It must not be sent while `unknown` names a stand-in. */
  reveal(request: Outgoing): Outgoing & { unknown: string[] } {
    return revealed(request, (standIn) => {
      const real = this.#real.get(standIn);
      if (!real?.sites.includes(siteAt(request.url))) return undefined;
      // Another process may have recorded it, and the origin may repeat it in its answer.
      this.#remember(real.plain, standIn);
      return real;
    });
  }

  revealMessage(text: string, url: string): { text: string; unknown: string[] } {
    const { body, unknown } = this.reveal({ url: new URL(url).origin, headers: [], body: Buffer.from(text) });
    return { text: String(body), unknown };
  }

  #remember(plain: string, standIn: string): void {
    this.#standIns.set(plain, standIn);
    this.know(plain);
  }

  /** Where an earlier answer gave this secret out unmasked, it counts as issued, and that answer is to be corrected. */
  #recall(secret: string, { place }: Clue, site: string): void {
    // A credential may wrap its token. What a cookie wraps is more often an id.
    for (const plain of [secret, ...((place === 'header' && secret.match(WORDS)) || [])]) {
      const written = this.#exposed.take(plain);
      if (!written) continue;
      const standIn = `${MASK}i${digest(plain)}`;
      this.#remember(plain, standIn);
      this.#real.set(standIn, { plain, sites: [site] });
      const spellings = [JSON.stringify(written).slice(1, -1), plain, encodeURIComponent(plain)];
      this.corrections.push((json) => spellings.reduce((text, each) => text.replaceAll(each, standIn), json));
    }
  }

  /** A cookie or a header may wrap a token that was issued, as `Token token="…"` does. It is then known by that. */
  #sentStandIn(plain: string, clue: Clue): string {
    const words = clue.place === 'cookie' || clue.place === 'header' ? plain.match(WORDS) : [];
    const inner = String(words?.map((word) => this.#standIns.get(word) ?? word));
    return ANY_ISSUED.exec(inner)?.[0] ?? broughtStandIn(plain, clue);
  }

  /**
   * Many servers give a guest a session, and keep it through the login. All guests get one stand-in, since they ask
   * alike. So the login's answer sets that cookie again, with a stand-in that is this user's own.
   */
  #withOwnSession(record: ExchangeRecord, { isLogin, renewing }: Asker): ExchangeRecord {
    const { request, response, originResponse } = record;
    if (!response) return record;
    const lines = valuesOf(response.headers, 'set-cookie');
    const added: RawHeaders = [];
    for (const { name, value } of isLogin && response.status < 400 ? cookiesSent(request.headers) : []) {
      const line = this.#guests.get(`${name}=${value}`);
      if (!line) continue;
      this.#guests.delete(`${name}=${value}`);
      renewing.add(plainSpelling(value));
      if (!lines.some((each) => each.startsWith(`${name}=`))) added.push('Set-Cookie', line);
    }
    for (const line of isLogin ? [] : lines) {
      const [pair = ''] = line.split(';');
      const isNew = !headerValue(request.headers, 'cookie')?.includes(pair);
      if (isNew && SESSION_LINE.test(line)) this.#guests.set(pair, line);
    }
    const [sent, original] = [response, originResponse].map(
      (each) => each && { ...each, headers: [...each.headers, ...added] },
    );
    return { ...record, response: sent, originResponse: original };
  }

  #standInFor(secret: string, { name, place }: Clue, make: (plain: string) => string): string {
    // The app needs a setting such as `lang=en` as it is. PHP ends a cookie with the value `deleted`.
    const isOpen = place === 'cookie' && (secret === 'deleted' || (secret.length <= 5 && !SECRET_COOKIE.test(name)));
    if (isOpen || isStandIn(secret)) return secret;
    const plain = plainSpelling(secret);
    return withClaims(plain, this.#standIns.get(plain) ?? make(plain), this.known);
  }

  /** For what the client sent, and for what it was answered. */
  #passesFor(record: ExchangeRecord): [Pass, Pass, Asker] {
    const request = record.sentRequest ?? record.request;
    const asker: Asker = { url: request.url, carried: new Map(), hidden: [], renewing: new Set() };
    const asking = this.#pass(asker, false, (plain, clue) => this.#sentStandIn(plain, clue));
    const masked = maskRequest(request, asking);
    const hidden = digest(...asker.hidden);
    const names = new Map<string, number>();
    let source: string | undefined;

    const answering = this.#pass(asker, true, (_, { name }) => {
      const sent = asker.carried.get(name);
      // Some servers write their session cookie anew with every page.
      const renewed = masked.method === 'GET' && !LOGIN_URL.test(masked.url) && !names.has(name) && sent;
      names.set(name, (names.get(name) ?? 0) + 1);
      source ??= this.#sourceOf(masked, hidden);
      const kind = asker.isLogin || sent?.startsWith(OF_USER) ? OF_USER : `${MASK}i`;
      return renewed || kind + digest(source, name, String(names.get(name)));
    });
    return [asking, answering, asker];
  }

  /** The same for one request of one user in every recording, so it leaves out what differs from run to run. */
  #sourceOf(masked: RecordedRequest, hidden: string): string {
    const credentials = pairsOf(masked.headers).flatMap(([name, value]) => {
      const issued = value.match(new RegExp(ISSUED, 'g'));
      if (IDENTIFYING_HEADER.test(name)) return issued ?? [value];
      return /^cookie$/i.test(name) ? (issued ?? []) : [];
    });
    const key = this.#keyOf(masked).replace(new RegExp(BROUGHT, 'g'), MASK);
    const source = digest(masked.method, key, ...credentials.sort());
    // Two logins that differ only in their passwords are told apart by their order.
    const passwords = this.#logins.get(source) ?? [];
    if (!passwords.includes(hidden)) this.#logins.set(source, [...passwords, hidden]);
    return `${source} ${this.#logins.get(source)?.indexOf(hidden)}`;
  }

  #pass(asker: Asker, isAnswer: boolean, make: (plain: string, clue: Clue) => string): Pass {
    const { url, carried, hidden, renewing } = asker;
    const site = siteAt(url);
    const standIn = (secret: string, clue: Clue): string => {
      const plain = plainSpelling(secret);
      this.#recall(plain, clue, site);
      if (isAnswer && renewing.delete(plain)) {
        // The session is a user's from here on, so no guest's request may be sent with it.
        const guest = this.#standIns.get(plain) ?? '';
        if (this.#real.get(guest)?.plain === plain) this.#real.set(guest, { plain: '', sites: [] });
        this.#standIns.delete(plain);
      }
      // A Referer may repeat the URL of a login.
      const isOwn = clue.place === 'body' || url.toLowerCase().includes(`${clue.name}=`);
      asker.isLogin ||= !isAnswer && isOwn && LOGIN_NAME.test(clue.name);
      const written = this.#standInFor(secret, clue, (plain) => make(plain, clue));
      const issued = ANY_ISSUED.exec(written)?.[0];
      if (issued && !isAnswer) carried.set(clue.name, issued);
      if (written === secret) return secret;
      const own = issued ?? written;
      this.#standIns.set(plain, own);
      if (!issued && !isAnswer && clue.place !== 'cookie' && IDENTIFYING_NAME.test(clue.name)) hidden.push(plain);
      // A client gets a stand-in only from an answer, so no other needs its real value kept.
      const kept = this.#real.get(own);
      const before = kept?.plain === plain ? kept : undefined;
      if (before || (isAnswer && (issued || own.startsWith(`${MASK}k`)))) {
        const sites = [...new Set([...((issued ? kept : before)?.sites ?? []), site])];
        const spelling = clue.place === 'cookie' || clue.place === 'header' ? { [clue.place]: secret } : {};
        this.#real.set(own, { ...before, plain, ...spelling, sites });
      }
      return written;
    };
    // The password of a Basic login is never kept, wherever it turns up.
    const related = (text: string): void => void this.#standIns.set(text, this.#standIns.get(text) ?? MASK);
    return { known: this.known, standIn, related };
  }
}
