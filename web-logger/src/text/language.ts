import { isJavaScriptType, isJsonType, isXmlType } from '../../../src/http/media.ts';

export type Language = 'json' | 'xml' | 'css' | 'javascript' | 'graphql';

export function languageOf(mediaType: string): Language | undefined {
  if (isJsonType(mediaType)) return 'json';
  if (isJavaScriptType(mediaType)) return 'javascript';
  if (mediaType === 'text/html' || isXmlType(mediaType)) return 'xml';
  return mediaType === 'text/css' ? 'css' : undefined;
}
