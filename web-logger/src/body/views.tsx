// Which views a body has. Each is drawn by a component in viewers/, where slow work belongs too.
import type { VNode } from 'preact';
import { graphqlOperations } from '../../../src/filter/graphql.ts';
import { isFramedType } from '../../../src/formats/grpc.ts';
import { joinedText } from '../payloads/joined.ts';
import { parseTree } from '../payloads/json.ts';
import { findJwts } from '../payloads/jwt.ts';
import { mayBeProtobuf } from '../payloads/protobuf/wire.ts';
import { recordsOf } from '../payloads/records.ts';
import { languageOf } from '../text/language.ts';
import { looksMinified } from '../text/reflow.ts';
import { findInTree } from '../tree/model.ts';
import { Tree } from '../tree/tree.tsx';
import { Fields, JwtList } from '../ui/captured.tsx';
import { lazy } from '../ui/lazy.tsx';
import type { Content } from './load.ts';
import { HexView } from './viewers/hex.tsx';
import { JoinedView, strandsWith } from './viewers/joined.tsx';
import { MediaView, mediaOf } from './viewers/media.tsx';
import { PartsView } from './viewers/multipart.tsx';
import { matchingRecords, RecordsView } from './viewers/records.tsx';
import { Formatted, TextView } from './viewers/text.tsx';

/** One way to show a body. */
export interface View {
  name: string;
  node: VNode;
  /** It is drawn whole, and so needs a frame that scrolls. */
  scrolls?: boolean;
  /** Whether its Find would find this text, which the body holds. */
  finds?(wanted: string): boolean;
}

/** A larger body is shown only as text and as hex. */
const LARGEST_PICKED_APART = 16 * 1024 * 1024;
const LONGEST_FORMATTED = 8_000_000;
const LONGEST_FORM = 1024 * 1024;
const MOST_JWTS = 50;
const PROTOBUF = /[/.+-](?:protobuf|protobuffer|proto)$/;

export const GraphqlView = lazy(async () => (await import('./viewers/graphql.tsx')).GraphqlView);
const ProtobufView = lazy(async () => (await import('./viewers/protobuf.tsx')).ProtobufView);

export function isProtobuf({ bytes, mediaType }: Content): boolean {
  return bytes.length <= LARGEST_PICKED_APART && (isFramedType(mediaType) || PROTOBUF.test(mediaType));
}

/** A body opens in the first. There is always one, since any bytes can be shown as hex. */
export function viewsOf(content: Content): [View, ...View[]] {
  const { bytes, text = '', mediaType, url = '', side } = content;
  const isSmall = bytes.length <= LARGEST_PICKED_APART;
  const isShort = text !== '' && text.length <= LONGEST_FORMATTED;
  const operations = isShort && side === 'request' ? graphqlOperations(url, mediaType, text) : [];
  const tree = parseTree(text);
  const records = recordsOf(text, mediaType);
  // Unless it is asked for events, Gemini streams one JSON array.
  const elements = /^\s*\[\s*\{\s*"candidates"/.test(text) ? tree?.members : undefined;
  const strands = joinedText(elements?.map(({ start, end }) => ({ data: text.slice(start, end) })) ?? records);
  const jwts = isSmall ? findJwts(text, MOST_JWTS) : [];
  const isLoneJwt = jwts[0]?.text === text.trim();
  const media = mediaOf(mediaType);
  const isForm = mediaType === 'application/x-www-form-urlencoded' && text !== '' && text.length <= LONGEST_FORM;
  const language = tree ? 'json' : languageOf(mediaType);
  const isMinified = isShort && (tree || looksMinified(text));
  const isUntyped = ['', 'application/octet-stream'].includes(mediaType);

  const always = (): boolean => true;
  const inTree = (wanted: string): boolean => tree !== undefined && findInTree(tree, wanted, 1).length > 0;
  const inStrands = (wanted: string): boolean => strandsWith(strands, wanted).length > 0;
  const inRows = (wanted: string): boolean => matchingRecords(records, wanted).length > 0;
  // Formatting puts spaces and line breaks beside punctuation.
  const isWords = (wanted: string): boolean => !/[<>{}[\]:;,]/.test(wanted);
  const protobuf = { name: isFramedType(mediaType) ? 'gRPC' : 'Protobuf', node: <ProtobufView content={content} /> };
  const tokens = { name: 'JWT', node: <JwtList jwts={jwts} />, scrolls: true };
  const views: (View | false | undefined)[] = [
    operations.length > 0 && { name: 'GraphQL', node: <GraphqlView operations={operations} /> },
    isProtobuf(content) && { ...protobuf, finds: always },
    tree && { name: 'Tree', node: <Tree value={tree} />, finds: inTree },
    strands.length > 0 && { name: 'Joined text', node: <JoinedView strands={strands} />, finds: inStrands },
    records.length > 0 && { name: 'Rows', node: <RecordsView records={records} />, finds: inRows },
    isLoneJwt && tokens,
    (isSmall || media !== 'Image') && media && { name: media, node: <MediaView {...content} />, scrolls: true },
    isSmall && mediaType.startsWith('multipart/') && { name: 'Parts', node: <PartsView {...content} />, scrolls: true },
    isForm && { name: 'Form', node: <Fields fields={[...new URLSearchParams(text)]} />, scrolls: true },
    isMinified &&
      language && { name: 'Formatted', node: <Formatted text={text} language={language} />, finds: isWords },
    content.text !== undefined && { name: 'Text', node: <TextView text={text} language={language} />, finds: always },
    jwts.length > 0 && !isLoneJwt && tokens,
    { name: 'Hex', node: <HexView bytes={bytes} />, finds: always },
    isSmall && isUntyped && mayBeProtobuf(bytes) && protobuf,
  ];
  return views.filter(Boolean) as [View, ...View[]];
}
