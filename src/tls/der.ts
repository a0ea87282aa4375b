import { createRequire } from 'node:module';
import type { asn1 as Asn1 } from 'node-forge';

/** A value in node-forge's ASN.1 model, which holds bytes as latin1 text. */
export type Value = Asn1.Asn1;

let loaded: typeof Asn1 | undefined;

/** The ASN.1 layer alone: node-forge's X.509 layer knows only RSA keys, and takes four times as long to load. */
function asn1(): typeof Asn1 {
  loaded ??= createRequire(import.meta.url)('node-forge/lib/asn1.js') as typeof Asn1;
  return loaded;
}

function universal(type: keyof typeof Asn1.Type, content: string | Value[]): Value {
  return asn1().create(asn1().Class.UNIVERSAL, asn1().Type[type], Array.isArray(content), content);
}

export const sequence = (...members: Value[]): Value => universal('SEQUENCE', members);
export const set = (...members: Value[]): Value => universal('SET', members);
export const nullValue = (): Value => universal('NULL', '');
export const yes = (): Value => universal('BOOLEAN', '\xff');
export const integer = (bytes: Buffer): Value => universal('INTEGER', bytes.toString('latin1'));
export const octets = (bytes: Buffer): Value => universal('OCTETSTRING', bytes.toString('latin1'));
export const utf8 = (text: string): Value => universal('UTF8', Buffer.from(text).toString('latin1'));
export const oid = (dotted: string): Value => universal('OID', asn1().oidToDer(dotted).getBytes());

export function bits(bytes: Buffer, unused = 0): Value {
  return universal('BITSTRING', String.fromCharCode(unused) + bytes.toString('latin1'));
}

/** RFC 5280, section 4.1.2.5: two-digit years through 2049, and four digits from then on. */
export function time(date: Date): Value {
  if (date.getUTCFullYear() < 2050) return universal('UTCTIME', asn1().dateToUtcTime(date));
  return universal('GENERALIZEDTIME', asn1().dateToGeneralizedTime(date));
}

/** `[number]`: explicit around a value, or implicit in place of the tag of some bytes. */
export function tagged(number: number, content: Value | Buffer): Value {
  const value = Buffer.isBuffer(content) ? content.toString('latin1') : [content];
  return asn1().create(asn1().Class.CONTEXT_SPECIFIC, number, Array.isArray(value), value);
}

export function hasTag(value: Value | undefined, number: number): boolean {
  return value?.tagClass === asn1().Class.CONTEXT_SPECIFIC && value.type === number;
}

export function membersOf(value: Value | undefined): Value[] {
  return Array.isArray(value?.value) ? value.value : [];
}

export function contentOf(value: Value | undefined): Buffer {
  return Buffer.from(typeof value?.value === 'string' ? value.value : '', 'latin1');
}

export function encode(value: Value): Buffer {
  return Buffer.from(asn1().toDer(value).getBytes(), 'latin1');
}

export function decode(bytes: Buffer): Value {
  // node-forge would otherwise guess that keys and signatures hold ASN.1 too. Its types lack this option.
  const options = { decodeBitStrings: false } as unknown as boolean;
  return asn1().fromDer(bytes.toString('latin1'), options);
}
