import type { Response } from '../../chain/api.ts';
import { mayHaveBody } from '../../http/message.ts';

/** Answers with a status and one line of text. */
export function refuse(res: Response, status: number, line: string): void {
  const hasBody = mayHaveBody('GET', status);
  res.statusCode = status;
  // A stored refusal would outlive the rule.
  res.setHeader('Cache-Control', 'no-store');
  if (hasBody) res.setHeader('Content-Type', 'text/plain; charset=utf-8');
  res.end(hasBody ? `${line}\n` : undefined);
}
