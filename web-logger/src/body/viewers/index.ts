import type { Content } from '../load.ts';
import { formViewer } from './form.tsx';
import { graphqlViewer } from './graphql.tsx';
import { hexViewer } from './hex.tsx';
import { imageViewer } from './image.tsx';
import { joinedViewer } from './joined.tsx';
import { jsonViewer } from './json.tsx';
import { jwtViewer, loneJwtViewer } from './jwt.tsx';
import { mediaViewer } from './media.tsx';
import { multipartViewer } from './multipart.tsx';
import { guessedProtobufViewer, protobufViewer } from './protobuf.tsx';
import { recordsViewer } from './records.tsx';
import { formattedViewer, textViewer } from './text.tsx';
import type { View, Viewer } from './viewer.ts';

/** The first that has a view of a body is the one that it opens in. */
const VIEWERS: Viewer[] = [
  graphqlViewer,
  protobufViewer,
  jsonViewer,
  joinedViewer,
  recordsViewer,
  loneJwtViewer,
  imageViewer,
  mediaViewer,
  multipartViewer,
  formViewer,
  formattedViewer,
  textViewer,
  jwtViewer,
  hexViewer,
  guessedProtobufViewer,
];

/** There is always one, since any bytes can be shown as hex. */
export function viewsOf(content: Content): [View, ...View[]] {
  return VIEWERS.flatMap((viewer) => viewer(content) ?? []) as [View, ...View[]];
}
