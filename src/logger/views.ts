import { destinationOf } from '../http/hosts.ts';
import { mediaTypeIn } from '../http/media.ts';
import type { StoreMasker } from '../mask/store.ts';
import type { Sites } from '../sites/sites.ts';
import { failedGrpcStatus } from '../traffic/grpc.ts';
import { graphqlErrorCount, isCancelled, operationNames } from '../traffic/marks.ts';
import { type ExchangeRecord, OVERRIDE_SITE, type RecordedBody } from '../traffic/record.ts';
import type { BodyFacts, Detail, Marks, Summary } from './protocol.ts';

function messageCount({ messages, messagesDropped = 0 }: ExchangeRecord): number | undefined {
  return messages && messagesDropped + messages.length;
}

function marksOf(record: ExchangeRecord): Marks {
  const { response, notes } = record;
  const operations = operationNames(record);
  // A body that is still coming would be read again at each of its pieces.
  const isWhole = record.state !== 'open';
  return {
    operations,
    graphqlErrors: (operations && isWhole && graphqlErrorCount(record)) || undefined,
    grpcStatus: response && isWhole ? failedGrpcStatus(response) : undefined,
    cancelled: isCancelled(record) || undefined,
    app: record.client?.app,
    override: record.changes?.find(({ site }) => site === OVERRIDE_SITE)?.helper,
    attention: notes?.filter(({ level }) => level === 'warning').length || undefined,
  };
}

/** Only a summary's URL and comment can hold a secret, so no body is masked for it. */
export function summaryOf(record: ExchangeRecord, masker?: StoreMasker): Summary {
  masker?.read(record);
  const { id, kind, state, startedAt, timings, request, response, paused } = record;
  const summary: Summary = {
    id,
    kind,
    state,
    startedAt,
    method: request.method,
    url: masker?.maskUrl(request.url) ?? request.url,
    status: response?.status ?? paused?.status,
    type: response && mediaTypeIn(response.headers),
    size: response?.body.size,
    timings,
    changed: Boolean(record.changes?.length),
    notes: record.notes?.length,
    messages: messageCount(record),
    error: record.error?.code,
    paused,
    pinned: record.pinned,
    comment: masker && record.comment ? masker.maskText(record.comment) : record.comment,
    page: record.page,
    redirectedFrom: record.redirectedFrom,
    redirectedTo: record.redirectedTo,
    preflight: record.preflight,
    preflightOf: record.preflightOf,
  };
  return Object.assign(summary, marksOf(record));
}

function withoutBytes<T extends { body: RecordedBody }>(part: T): Omit<T, 'body'> & { body: BodyFacts } {
  const { chunks: _, ...body } = part.body;
  return { ...part, body };
}

function sitesFor({ kind, request: { url } }: ExchangeRecord, sites: Sites): string[] {
  const destination = kind !== 'tunnel' && URL.canParse(url) && destinationOf(new URL(url));
  return destination ? sites.namesFor(destination.host, destination.port) : [];
}

/** A masked `record` has new bodies, so only the `original` tells whether two parts had the same one. */
export function detailOf(record: ExchangeRecord, original: ExchangeRecord, sites: Sites): Detail {
  const { request, sentRequest, originResponse, response, messagesDropped: _, ...rest } = record;
  const names = sitesFor(record, sites);
  const sitesOff = names.filter((name) => !sites.isEnabled(name));
  return {
    ...rest,
    ...marksOf(record),
    method: request.method,
    url: request.url,
    status: response?.status,
    request: withoutBytes(request),
    sentRequest: sentRequest && withoutBytes(sentRequest),
    originResponse: originResponse && withoutBytes(originResponse),
    response: response && withoutBytes(response),
    steps: record.steps?.map(({ text: _, ...facts }) => facts),
    sites: names,
    sitesOff: sitesOff.length > 0 ? sitesOff : undefined,
    bodyChanged: {
      request: sentRequest !== undefined && original.sentRequest?.body !== original.request.body,
      response: originResponse !== undefined && original.originResponse?.body !== original.response?.body,
    },
    messages: messageCount(record),
  };
}
