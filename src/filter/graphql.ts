// Finds the GraphQL operations in a request. The web logger's page bundles this file, so it may not need Node.
import { memberOf, readJson } from '../formats/json.ts';
import { endOfString } from '../text/patterns.ts';

export interface GraphqlOperation {
  /** From `operationName`, or else from the query's text. An anonymous operation has none. */
  name: string | undefined;
  /** Absent from a persisted operation, which sends a hash or an id in its place. */
  query: string | undefined;
  /** That hash or id. */
  id?: unknown;
  /** The JSON as it was sent, with its digits and its order. It is looked for only when it is asked for. */
  readonly variables: string | undefined;
}

/** Strings, comments, brackets and names: all that it takes to find where an operation begins. */
const TOKEN = /"""|"|#.*|[{}()]|@?[A-Za-z_]\w*/g;
const KEYWORDS = ['query', 'mutation', 'subscription'];
/** Tells a GraphQL document from other things that APIs call `query`, such as a search for "cats". */
const DOCUMENT_START = /^(?:(?:query|mutation|subscription)(?:\s+\w+)?\s*[({@#]|fragment\s+\w+\s+on\s|\{\s*[\w.#])/;
export const MULTIPART = 'multipart/form-data';
const OPERATIONS_FIELD = /^content-disposition: ?form-data; ?name="?operations"?\r?$/im;
const PERSISTED_IDS = ['documentId', 'doc_id', 'queryId', 'sha256Hash', 'id'];

function isDocument(query: string): boolean {
  const start = query.search(/^[ \t\ufeff]*[^\s#]/m);
  if (start < 0) return false;
  const text = query.slice(start).trimStart();
  const afterDescription = text.startsWith('"""') ? (endOfString(text, 3, '"""') ?? text.length) : 0;
  return DOCUMENT_START.test(text.slice(afterDescription, afterDescription + 1000).trimStart());
}

/** The name of the first operation, which fragments may precede. */
function nameIn(query: string): string | undefined {
  const tokens = new RegExp(TOKEN);
  let depth = 0;
  let definition: string | undefined;
  for (let match = tokens.exec(query); match; match = tokens.exec(query)) {
    const [token] = match;
    if (token[0] === '#') continue;
    if (token[0] === '"') tokens.lastIndex = endOfString(query, tokens.lastIndex, token) ?? query.length;
    else if (definition && KEYWORDS.includes(definition)) return /^\w/.test(token) ? token : undefined;
    else if (token === '{' || token === '(') depth++;
    else if (token === '}' || token === ')') depth--;
    else if (depth === 0) definition ??= token;
    if (depth === 0 && token === '}') definition = undefined;
  }
  return undefined;
}

function parsed(text: unknown): unknown {
  try {
    return typeof text === 'string' ? JSON.parse(text) : text;
  } catch {
    return undefined;
  }
}

function variablesIn(body: string, index: number | undefined): string | undefined {
  const root = readJson(body);
  const node = memberOf(index === undefined ? root : root?.members[index], 'variables');
  return node && body.slice(node.start, node.end);
}

/** `body` is the JSON that the value came from, and `index` its place in a batch. */
function operationOf(value: unknown, body = '', index?: number): GraphqlOperation[] {
  const fields = Object(value) as Record<string, unknown>;
  const query = typeof fields.query === 'string' && isDocument(fields.query) ? fields.query : undefined;
  const given = typeof fields.operationName === 'string' ? fields.operationName || undefined : undefined;
  const { persistedQuery } = Object(parsed(fields.extensions));
  const key = PERSISTED_IDS.find((each) => each in fields);
  // Relay sends no name. Other APIs have an `id` too, so that one counts only where the variables alone are beside it.
  const hasOnlyId = key && 'variables' in fields && (key !== 'id' || Object.keys(fields).length === 2);
  const persisted =
    persistedQuery !== undefined || hasOnlyId || (given !== undefined && ('variables' in fields || key));
  if (query === undefined && !persisted) return [];
  const operation = {
    name: given ?? (query && nameIn(query)),
    query,
    ...(query === undefined && !given && { id: key ? fields[key] : persistedQuery?.sha256Hash }),
    get variables() {
      return typeof fields.variables === 'string' ? fields.variables : variablesIn(body, index);
    },
  };
  return [operation];
}

/** A request with files is a multipart form, whose field `operations` has the usual JSON. No line of JSON starts with `--`. */
function operationsField(form: string): string {
  const field = form.search(OPERATIONS_FIELD);
  const start = field < 0 ? -1 : form.slice(field).search(/\n\r?\n/);
  if (start < 0) return '';
  const end = form.indexOf('\n--', field + start);
  return end < 0 ? '' : form.slice(field + start, end);
}

/** Whether a request's body can hold operations. No other body needs to be read, so other uploads are not held up. */
export function mayHoldGraphql(url: string, mediaType: string): boolean {
  if (mediaType === MULTIPART) return /graphql|\bgql\b|\/query\b/i.test(url.split('?', 1)[0] as string);
  return /^$|json$|^application\/(?:graphql|x-www-form-urlencoded)$|^text\/plain$/.test(mediaType);
}

/** The operations in a request's URL or decoded body: one as a rule, several in a batch, and none in other requests. */
export function graphqlOperations(url: string, mediaType: string, body: string): GraphqlOperation[] {
  const search = url.includes('?') ? url.slice(url.indexOf('?')) : '';
  const inUrl = /query|operationName|extensions/.test(search) ? Object.fromEntries(new URLSearchParams(search)) : {};
  if (body === '' || !mayHoldGraphql(url, mediaType)) return operationOf(inUrl);
  if (mediaType === MULTIPART) return graphqlOperations(url, 'application/json', operationsField(body));
  if (mediaType === 'application/graphql') return operationOf({ ...inUrl, query: body });
  if (!/query|operationName|variables/i.test(body)) return operationOf(inUrl);
  const sent = /^\s*[[{]/.test(body) ? parsed(body) : Object.fromEntries(new URLSearchParams(body));
  return Array.isArray(sent)
    ? sent.flatMap((each, index) => operationOf(each, body, index))
    : operationOf({ ...inUrl, ...Object(sent) }, body);
}
