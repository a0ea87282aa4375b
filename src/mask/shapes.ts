// Finds secrets by their shape, whatever they are called. No pattern reads far and then fails, so all are linear.
import { matchesOf } from '../text/patterns.ts';
import { looksRandom } from './names.ts';
import { type Span, spanAtEnd } from './span.ts';

const DOTTED_BASE64 = /eyJ[\w-]{7,}(?:\.[\w-]*){0,4}/g;
const PRIVATE_KEY =
  /-----BEGIN [A-Z\d ]{0,20}PRIVATE KEY(?: BLOCK)?-----\s{0,64}(?:[\w-]{1,20}: [^\n"]{1,80}\n\s{0,64}){0,4}([A-Za-z\d+/=\r\n\t ]{32,})/g;
const LOGIN = /:\/\/([^\0- /?#"<>\\`{}]{1,512})@/g;

const API_KEY = new RegExp(
  [
    String.raw`[sr]k_(?:live|test)_\w{10,}|whsec_[\w+/=]{16,}`, // Stripe
    String.raw`gh[pousr]_\w{20,}|github_pat_\w{20,}|gl(?:pat|ptt|rt|dt)-[\w-]{16,}`, // GitHub, GitLab
    String.raw`(?:xox[abeprs]|xapp)-[\w-]{10,}`, // Slack
    String.raw`\b(?:AKIA|ASIA)[A-Z\d]{16}\b`, // AWS
    String.raw`\bAIza[\w-]{30,}|ya29\.[\w.-]{20,}|GOCSPX-[\w-]{20,}`, // Google
    String.raw`\bsk-[\w-]{20,}|\b(?:hf|gsk|npm)_[A-Za-z\d]{30,}|pypi-AgE[\w-]{30,}`, // Models and packages
    String.raw`\bSG\.[\w-]{16,32}\.[\w-]{16,}|shp(?:at|ca|pa|ss)_\w{32,}|sq0(?:atp|csp)-[\w-]{20,}`, // SendGrid, shops
    String.raw`do[opr]_v1_\w{40,}|lin_api_\w{30,}|\bhv[sb]\.[\w-]{24,}|sb_secret_[\w-]{20,}|dckr_pat_[\w-]{20,}`,
  ].join('|'),
  'g',
);
/** What comes before these is no secret: a scheme, or the address of a webhook or a bot. */
const AFTER_LEAD =
  /(?:Bearer |hooks\.slack\.com\/services\/\w{1,16}\/\w{1,16}\/|\/api\/webhooks\/\d{1,24}\/|\/bot\d{6,12}:)([\w.~+-][\w.~+/=-]{15,})/g;

export function findShapes(text: string, spans: Span[]): void {
  for (const match of matchesOf(DOTTED_BASE64, text)) {
    const parts = match[0].split('.');
    // A signed token has three parts, and an encrypted one five.
    const token = parts.length === 5 ? match[0] : parts.slice(0, 3).join('.');
    if (parts.length >= 3) spans.push({ start: match.index, end: match.index + token.length });
  }
  for (const match of matchesOf(PRIVATE_KEY, text)) {
    const key = match[1] as string;
    const { start } = spanAtEnd(match, key);
    spans.push({ start, end: start + key.trimEnd().length });
  }
  for (const match of matchesOf(LOGIN, text)) {
    const login = match[1] as string;
    const start = match.index + '://'.length;
    if (login.includes(':') || looksRandom(login)) spans.push({ start, end: start + login.length });
  }
  for (const match of matchesOf(API_KEY, text)) {
    // `sk-` also begins the names of CSS classes.
    if (!match[0].startsWith('sk-') || looksRandom(match[0])) spans.push(spanAtEnd(match, match[0]));
  }
  for (const match of matchesOf(AFTER_LEAD, text)) {
    const value = match[1] as string;
    const { start } = spanAtEnd(match, value);
    const token = match[0].startsWith('Bearer') ? value : (value.split('/', 1)[0] as string);
    if (looksRandom(token)) spans.push({ start, end: start + token.length });
  }
}
