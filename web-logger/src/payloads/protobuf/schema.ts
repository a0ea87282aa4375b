// The names in the home's .proto files. Imports are not followed: all the files together make one schema.
import protobuf, {
  type IEnum,
  type IField,
  type IMapField,
  type INamespace,
  type IService,
  type IType,
} from 'protobufjs';
import type { ProtoFile } from '../../../../src/logger/protocol.ts';
import { asError } from '../../../../src/text/errors.ts';

export interface FieldType {
  name: string;
  /** A scalar's name, or the full name of a message or an enum. */
  type: string;
  repeated?: boolean;
  /** Its messages are the entries of a map. */
  map?: boolean;
}

export type MessageType = Map<number, FieldType>;

export interface Schema {
  messages: Map<string, MessageType>;
  enums: Map<string, Map<number, string>>;
  /** By the end of a call's path, as in `shop.Orders/Get`. */
  methods: Map<string, { request: string; response: string }>;
  /** A sentence for each file that could not be read. */
  problems: string[];
}

type Definition = Partial<IType & IEnum & IService>;

const WELL_KNOWN = ['any', 'duration', 'empty', 'field_mask', 'struct', 'timestamp', 'wrappers'];

function collect(namespace: INamespace | null, prefix: string, definitions: Map<string, Definition>): void {
  for (const [name, definition] of Object.entries(namespace?.nested ?? {}) as [string, Definition][]) {
    if (definition.fields || definition.values || definition.methods) definitions.set(prefix + name, definition);
    collect(definition, `${prefix}${name}.`, definitions);
  }
}

function definitionsIn(files: ProtoFile[], problems: string[]): Map<string, Definition> {
  const definitions = new Map<string, Definition>();
  for (const name of WELL_KNOWN) collect(protobuf.common.get(`google/protobuf/${name}.proto`), '', definitions);
  for (const file of files) {
    try {
      if ('error' in file) throw new Error(file.error);
      // A comment would run on past a lone CR.
      const text = file.text.replace(/\r\n?/g, '\n');
      collect(protobuf.parse(text, { keepCase: true }).root.toJSON(), '', definitions);
    } catch (thrown) {
      problems.push(`${file.name} was not read: ${asError(thrown).message}`);
    }
  }
  return definitions;
}

export function schemaOf(files: ProtoFile[]): Schema {
  const schema: Schema = { messages: new Map(), enums: new Map(), methods: new Map(), problems: [] };
  const definitions = definitionsIn(files, schema.problems);

  /** A name is looked up in the scope where it stands, and then in each scope around that. */
  function resolve(name: string, scope: string): string {
    if (name.startsWith('.')) return name.slice(1);
    for (const parts = scope.split('.'); parts.length > 0; parts.pop()) {
      const candidate = `${parts.join('.')}.${name}`;
      if (definitions.has(candidate)) return candidate;
    }
    return name;
  }

  function fieldType(name: string, field: IField | IMapField, scope: string): FieldType {
    const type = resolve(field.type, scope);
    if (!('keyType' in field)) return { name, type, repeated: field.rule === 'repeated' };
    // On the wire, a map is a list of messages with a key and a value. No declared name holds a space.
    const entry = `${scope} ${name}`;
    schema.messages.set(entry, new Map().set(1, { name: 'key', type: field.keyType }).set(2, { name: 'value', type }));
    return { name, type: entry, map: true };
  }

  for (const [scope, { fields, values, methods = {} }] of definitions) {
    if (values) schema.enums.set(scope, new Map(Object.entries(values).map(([name, number]) => [number, name])));
    if (fields) {
      const entries = Object.entries(fields).map(([name, field]) => [field.id, fieldType(name, field, scope)] as const);
      schema.messages.set(scope, new Map(entries));
    }
    for (const [name, { requestType, responseType }] of Object.entries(methods)) {
      const types = { request: resolve(requestType, scope), response: resolve(responseType, scope) };
      schema.methods.set(`${scope}/${name}`, types);
    }
  }
  return schema;
}

/** The type that a message's Content-Type names, or else the method that its URL calls. */
export function declaredType(
  schema: Schema,
  contentType: string,
  url = '',
  side?: 'request' | 'response',
): string | undefined {
  const named = /;\s*(?:messagetype|proto|type)="?\.?([\w.]+)/i.exec(contentType)?.[1];
  if (named && schema.messages.has(named)) return named;
  const method = (url.split('?')[0] as string).split('/').slice(-2).join('/');
  return side && schema.methods.get(method)?.[side];
}
