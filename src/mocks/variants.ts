// Where one request has several recorded answers, its headers choose: who is logged in, and in what form it asks.

import { cookiesSent } from '../formats/cookies.ts';
import { headerValue, pairsOf, type RawHeaders, tokensOf } from '../http/headers.ts';
import { mediaTypeIn } from '../http/media.ts';
import { BROUGHT, ISSUED, MASK } from '../mask/marks.ts';
import type { StandIns } from '../mask/stand-ins.ts';
import type { Asked } from './choose.ts';
import { CLIENT_KEYS, IS_ISSUED, isSession, NO_LOGIN } from './logins.ts';
import type { Recorded } from './recordings.ts';
import { entryOf, fits, type Ignored } from './term-index.ts';

/** These say which operation a request is, so another value is another request. */
const OPERATIONS = ['soapaction', 'x-amz-target', 'next-action', 'x-http-method-override'];
/** By these, frameworks ask for data or a fragment in place of the page. */
const FRAMEWORKS = [
  ...['rsc', 'next-router-prefetch', 'x-nextjs-data', 'x-inertia', 'x-inertia-partial-data', 'x-livewire'],
  ...['hx-request', 'hx-boosted', 'hx-target', 'turbo-frame', 'x-pjax', 'x-up-target', 'x-requested-with'],
  ...['x-sveltekit-action', 'x-user', 'x-user-id', 'x-tenant', 'x-tenant-id'],
];
/** Vary names these too, but they are judged in other ways, or not at all. */
const NOT_VARIED = ['*', 'accept', 'accept-encoding', 'cookie', 'authorization'];
/** These differ between machines more often than the answer does. */
const SLIGHT = /^(?:user-agent|origin|sec-.*)$/;
const STAND_IN = new RegExp(`${ISSUED}|${BROUGHT}|${MASK}`);

/** What a difference costs. One of a kind outweighs all that are likely of the kinds below it. */
const COST = { form: 1e8, session: 1e6, type: 1e4, varied: 100, cookie: 10, slight: 1 };

/** Scripts, styles and media are the same for everybody, and a browser fetches them once for several users. */
export function isShared(headers: RawHeaders): boolean {
  const type = mediaTypeIn(headers);
  const isStatic = /^(?:image|font|audio|video)\/|script|css|wasm/.test(type);
  return isStatic && !/private/i.test(headerValue(headers, 'cache-control') ?? '');
}

function variedNames(response: RawHeaders = []): string[] {
  return tokensOf(headerValue(response, 'vary')).filter((name) => !NOT_VARIED.includes(name));
}

/** The lower-case names of the request headers that choose a response, apart from the login. */
export function choosingNames(response: RawHeaders): string[] {
  return [...OPERATIONS, ...FRAMEWORKS, ...variedNames(response).filter((name) => !SLIGHT.test(name))];
}

/** How much an Accept header wants a type, from 0 to 1. The most exact range counts (RFC 9110, section 12.5.1). */
function qualityOf(type: string, accept = '*/*'): number {
  const ranges = tokensOf(accept).map((range) => range.split(/\s*;\s*/));
  const wanted = [type, type.replace(/\/.*/, '/*'), '*/*'].map((each) => ranges.find(([range]) => range === each));
  const range = wanted.find(Boolean);
  return range ? Number(range.find((part) => /^q=[01](?:\.\d*)?$/.test(part))?.slice(2) ?? 1) : 0;
}

interface Difference {
  cost: number;
  name: string;
  /** The answer is surely not for this request, or is in `doubt` and better fetched where that is allowed. */
  verdict?: 'wrong' | 'doubt' | false;
}

export class Variants {
  readonly #standIns: StandIns;
  readonly #ignored: Ignored;
  readonly #logins = new WeakMap<RawHeaders, Map<string, string>>();
  readonly #all: Recorded[];
  /** By the stand-in of a key, the URLs that were recorded with it. */
  #urlsByKey: Map<string, Set<string>> | undefined;

  constructor(standIns: StandIns, ignored: Ignored, all: Recorded[] = []) {
    this.#all = all;
    this.#standIns = standIns;
    this.#ignored = new Set([...ignored].map((name) => name.toLowerCase()));
  }

