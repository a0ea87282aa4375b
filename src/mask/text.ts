// Masks one text, which has one character for each byte. The time is linear in its length.

import { applyEdits } from '../text/edits.ts';
import { matchesOf } from '../text/patterns.ts';
import { View } from '../text/view.ts';
import { bytesFor, ESCAPINGS, stretchesOf } from './escapes.ts';
import { findFields, findLines, findParameters } from './fields.ts';
import { isStandIn, MASK, NUMBER_MASK } from './marks.ts';
import { findMarkup } from './markup.ts';
import { Names } from './names.ts';
import { findShapes } from './shapes.ts';
import { type Span, spanAtEnd, type TextKind } from './span.ts';

/** Where a secret was found. A `cookie` or a `header` is that whole value, and a `url` is any other part of a head. */
export interface Clue {
  /** Of its cookie, header, parameter or field, in lower case. */
  name: string;
  place: 'cookie' | 'header' | 'url' | 'body';
  /** Of a Basic login. */
  user?: string;
}

/** One walk over a record. The first learns the secrets, and the second masks them wherever else they stand. */
export interface Pass {
  /** Finds the secrets that have been learned. */
  known?(text: string): Span[];
  /** Is told of each value that was masked. One that is `certain` is a secret however plain it looks. */
  found?(secret: string, certain?: boolean): void;
  /** Is told of a text that gives a secret away or depends on one, and is no further secret itself. */
  related?(text: string, certain?: boolean): void;
  /** Is told of a cookie as `name=value`. However plain its value looks, it is a secret behind that name. */
  cookie?(pair: string): void;
  /** Gives what takes a secret's place, where that is not the plain mask. It is asked about stand-ins too. */
  standIn?(secret: string, clue: Clue): string;
  isBody?: boolean;
}

/** What takes a secret's place. A stand-in stays as it is. */
export function hide(secret: string, pass: Pass, clue: Clue, certain?: boolean): string {
  const isHidden = isStandIn(secret);
  if (!isHidden) pass.found?.(secret, certain);
  return pass.standIn?.(secret, clue) ?? (isHidden ? secret : MASK);
}

/** `value` is the secret as it was found, without the escapes of the texts around it. */
type Finding = Span & { value: string };

/** How many layers of escapes are undone. A URL in a parameter in JSON in an attribute has three. */
const MAX_DEPTH = 4;
/** Socket.IO writes a packet's type before its JSON. */
const JSON_START = /^\s{0,64}\d{0,16}(?:\{\s{0,64}"|\[\s{0,64}["{[\d-])/;
/** `{"` in base64. What holds a secret is masked as a whole. */
const BASE64_JSON = /eyJ[\w+/-]{13,}={0,2}/g;
/** Older versions of Socket.IO write each packet's length before it. */
const COUNTED = /^\d{1,9}:\d/;

/**
 * Those of the findings, given in order, whose mask leaves JSON valid. One that splits an escape is dropped: if it is
 * a secret, it has also been found within its string.
 */
function fittingJson(json: string, findings: Finding[]): Finding[] {
  const after = (at: number): number => at + (json[at] !== '\\' ? 1 : json[at + 1] === 'u' ? 6 : 2);
  let at = 0;
  let isInString = false;
  return findings.filter(({ start, end, isNumber, value }) => {
    for (; at < start; at = after(at)) if (json[at] === '"') isInString = !isInString;
    // Outside a string, only what is no JSON after all can hold a secret.
    if (at > start || (!isInString && !isNumber && /^(?:\s*[,:}\]]|[\d.e+-]+$)/.test(value))) return false;
    let inside = start;
    while (inside < end && json[inside] !== '"') inside = after(inside);
    return Math.min(inside, json.length) === end;
  });
}

/** A known secret that is all digits may be a number, or a part of one. */
function asNumber(text: string, span: Span): Span {
  if (!/^[\d.-]+$/.test(text.slice(span.start, span.end))) return span;
  const before = /[:,[]\s*(-?[\d.]*)$/.exec(text.slice(Math.max(0, span.start - 64), span.start))?.[1];
  const after = /^([\d.e+-]*)\s*(?:[,}\]]|$)/i.exec(text.slice(span.end, span.end + 64))?.[1];
  if (before === undefined || after === undefined) return span;
  return { start: span.start - before.length, end: span.end + after.length, isNumber: true };
}

/** Makes those that overlap one. */
function merged(findings: Finding[]): Finding[] {
  const result: Finding[] = [];
  for (const finding of findings) {
    const last = result.at(-1);
    if (last && finding.start < last.end) last.end = Math.max(last.end, finding.end);
    else result.push(finding);
  }
  return result;
}

function find(text: string, kind: TextKind, known: Pass['known'], depth: number): Finding[] {
  const spans: Span[] = [];
  const names = new Names(text);
  findFields(text, kind, names, spans);
  findParameters(text, kind, names, spans);
  findMarkup(text, kind, names, spans);
  if (kind === 'data' || kind === 'binary') findLines(text, names, spans);
  findShapes(text, spans);
  for (const span of known?.(text) ?? []) spans.push(asNumber(text, span));
  for (const match of depth < MAX_DEPTH ? matchesOf(BASE64_JSON, text) : []) {
    // A part of a JWT has been found already.
    if (text[match.index + match[0].length] === '.' || text[match.index - 1] === '.') continue;
    const json = Buffer.from(match[0], 'base64').toString('latin1');
    if (find(json, 'page', known, depth + 1).length > 0) spans.push(spanAtEnd(match, match[0]));
  }
  const findings = spans.map((span) => ({ ...span, value: text.slice(span.start, span.end) }));

  for (const escaping of depth < MAX_DEPTH ? ESCAPINGS : []) {
    for (const { start, end } of stretchesOf(text, escaping)) {
      const stretch = text.slice(start, end);
      const inner = new View(stretch, escaping.escape, bytesFor);
      if (inner.text === stretch) continue;
      for (const each of find(inner.text, kind === 'form' ? 'data' : kind, known, depth + 1)) {
        findings.push({ ...each, start: start + inner.writtenAt(each.start), end: start + inner.writtenAt(each.end) });
      }
    }
  }
  if (findings.length === 0) return findings;
  findings.sort((a, b) => a.start - b.start || b.end - a.end);
  return merged(JSON_START.test(text) ? fittingJson(text, findings) : findings);
}

/** The last word before a place, which is the name of most secrets. */
function nameBefore(text: string, at: number): string {
  const words =
    text
      .slice(Math.max(0, at - 80), at)
      .replace(/%[\da-f]{2}/gi, ' ')
      .match(/[\w-]+/g) ?? [];
  return words.findLast((word) => !/^(?:value|content|bearer)$/i.test(word))?.toLowerCase() ?? '';
}

export function maskText(text: string, kind: TextKind, pass: Pass): string {
  const keepsLength = kind === 'binary' || COUNTED.test(text);
  const edits = find(text, kind, pass.known, 0).flatMap(({ start, end, value, isNumber }) => {
    const name = pass.standIn ? nameBefore(text, start) : '';
    const standIn = hide(value, pass, { name, place: pass.isBody ? 'body' : 'url' });
    if (standIn === value) return [];
    if (!keepsLength) return { start, end, text: isNumber ? NUMBER_MASK : standIn };
    const fits = !isNumber && standIn !== MASK && standIn.length <= end - start;
    return { start, end, text: (fits ? standIn : '').padEnd(end - start, isNumber ? '9' : '*') };
  });
  return applyEdits(text, edits);
}
