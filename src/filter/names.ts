import { nearest } from '../text/suggest.ts';

/** The terms of the grammar, for help texts. */
export const FILTER_TERMS = [
  {
    name: 'host',
    example: 'host:example.com',
    description: 'This host and its subdomains; host:=NAME for this host alone',
  },
  {
    name: 'path',
    example: 'path:/api/',
    description: 'The path holds this; path:=/todos is that path alone, and path:/todos/:id a whole path too',
  },
  { name: 'url', example: 'url:page=2', description: 'The URL holds this; the same as a bare value' },
  { name: 'method', example: 'method:POST', description: 'The method is this' },
  { name: 'status', example: 'status:4xx', description: 'The status is 404, 4xx, >=400 or 200-299' },
  { name: 'type', example: 'type:json', description: "The response's media type holds this" },
  { name: 'header', example: 'header:set-cookie', description: 'A header holds this; name:text looks in one header' },
  { name: 'graphql', example: 'graphql:GetCart', description: 'A GraphQL operation has this name; * for any' },
  { name: 'sent', example: 'sent:coupon', description: "The request's decoded body holds this" },
  { name: 'body', example: 'body:"not found"', description: 'A decoded body or a message holds this' },
  { name: 'size', example: 'size:>1mb', description: "The size of the response's body on the wire" },
  { name: 'time', example: 'time:>500ms', description: 'How long the exchange took' },
  {
    name: 'is',
    example: 'is:changed',
    description: 'is:changed by a rule, is:error, is:paused, is:pinned or is:websocket',
  },
  { name: 'since', example: 'since:2h', description: 'It began since then: 30min, 7d, 14:30 or 2026-12-29' },
  { name: 'until', example: 'until:2026-12-29', description: 'It began before then, or on that day' },
  { name: 'app', example: 'app:curl', description: 'The name of the program that asked holds this' },
  { name: 'page', example: 'page:12', description: 'The page load with this id caused it' },
] as const;

export type Term = (typeof FILTER_TERMS)[number];

const NAMES = FILTER_TERMS.map(({ name }) => name);

/** What other tools call our terms. */
const SYNONYMS = new Map<string, Term['name']>([
  ['code', 'status'],
  ['status-code', 'status'],
  ['domain', 'host'],
  ['hostname', 'host'],
  ['port', 'host'],
  ['mime', 'type'],
  ['mime-type', 'type'],
  ['content-type', 'type'],
  ['larger-than', 'size'],
  ['gql', 'graphql'],
  ['operation', 'graphql'],
  ['duration', 'time'],
  ['after', 'since'],
  ['before', 'until'],
]);

export function termNamed(name: string): Term | undefined {
  return FILTER_TERMS.find((term) => term.name === name);
}

export function nearestTerm(name: string): string | undefined {
  return SYNONYMS.get(name) ?? nearest(name, NAMES, Math.min(2, Math.floor(name.length / 2)));
}

/** Tells `stauts:404`, which deserves an error, from `https://…` and `localhost:3000`, which are parts of a URL. */
export function isMeantAsTerm(name: string, afterColon: string): boolean {
  const isPort = /^\d{1,5}(?:[/?\s)]|$)/.test(afterColon);
  // `app:3000` and `api:8080` are hosts, as Docker Compose names them.
  if (termNamed(name)) return name !== 'app' || !isPort;
  if (afterColon.startsWith('/') && /^(?:http|ws)s?$/.test(name)) return false;
  return !isPort || !/^(?:|app|page|since|until)$/.test(nearestTerm(name) ?? '');
}
