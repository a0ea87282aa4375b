// Protobuf with the names in the home's .proto files. It brings protobufjs, so it is loaded on first use.

import { signal } from '@preact/signals';
import { headerValue } from '../../../src/http/headers.ts';
import type { ProtoFile } from '../../../src/logger/protocol.ts';
import { jsonText } from '../payloads/json.ts';
import { type Reading, readProtobuf } from '../payloads/protobuf/read.ts';
import { declaredType, type Schema, schemaOf } from '../payloads/protobuf/schema.ts';
import { api } from '../state/api.ts';
import type { Content } from './load.ts';

/** The types that the user chose, by side and URL, for as long as the page is open. */
const chosenTypes = signal<Record<string, string>>({});
let known: { answer: string; schema: Schema } | undefined;

function keyOf({ side, url = '' }: Content): string {
  return `${side} ${url.split('?')[0]}`;
}

/** Asks for the files each time, so that a saved change counts at once, and parses them only when they differ. */
export async function loadSchema(signal: AbortSignal): Promise<Schema> {
  const answer = await (await api('protos', { signal })).text();
  if (known?.answer !== answer) {
    known = { answer, schema: schemaOf((JSON.parse(answer) as { files: ProtoFile[] }).files) };
  }
  return known.schema;
}

export function chooseType(content: Content, type: string): void {
  chosenTypes.value = { ...chosenTypes.value, [keyOf(content)]: type };
}

/** The full name of the content's message type, or '' where none is known. */
export function typeOf(content: Content, schema: Schema | undefined): string {
  const { contentType, url, side } = content;
  return chosenTypes.value[keyOf(content)] ?? (schema && declaredType(schema, contentType, url, side)) ?? '';
}

export function readContent(content: Content, schema: Schema | undefined): Promise<Reading> {
  const { bytes, mediaType, headers = [] } = content;
  const encoding = headerValue(headers, 'grpc-encoding') ?? headerValue(headers, 'connect-content-encoding');
  return readProtobuf({ bytes, mediaType, encoding }, schema, typeOf(content, schema));
}

/** The fields as JSON, for a comparison. Undefined where they cannot all be read. */
export async function protobufText(content: Content, signal: AbortSignal): Promise<string | undefined> {
  const { value, problem } = await readContent(content, await loadSchema(signal));
  return value && !problem ? jsonText(value) : undefined;
}