  /** A request's credentials, as stand-ins by their lower-case names. */
  loginOf(headers: RawHeaders): Map<string, string> {
    const known = this.#logins.get(headers);
    if (known) return known;
    const masked = this.#standIns.maskHeaders(headers);
    const keys = pairsOf(masked).filter(([name, value]) => value.includes(MASK) && !/^(?:cookie|referer)$/i.test(name));
    const pairs = [...keys, ...cookiesSent(masked).map(({ name, value }) => [name, value] as const)];
    const login = new Map(pairs.map(([name, value]) => [name.toLowerCase(), STAND_IN.exec(value)?.[0] ?? value]));
    for (const name of login.keys()) if (NO_LOGIN.test(name) || this.#ignored.has(name)) login.delete(name);
    this.#logins.set(headers, login);
    return login;
  }

  /** The stand-ins of the keys in a URL. */
  keysIn(url: string): string {
    return String(this.#standIns.maskHeaders(['referer', url])[1]?.match(CLIENT_KEYS));
  }

  /** Says who is logged in, in words that stay the same when a visit is recorded again. */
  userOf(headers: RawHeaders): string {
    const sessions = [...this.loginOf(headers)].filter((pair) => isSession(...pair));
    return String(sessions.map(([name, value]) => (IS_ISSUED.test(value) ? `${name}=${value}` : name)).sort());
  }

  /**
   * Those of the candidates that suit a request best, or else why none does. With `mayFetch`, an answer that only
   * might be wrong is refused too.
   */
  best(candidates: Recorded[], { url, headers }: Asked, mayFetch: boolean): Recorded[] | string {
    const varied = [...new Set(candidates.flatMap(({ response }) => variedNames(response?.headers)))];
    // Answers to one Accept are a sequence, whose types may differ, as an error page's does.
    const quality = new Map<string | undefined, number>();
    for (const { request, response } of candidates) {
      const type = mediaTypeIn(response?.headers ?? []);
      const asked = headerValue(request.headers, 'accept');
      quality.set(
        asked,
        Math.max(quality.get(asked) ?? 0, type ? qualityOf(type, headerValue(headers, 'accept')) : 0.5),
      );
    }
    let [best, least, refused] = [[] as Recorded[], Infinity, ''];
    for (const each of candidates) {
      const asked = headerValue(each.request.headers, 'accept');
      const differences = [
        ...this.#ofForm(each.request.headers, headers, varied, quality.get(asked) ?? 0),
        ...this.#ofLogin(each, headers),
      ];
      const hasOtherKey = each.request.url.includes(MASK) && this.keysIn(each.request.url) !== this.keysIn(url);
      if (hasOtherKey) differences.push({ name: 'key', cost: COST.session / 2 });
      const against = differences.find(({ verdict }) => verdict === 'wrong' || (verdict && mayFetch));
      const cost = differences.reduce((sum, difference) => sum + difference.cost, 0);
      if (against) refused = against.name;
      else if (cost < least) [best, least] = [[each], cost];
      else if (cost === least) best.push(each);
    }
    if (best.length > 0) return best;
    const who = isSession(refused, this.loginOf(headers).get(refused)) ? 'for another user, ' : '';
    return `It was recorded only ${who}with another ${refused}. To match it all the same, add --replay-ignore ${refused}`;
  }

  /**
   * A key that the recording has never seen may be the same user's new one. A folder keeps a user's old key in the
   * entries that have not changed, so there only a URL that has both keys proves two users.
   */
  #judgeKeys(recorded: string, sent: string, isFolder: boolean): Difference['verdict'] {
    if (!this.#urlsByKey) {
      this.#urlsByKey = new Map();
      for (const { request } of this.#all)
        for (const key of this.loginOf(request.headers).values())
          entryOf(this.#urlsByKey, key, () => new Set()).add(request.url);
    }
    const [before, now] = [this.#urlsByKey.get(recorded), this.#urlsByKey.get(sent)];
    if (!now) return false;
    return !isFolder || [...now].some((url) => before?.has(url)) ? 'wrong' : 'doubt';
  }

  *#ofForm(recorded: RawHeaders, sent: RawHeaders, varied: string[], quality: number): Generator<Difference> {
    for (const name of [...OPERATIONS, ...FRAMEWORKS, 'accept', ...varied]) {
      const [before, now] = [headerValue(recorded, name), headerValue(sent, name)];
      const inBoth = before !== undefined && now !== undefined;
      if (before === now || this.#ignored.has(name) || (inBoth && fits(before, now))) continue;
      if (OPERATIONS.includes(name)) yield { name, cost: COST.form, verdict: inBoth ? 'wrong' : 'doubt' };
      else if (FRAMEWORKS.includes(name)) yield { name, cost: COST.form, verdict: 'doubt' };
      else if (SLIGHT.test(name)) yield { name, cost: COST.slight };
      else if (name === 'accept') {
        const isOther = inBoth && before.split(/[,;]/)[0] !== now.split(/[,;]/)[0];
        yield { name, cost: COST.slight + (1 - quality) * COST.type, verdict: isOther && quality < 1 && 'doubt' };
      } else {
        // `de-CH,de;q=0.9` is nearer to `de` than to `en`.
        const isNear = inBoth && name === 'accept-language' && before.slice(0, 2) === now.slice(0, 2);
        yield { name, cost: isNear ? COST.slight : COST.varied, verdict: inBoth && !isNear && 'doubt' };
      }
    }
  }

  *#ofLogin({ request, response, entry }: Recorded, sent: RawHeaders): Generator<Difference> {
    const [recorded, live] = [this.loginOf(request.headers), this.loginOf(sent)];
    for (const name of new Set([...recorded.keys(), ...live.keys()])) {
      const [before, now] = [recorded.get(name), live.get(name)];
      if (before === now) continue;
      const isLogin = isSession(name, `${before} ${now}`);
      const isPersonal = isLogin && !isShared(response?.headers ?? []);
      const cost = isLogin ? COST.session : COST.cookie;
      if (before === undefined || now === undefined) {
        const needsLogin = now !== undefined && (response?.status === 401 || response?.status === 403);
        const isInDoubt = isPersonal && (needsLogin || IS_ISSUED.test(before ?? now ?? ''));
        yield { name, cost, verdict: isInDoubt && 'doubt' };
      } else if (before === MASK || now === MASK) {
        yield { name, cost: cost / 4 };
      } else {
        const isKey = headerValue(sent, name) !== undefined;
        const verdict = IS_ISSUED.test(now) ? 'wrong' : isKey && this.#judgeKeys(before, now, entry !== undefined);
        yield { name, cost: cost / 2, verdict: isPersonal && verdict };
      }
    }
  }
}
